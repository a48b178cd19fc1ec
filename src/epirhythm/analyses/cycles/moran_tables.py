"""The tables of Moran's I: whether regions that are close have similar values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel, find_regions
from epirhythm.core.text import listing, verbatim
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spatial.moran import permutation_test, row_weights
from epirhythm.methods.spatial.neighbours import NEAREST, nearest_neighbours

_COLUMNS = ["feature", "regions", "weights", "moran_i", "expected", "z", "p_value"]

_FEWEST_REGIONS = 8


def moran_tables(panel: Panel, feature: Any, seed: int) -> dict[str, pd.DataFrame]:
    """The test's one row, and each region's value beside its neighbours' mean."""
    name, values = _values(panel, feature)
    links, kind = _links(panel, np.flatnonzero(np.isfinite(values)))
    if (count := np.unique(links).size) < _FEWEST_REGIONS:
        raise UnsuitableDataError(
            f"Moran's I needs {_FEWEST_REGIONS} regions with a value and a place, not {count}.",
            "Give coordinates with --regions, or boundaries with --map.",
        )
    weights, rows = row_weights(links)
    values = values[rows]
    if np.ptp(values) == 0:
        raise UnsuitableDataError(f"Every region has the same {name}.", "Choose one that varies.")
    test = permutation_test(values, weights, seeded(seed, "moran"))
    names = [panel.regions[row] for row in rows]
    return {
        "moran": pd.DataFrame([[name, rows.size, kind, *test]], columns=_COLUMNS),
        "moran_regions": pd.DataFrame(
            {"region": names, "value": values, "neighbour_mean": weights @ values}
        ),
    }


def _values(panel: Panel, feature: Any) -> tuple[str, Floats]:
    name = feature if isinstance(feature, str) else str(getattr(feature, "name", None) or "value")
    if isinstance(feature, str):
        if feature not in panel.attributes:
            raise InputError(
                f"The regions have no attribute '{feature}'.",
                f"Add it to the --regions file; there is {listing(panel.attributes) or 'none'}.",
            )
        feature = panel.attributes[feature]
    if not isinstance(feature, Mapping | pd.Series):
        raise InputError(
            "The feature does not give one value for each region by name.",
            "Give a dict or a Series, such as pd.Series(values, panel.regions).",
        )
    columns = {region: column for column, region in enumerate(panel.regions)}
    values, seen = np.full(len(columns), np.nan), set()
    for key, value in feature.items():
        region = str(key)
        column = columns[region] if region in columns else find_regions([region], panel.regions)[0]
        if column in seen:
            raise InputError(
                f"{verbatim(region)} has more than one {name}.", "Keep one era or season."
            )
        seen.add(column)
        try:
            values[column] = np.nan if pd.isna(value) else float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"The {name} of {verbatim(region)} is '{value}'.",
                "Choose a feature that is a number.",
            ) from None
    return name, values


def _links(panel: Panel, rows: Ints) -> tuple[Ints, str]:
    """The pairs of `rows` that are neighbours, and in what sense."""
    index = {panel.regions[row]: row for row in rows}
    links = [
        (row, index[n])
        for r, row in index.items()
        for n in panel.neighbours.get(r, ())
        if n in index
    ]
    kind = "shared borders"
    if len({row for row, _ in links}) < max(rows.size / 2, 1):
        kind = f"the {NEAREST} nearest regions"
        links = [(rows[a], rows[b]) for a, b in nearest_neighbours(coordinates(panel)[rows])]
    return np.array(links, int), kind
