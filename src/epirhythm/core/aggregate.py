"""Summing counts to a coarser step or to parent regions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.calendars import (
    DAY,
    Calendar,
    DayCalendar,
    FixedCalendar,
    WeekSystem,
    calendar_named,
)
from epirhythm.core.errors import InputError
from epirhythm.core.names import as_name
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, name_key, plural

if TYPE_CHECKING:
    from epirhythm.core.linelist import LineList


def to_step(
    panel: Panel, step: str, weeks: WeekSystem | None = None, *, partial_sums: bool = False
) -> Panel:
    """Sum to a coarser step. A period that the counts only partly cover is marked partial.

    A week that straddles two months is shared by its days, in whole cases: giving it to one would
    make months of four and five weeks. Years take whole weeks, as agencies' yearly totals do.
    A sum with a missing part is missing, unless `partial_sums` asks for the sum of the rest, which
    is then marked partial and has its coverage in the notes.
    """
    old, new = panel.calendar, _coarser(panel.periods, step, weeks or "iso")
    if old.step == step:
        return panel
    _refuse_rates(panel)
    if new.per_year > old.per_year:
        raise InputError(
            f"Counts by {old.unit} cannot be divided into {new.unit}s.", "Choose a longer step."
        )
    # Periods beyond both ends show how much of the first and last sum the counts cover.
    margin = int(np.ceil(old.per_year / new.per_year)) + 2
    around = Periods(old, panel.periods.first - margin, len(panel.periods) + 2 * margin)
    targets, shares = _destinations(around, new)
    split = np.flatnonzero(shares < 1)
    sources = np.concatenate([np.arange(len(around)), split]) - margin
    targets = np.concatenate([targets, targets[split] + 1])
    weights = np.concatenate([shares, 1 - shares[split]])
    inside = (sources >= 0) & (sources < len(panel.periods))
    first = int(targets[inside].min())
    periods = Periods(new, first, int(targets[inside].max()) - first + 1)
    rows = targets[inside] - first

    earlier = panel.counts * shares[margin:-margin, None]
    earlier = np.where(panel.counts % 1 == 0, np.round(earlier), earlier)
    shared = sources[inside][len(panel.periods) :]
    parts = np.concatenate([earlier, panel.counts[shared] - earlier[shared]])
    whole = np.bincount(targets - targets.min(), weights)[periods.numbers - targets.min()]
    cut = np.isin(periods.numbers, targets[~inside])
    counts, partial, coverage = _sum(
        parts, panel.partial[sources[inside]], rows, weights[inside], whole, partial_sums
    )
    notes = [f"Summed {old.unit}s to {new.describe()}."]
    if shared.size:
        notes.append(f"Shared each {old.unit} that straddles two {new.unit}s by its days.")
    if cut.any():
        labels = listing(periods.label(int(row)) for row in np.flatnonzero(cut))
        notes.append(f"Marked {labels} as partial: the counts cover only some of the days.")
    summed = replace(panel, counts=counts, periods=periods, partial=partial | cut[:, None])
    gaps = _gap_notes(summed, coverage, f"{old.unit}s")
    return replace(summed, notes=(*panel.notes, *notes, *gaps))


def to_parents(panel: Panel, column: str, *, partial_sums: bool = False) -> Panel:
    """Sum regions to the parents that the attribute `column` gives them.

    Populations add up, and shapes and neighbours merge. For `partial_sums` see `to_step`.
    """
    _refuse_rates(panel)
    parents = _parents(panel.regions, panel.attributes, column)
    names = list(dict.fromkeys(parents.values()))
    position = {name: at for at, name in enumerate(names)}
    groups = np.array([position[parents[region]] for region in panel.regions])
    sizes = np.bincount(groups).astype(np.float64)
    counts, partial, coverage = _sum(
        panel.counts.T, panel.partial.T, groups, np.ones(groups.size), sizes, partial_sums
    )
    summed = replace(
        panel, counts=counts.T, partial=partial.T, regions=tuple(names), **_merged(panel, parents)
    )
    note = f"Summed {plural(len(parents), 'region')} to {len(names):,} by '{column}'."
    return replace(summed, notes=(*panel.notes, note, *_gap_notes(summed, coverage.T, "regions")))


def cases_to_parents(line_list: "LineList", column: str) -> "LineList":
    """Move each case to the parent of its region."""
    parents = _parents(line_list.regions, line_list.attributes, column)
    merged = _merged(line_list, parents)
    # Regions without a case are not in the list, so a sum of populations could fall short.
    merged["attributes"].pop("population", None)
    return replace(
        line_list,
        cases=line_list.cases.assign(region=line_list._regions().map(parents)),
        notes=(*line_list.notes, f"Moved each case to its region's '{column}'."),
        **merged,
    )


def _refuse_rates(panel: Panel) -> None:
    if panel.rates:
        raise InputError("These values are rates, which cannot be summed.", "Use numbers of cases.")


def _coarser(periods: Periods, step: str, weeks: WeekSystem) -> Calendar:
    """The calendar of `step` whose periods hold whole periods of the old one, if there is one."""
    old, new = periods.calendar, calendar_named(step, weeks)
    if isinstance(new, DayCalendar) and old.step != "day":
        if isinstance(old, DayCalendar):
            return DayCalendar(new.days, int(periods.starts[0].astype(np.int64)))
        if isinstance(old, FixedCalendar) and old.periods % (364 // new.days) == 0:
            return FixedCalendar(364 // new.days)
    return new


def _destinations(periods: Periods, new: Calendar) -> tuple[Ints, Floats]:
    """The new period that each old one goes to, and its share; the rest goes to the next."""
    starts, days = periods.starts, periods.ends - periods.starts + DAY
    if new.step == "year" or isinstance(new, FixedCalendar):
        return new.numbers(starts + (days - DAY) // 2), np.ones(len(periods))
    targets = new.numbers(starts)
    return targets, np.minimum((new.starts(targets + 1) - starts) / days, 1.0)


def _sum(
    parts: Floats, partial: Bools, groups: Ints, weights: Floats, whole: Floats, partial_sums: bool
) -> tuple[Floats, Bools, Floats]:
    """Add rows by group. The coverage is the share present, NaN where no part is missing."""
    order = np.argsort(groups, kind="stable")
    edges = np.searchsorted(groups[order], np.arange(whole.size))
    parts = parts[order]
    missing = np.isnan(parts)
    sums = np.add.reduceat(np.where(missing, 0, parts), edges)
    gaps = np.logical_or.reduceat(missing, edges)
    coverage = np.add.reduceat(~missing * weights[order, None], edges) / whole[:, None]
    lost = coverage == 0 if partial_sums else gaps
    marked = (np.logical_or.reduceat(partial[order], edges) | gaps) & ~lost
    return np.where(lost, np.nan, sums), marked, np.where(gaps, coverage, np.nan)


def _gap_notes(summed: Panel, coverage: Floats, parts: str) -> list[str]:
    cells = np.argwhere(coverage > 0)
    if not len(cells):
        return []
    size = plural(len(cells), "sum")
    if np.isnan(summed.counts[tuple(cells[0])]):
        return [
            f"Left {size} missing because some of the {parts} are. "
            "--partial-sums adds up the rest and gives the coverage."
        ]
    lowest = cells[np.argsort(coverage[tuple(cells.T)], kind="stable")[:10]]
    shown = ", ".join(
        f"{summed.regions[column]} {summed.periods.label(row)} {coverage[row, column]:.0%}"
        for row, column in lowest
    )
    rest = f"; the others up to {np.nanmax(coverage):.0%}" * (len(cells) > len(lowest))
    return [f"Marked {size} as partial for missing {parts}. Coverage: {shown}{rest}."]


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


def _merged(source: "Panel | LineList", parents: Mapping[str, str]) -> dict[str, Any]:
    """The attributes, boundaries and neighbours of the parents."""
    families = defaultdict(list)
    for region, parent in parents.items():
        families[parent].append(region)
    attributes: dict[str, dict[str, Any]] = defaultdict(dict)
    boundaries, neighbours = {}, {}
    for parent, children in families.items():
        for name, by_region in source.attributes.items():
            values = [by_region[child] for child in children if child in by_region]
            if name in ("latitude", "longitude") and values:
                angle = np.angle(np.exp(1j * np.radians(values)).mean(), deg=True)
                attributes[name][parent] = float(angle)
            elif name == "population" and len(values) == len(children):
                attributes[name][parent] = sum(values)
            elif len(values) == len(children) and all(value == values[0] for value in values):
                attributes[name][parent] = values[0]
        if all(child in source.boundaries for child in children):
            boundaries[parent] = _union([source.boundaries[child] for child in children])
        if any(child in source.neighbours for child in children):
            around = {parents.get(n) for c in children for n in source.neighbours.get(c, ())}
            neighbours[parent] = tuple(name for name in families if name in around - {parent})
    return {"attributes": dict(attributes), "boundaries": boundaries, "neighbours": neighbours}


def _union(geometries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    import shapely

    shapes = [shapely.geometry.shape(dict(geometry)) for geometry in geometries]
    return dict(shapely.union_all(shapely.make_valid(shapes)).__geo_interface__)
