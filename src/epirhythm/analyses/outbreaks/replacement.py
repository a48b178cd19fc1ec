"""Named outbreaks, and the counts that take their place."""

import re
from collections.abc import Iterable

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel, find_regions

SUGGESTED = "suggested"
_EXAMPLE = "Write it like 'Uppsala:1994-W20..1994-W23', or without a region for all of them."


def named_cells(panel: Panel, names: Iterable[str], suggested: Bools) -> Bools:
    """The cells that names of the form [REGION:]FROM[..TO], or "suggested", stand for."""
    cells = np.zeros(panel.counts.shape, dtype=bool)
    for name in names:
        if name.strip().lower() == SUGGESTED:
            cells |= suggested
            continue
        region, colon, span = name.rpartition(":")
        ends = re.split(r"\.\.+", span)
        if len(ends) > 2 or not all(re.match(r"\s*\d{4}", end) for end in ends):
            raise InputError(f"'{name}' does not name an outbreak.", _EXAMPLE)
        first, last = panel.periods.rows(ends[0])[0], panel.periods.rows(ends[-1])[1]
        if max(first, 0) > min(last, len(panel.periods) - 1):
            raise InputError(
                f"No period lies in '{name}'.",
                f"Name the earlier end first, within {panel.periods}.",
            )
        columns = find_regions(region.strip(), panel.regions) if colon else slice(None)
        cells[max(first, 0) : last + 1, columns] = True
    return cells


def runs(marked: Bools) -> list[slice]:
    """The unbroken stretches of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def from_neighbours(
    usable: Floats, lengths: Floats, rows: slice, neighbours: int, whole: bool
) -> tuple[Floats, str]:
    """Counts for `rows` at the mean rate of the periods on each side, and a flag.

    NaN in `usable` is passed over, up to three times as far. With `whole`, the running total is
    rounded, so a mean of 0.4 a week still gives two cases in five weeks.
    """
    reach = 3 * neighbours
    before = np.arange(max(rows.start - reach, 0), rows.start)[::-1]
    after = np.arange(rows.stop, min(rows.stop + reach, usable.size))
    sides = [side[~np.isnan(usable[side])][:neighbours] for side in (before, after)]
    rates = [usable[side].sum() / lengths[side].sum() for side in sides if side.size]
    if not rates:
        return np.full(rows.stop - rows.start, np.nan), "masked: no neighbour has a count"
    counts = np.mean(rates) * lengths[rows]
    if whole:
        counts = np.diff(np.floor(np.cumsum(counts) + 0.5), prepend=0)
    return counts, "" if len(rates) == 2 else "neighbours on one side only"
