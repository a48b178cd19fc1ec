"""Summing counts to a coarser step, and the rules for every sum with parts that are not known."""

from dataclasses import replace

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
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import listing, plural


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
    refuse_rates(panel)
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
    counts, partial, coverage = sum_rows(
        parts, panel.partial[sources[inside]], rows, weights[inside], whole, partial_sums
    )
    notes = [f"Summed {old.unit}s to {new.describe()}."]
    if shared.size:
        notes.append(f"Shared each {old.unit} that straddles two {new.unit}s by its days.")
    if cut.any():
        labels = listing(periods.label(int(row)) for row in np.flatnonzero(cut))
        notes.append(f"Marked {labels} as partial: the counts cover only some of the days.")
    summed = replace(panel, counts=counts, periods=periods, partial=partial | cut[:, None])
    gaps = gap_notes(summed, coverage, f"{old.unit}s")
    return replace(summed, notes=(*panel.notes, *notes, *gaps))


def refuse_rates(panel: Panel) -> None:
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


def sum_rows(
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


def gap_notes(summed: Panel, coverage: Floats, parts: str) -> list[str]:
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
