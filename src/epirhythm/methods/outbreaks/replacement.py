"""The counts that take the place of an outbreak.

Lindbäck and Svensson take "a mean number of reported cases in the weeks before and after", without
saying how many.
"""

import numpy as np

from epirhythm.core.arrays import Floats


def from_neighbours(
    usable: Floats, exposure: Floats, rows: slice, neighbours: int, whole: bool
) -> tuple[Floats, int]:
    """Counts for `rows` at the mean rate of the periods on each side, and how many sides have one.

    NaN in `usable` is passed over, up to three times as far. With `whole`, the running total is
    rounded, so a mean of 0.4 a week still gives two cases in five weeks.
    """
    reach = 3 * neighbours
    before = np.arange(max(rows.start - reach, 0), rows.start)[::-1]
    after = np.arange(rows.stop, min(rows.stop + reach, usable.size))
    sides = [side[~np.isnan(usable[side])][:neighbours] for side in (before, after)]
    rates = [usable[side].sum() / exposure[side].sum() for side in sides if side.size]
    if not rates:
        return np.full(rows.stop - rows.start, np.nan), 0
    counts = np.mean(rates) * exposure[rows]
    unknown = np.isnan(counts)
    if whole:
        counts = np.diff(np.floor(np.nancumsum(counts) + 0.5), prepend=0)
    return np.where(unknown, np.nan, counts), len(rates)
