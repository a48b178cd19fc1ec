"""Summing regions, or moving their cases, to the regions that they are part of."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from epirhythm.core.aggregate import gap_notes, refuse_rates, sum_rows, summed_fields
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.linelist import LineList
from epirhythm.core.names import as_name
from epirhythm.core.panel import Panel, with_versions
from epirhythm.core.text import listing, name_key, plural


class Located(Protocol):
    """What is known of some regions besides their counts, as in a `Panel`."""

    @property
    def attributes(self) -> Mapping[str, Mapping[str, Any]]: ...
    @property
    def boundaries(self) -> Mapping[str, Mapping[str, Any]]: ...
    @property
    def neighbours(self) -> Mapping[str, tuple[str, ...]]: ...


def to_parents(
    panel: Panel,
    column: str,
    *,
    partial_sums: bool = False,
    former: Mapping[str, Mapping[str, Any]] | None = None,
) -> Panel:
    """Sum regions to the parents that the attribute `column` gives them.

    Populations add up, and shapes and neighbours merge. For `partial_sums` see `to_step`.
    `former` are the attributes of regions that only earlier versions have. A version with a region
    of no known parent is forgotten.
    """
    refuse_rates(panel)
    parents = _parents(panel.regions, panel.attributes, column)
    summed, coverage = summed_by_parent(panel, parents, partial_sums)
    gaps = gap_notes(summed, coverage, "regions", partial_sums)
    note = f"Summed {plural(len(parents), 'region')} to {len(summed.regions):,} by '{column}'."
    summed = replace(
        summed, notes=(*panel.notes, note, *gaps), _eras={}, **places_of_parents(panel, parents)
    )
    spellings = {name.casefold(): name for name in summed.regions}
    for name, by_region in (former or {}).items():
        if name_key(name) == name_key(column):
            gone = _parents(list(by_region), {column: by_region}, column)
            parents = {k: spellings.get(v.casefold(), v) for k, v in gone.items()} | parents

    def earlier(one: Panel, _: object) -> Panel | None:
        placed = all(region in parents for region in one.regions)
        return summed_by_parent(one, parents, partial_sums)[0] if placed else None

    summed = with_versions(summed, panel, earlier, 0)
    if lost := len(panel.versions) - len(summed.versions):
        note = f"Forgot {plural(lost, 'earlier version')} with a region that has no '{column}'."
        summed = replace(summed, notes=(*summed.notes, note))
    return summed


def summed_by_parent(
    panel: Panel, parents: Mapping[str, str], partial_sums: bool
) -> tuple[Panel, Floats]:
    """The sums by parent, and their coverage."""
    names = list(dict.fromkeys(parents[region] for region in panel.regions))
    position = {name: at for at, name in enumerate(names)}
    groups = np.array([position[parents[region]] for region in panel.regions])
    sizes = np.bincount(groups).astype(np.float64)

    def add(values: Floats) -> tuple[Floats, Bools, Floats]:
        sums, partial, coverage = sum_rows(
            values.T, panel.partial.T, groups, np.ones(groups.size), sizes, partial_sums
        )
        return sums.T, partial.T, coverage.T

    fields, coverage = summed_fields(panel, add, partial_sums)
    people = panel._inhabitants and panel._inhabitants.summed(parents)
    parts: dict[str, dict[str, float]] = {name: {} for name in names}
    for region, cases in zip(panel.regions, np.nansum(panel.counts, axis=0), strict=True):
        parts[parents[region]] |= panel._parts.get(region, {region: float(cases) + 1})
    summed = replace(panel, regions=tuple(names), _inhabitants=people, _parts=parts, **fields)
    return summed, coverage


def cases_to_parents(line_list: LineList, column: str) -> LineList:
    """Move each case to the parent of its region."""
    parents = _parents(line_list.regions, line_list.attributes, column)
    merged = places_of_parents(line_list, parents)
    # Regions without a case are not in the list, so a sum of populations could fall short.
    merged["attributes"].pop("population", None)
    return replace(
        line_list,
        cases=line_list.cases.assign(region=line_list._regions().map(parents)),
        notes=(*line_list.notes, f"Moved each case to its region's '{column}'."),
        _eras={},
        **merged,
    )


def _parents(
    regions: Sequence[str], attributes: Mapping[str, Mapping[str, Any]], column: str
) -> dict[str, str]:
    alike = [name for name in attributes if name_key(name) == name_key(column)]
    if not alike:
        raise InputError(
            f"The regions have no attribute '{column}'.",
            f"Choose one of {listing(attributes, 10)}."
            if attributes
            else "Give --regions a table with each region's parent in that column.",
        )
    values = attributes[column if column in alike else alike[0]]
    if orphans := [region for region in regions if region not in values]:
        raise InputError(
            f"There is no '{column}' for {listing(orphans, 20)}, so the sums would fall short.",
            "Add them to the table of --regions, or leave them out with --drop.",
        )
    spellings: dict[str, str] = {}
    names = {region: " ".join(as_name(values[region]).split()) for region in regions}
    return {region: spellings.setdefault(name.casefold(), name) for region, name in names.items()}


def places_of_parents(source: Located, parents: Mapping[str, str]) -> dict[str, Any]:
    """The attributes, boundaries and neighbours of the parents."""
    families = defaultdict(list)
    for region, parent in parents.items():
        families[parent].append(region)
    attributes: dict[str, dict[str, Any]] = defaultdict(dict)
    boundaries, neighbours = {}, {}
    order = {parent: at for at, parent in enumerate(families)}
    for parent, children in families.items():
        for name, by_region in source.attributes.items():
            values = [by_region[child] for child in children if child in by_region]
            if name in ("latitude", "longitude") and values and len(children) > 1:
                angle = np.angle(np.exp(1j * np.radians(values)).mean(), deg=True)
                attributes[name][parent] = float(angle)
            elif name == "population" and len(values) == len(children):
                attributes[name][parent] = sum(values)
            elif len(values) == len(children) and all(value == values[0] for value in values):
                attributes[name][parent] = values[0]
        if all(child in source.boundaries for child in children):
            boundaries[parent] = _union([source.boundaries[child] for child in children])
        if any(child in source.neighbours for child in children):
            around = {
                parents.get(n, parent) for c in children for n in source.neighbours.get(c, ())
            }
            neighbours[parent] = tuple(sorted(around - {parent}, key=order.__getitem__))
    return {"attributes": dict(attributes), "boundaries": boundaries, "neighbours": neighbours}


def _union(geometries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    if len(geometries) == 1:
        return dict(geometries[0])
    import shapely

    shapes = [shapely.geometry.shape(dict(geometry)) for geometry in geometries]
    return dict(shapely.union_all(shapely.make_valid(shapes)).__geo_interface__)
