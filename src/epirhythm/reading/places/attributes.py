"""Region attributes and boundaries, matched to the regions of the counts.

The column of the table and the property of the map that name the regions are found by trying each.
Columns like lat, lng and pop_2020 become latitude, longitude and population. A map that matches few
regions is drawn as a backdrop.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.core.geography import eastwards
from epirhythm.core.names import Matches, as_name, match_names
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key, plural, verbatim

# The patterns are tried on `name_key` of a column's name.
_KNOWN = {
    "latitude": r"(centroid|centre|center)?(lat|latitude|latitud|latitudine|breite|breitengrad)"
    r"(dd|deg|degrees|wgs84)?",
    "longitude": r"(centroid|centre|center)?(lon|long|lng|longitude|longitud|longitudine|lange"
    r"|langengrad)(dd|deg|degrees|wgs84)?",
    "population": r"(total|resident|mean)?(pop|population|populacao|poblacion|popolazione|einwohner"
    r"|einwohnerzahl|bevolkerung|bevolking|befolkning|folkmangd|inhabitants|habitants|residents)"
    r"(size|total|est|estimate)?((19|20)\d\d)?((in)?(thousands|millions))?",
}
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "population": (0, 2e10)}
_BLANKS = ("", "na", "n/a", "nan", "null", "-", ".", "..", ":")


@dataclass(frozen=True)
class Places:
    """What is known of the regions besides their counts. The fields are those of `Panel`."""

    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    boundaries: dict[str, dict[str, Any]] = field(default_factory=dict)
    neighbours: dict[str, tuple[str, ...]] = field(default_factory=dict)
    outlines: tuple[dict[str, Any], ...] = ()
    notes: tuple[str, ...] = ()


def read_places(
    names: Sequence[str],
    regions: pd.DataFrame | None = None,
    map: Path | str | Mapping[str, Any] | None = None,
    regions_file: str = "",
) -> Places:
    """Look the regions `names` up in a table of attributes and in a GeoJSON map."""
    notes: list[str] = []
    attributes = {} if regions is None else _attributes(names, regions, regions_file, notes)
    if map is None:
        return Places(attributes, notes=tuple(notes))

    from epirhythm.reading.places import geojson

    properties, features = geojson.read_features(map)
    shapes = _shapes(names, attributes, properties, features, notes)
    for region, centre in geojson.centres(shapes).items():
        axes = [attributes.setdefault(axis, {}) for axis in ("longitude", "latitude")]
        if not all(region in axis for axis in axes):
            axes[0][region], axes[1][region] = centre
    areas = {region: shape for region, shape in shapes.items() if shape.area > 0}
    boundaries = {region: dict(shape.__geo_interface__) for region, shape in areas.items()}
    taken = {id(shape) for shape in shapes.values()}
    others = [shape for shape in features if shape.area > 0 and id(shape) not in taken]
    # A map of most regions needs no backdrop, and would shrink to fit the unused land.
    backdrop = others if 2 * len(areas) <= len(names) else []
    outlines = tuple(dict(shape.__geo_interface__) for shape in backdrop)
    return Places(attributes, boundaries, geojson.neighbours(areas), outlines, tuple(notes))


def numeric_attribute(panel: Panel, name: str) -> Floats:
    """A numeric attribute of each region; NaN where it has none."""
    found = [key for key in panel.attributes if name_key(key) == name_key(name)]
    if not found:
        known = f"They have {listing(panel.attributes)}." if panel.attributes else ""
        raise InputError(
            f"The regions have no attribute '{name}'.", known or "Give a table with --regions."
        )
    values = pd.to_numeric(panel.attribute_frame()[found[0]], errors="coerce").to_numpy(float)
    if not np.isfinite(values).any():
        raise InputError(f"The attribute '{name}' holds no numbers.", "Name a numeric one.")
    values = np.where(np.isfinite(values), values, np.nan)
    return eastwards(values) if found[0] == "longitude" else values


def best_column(names: Sequence[str], table: pd.DataFrame) -> tuple[str, Matches]:
    """The column that names most of the regions; of equals, the first."""
    best = "", Matches({}, [])
    for column in table:
        cells = [None if pd.isna(cell) else as_name(cell) for cell in table[column]]
        matches = match_names(names, cells)
        if _score(matches) > _score(best[1]):
            best = str(column), matches
        if len(matches.found) == len(names):
            break
    return best


def _score(matches: Matches) -> tuple[int, int]:
    return len(matches.found) + len(matches.ambiguous), len(matches.found)


def _unmatched(names: Sequence[str], matches: Matches, where: str) -> list[str]:
    ambiguous = set(matches.ambiguous)
    absent = [name for name in names if name not in matches.found and name not in ambiguous]
    return [
        f"{plural(len(group), 'region')} {problem} {where}: {listing(group, 20)}."
        for group, problem in (
            (absent, "could not be found in"),
            (matches.ambiguous, "had no single match, and so took nothing, in"),
        )
        if group
    ]


def _attributes(
    names: Sequence[str], table: pd.DataFrame, file: str, notes: list[str]
) -> dict[str, dict[str, Any]]:
    table = table.rename(columns=lambda column: str(column).strip()).drop_duplicates()
    table = table.loc[:, ~table.columns.duplicated()]
    where = file or "the table of regions"
    column, matches = best_column(names, table)
    if not matches.found:
        raise InputError(
            f"More than one row fits each region, such as {verbatim(matches.ambiguous[0])}."
            if matches.ambiguous
            else f"No column names any of the regions ({listing(names, 3)}).",
            "Give --regions a table with one row a region, named as in the counts.",
            where,
        )
    notes += _unmatched(names, matches, where)
    rows = table.drop(columns=column).iloc[list(matches.found.values())]
    rows = rows.set_axis(list(matches.found))
    columns = {str(name): without_blanks(rows[name]) for name in rows}
    for meaning in _KNOWN:
        chosen = columns_meaning(meaning, list(columns))
        if len(chosen) > 1:
            notes.append(
                f"Any of {listing(chosen)} in {where} could be the {meaning}, so none was taken. "
                f"Name the right one '{meaning}'."
            )
        elif chosen:
            columns[meaning] = measure(columns.pop(chosen[0]), meaning, where)
            if name_key(chosen[0]) != meaning:
                notes.append(f"Took the {meaning} from the column '{chosen[0]}' of {where}.")
    return {
        name: dict(zip(cells.index, cells.tolist(), strict=True))
        for name, cells in columns.items()
        if len(cells)
    }


def columns_meaning(meaning: str, columns: Sequence[str]) -> list[str]:
    """The columns that may hold the latitude, longitude or population."""
    fits = [name for name in columns if re.fullmatch(_KNOWN[meaning], name_key(name))]
    return [name for name in fits if name_key(name) == meaning][:1] or fits


def without_blanks(cells: pd.Series) -> pd.Series:
    cells = cells.dropna()
    return cells[~cells.astype(str).str.strip().str.lower().isin(_BLANKS)]


def measure(cells: pd.Series, meaning: str, where: str) -> pd.Series:
    """A column of coordinates or populations as numbers within their range."""
    heading = name_key(str(cells.name))
    scale = 1e3 if heading.endswith("thousands") else 1e6 if heading.endswith("millions") else 1
    numbers = cells
    if not pd.api.types.is_numeric_dtype(cells):
        text = cells.astype(str).str.replace(r"[\s'’]", "", regex=True).str.replace("−", "-")
        if meaning == "population":
            marks = "[.,]" if scale == 1 else ","
            grouped = text.str.fullmatch(rf"[1-9]\d{{0,2}}({marks}\d{{3}})+")
            text = text.mask(grouped, text.str.replace(marks, "", regex=True))
        numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    numbers = numbers.astype(float) * scale
    low, high = _RANGES[meaning]
    if (bad := ~numbers.between(low, high)).any():
        raise InputError(
            f"The {meaning} of {verbatim(cells.index[bad][0])} is '{cells[bad].iloc[0]}'.",
            "Give the number of inhabitants, or leave the cell empty."
            if meaning == "population"
            else f"Give decimal degrees from {low} to {-low}, or leave the cell empty.",
            where,
        )
    return numbers.mask(numbers > 180, numbers - 360) if meaning == "longitude" else numbers


def _shapes(
    names: Sequence[str],
    attributes: Mapping[str, Mapping[str, Any]],
    properties: pd.DataFrame,
    shapes: Sequence[Any],
    notes: list[str],
) -> dict[str, Any]:
    """Each region's shape, found by its name or else by its code or other name in --regions."""
    column, matches = best_column(names, properties)
    through = ""
    for attribute, values in attributes.items():
        regions = {as_name(value): region for region, value in values.items()}
        if attribute in _KNOWN or len(regions) < len(values) or len(values) <= len(matches.found):
            continue
        other, by_alias = best_column(list(regions), properties)
        # Small numbers agree by chance, so they count only under the same heading.
        chance = all(map(str.isdigit, regions)) and max(map(len, regions)) < 4
        if chance and name_key(other) != name_key(attribute):
            continue
        if len(by_alias.found) > len(matches.found):
            column, through = other, f", through the column '{attribute}' of --regions"
            matches = Matches(
                {regions[alias]: at for alias, at in by_alias.found.items()},
                [regions[alias] for alias in by_alias.ambiguous],
            )
    if not matches.found:
        notes.append(
            f"No shape of the map could be paired with a region ({listing(names, 3)}), so it "
            "is only a backdrop. To link them, add the map's names to --regions."
        )
        return {}
    notes.append(f"Matched the map by its property '{column}'{through}.")
    notes += _unmatched(names, matches, "the map")
    return {name: shapes[matches.found[name]] for name in names if name in matches.found}
