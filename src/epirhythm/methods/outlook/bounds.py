"""From an expected count and its dispersion to an upper bound and an alarm."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats, Ints

YEARS, FEWEST_YEARS = 5, 2
"""The history that a bound rests on, and the least that gives one."""
FEWEST_CASES, RECENT = 5, 4
"""No alarm is raised on fewer cases than this in so many periods."""
_CELLS = 60_000


class Bounds(NamedTuple):
    """Arrays by period and region. All are NaN where the history is too short.

    Attributes:
        dispersion: The variance of the count over its mean.
        upper: NaN also where there were too few cases lately.
        p_value: The chance of a count as high as that observed, or higher.
    """

    expected: Floats
    dispersion: Floats
    upper: Floats
    p_value: Floats
    alarm: Bools


def batches(rows: int, columns: int, depth: int) -> Iterator[tuple[slice, slice]]:
    """Blocks of a table that fit the processor's cache when each cell has `depth` numbers."""
    wide = min(columns, max(_CELLS // depth, 1))
    high = max(_CELLS // (depth * wide), 1)
    for row in range(0, rows, high):
        for column in range(0, columns, wide):
            yield slice(row, row + high), slice(column, column + wide)


def recent_cases(counts: Floats, rows: Ints) -> Floats:
    return np.asarray(np.nansum(counts[np.maximum(rows - np.arange(RECENT)[:, None], 0)], axis=0))


def count_bounds(
    counts: Floats, rows: Ints, mean: Floats, dispersion: Floats, alpha: float, whole: bool
) -> Bounds:
    """The negative binomial's upper `alpha` point, or the Poisson's where the dispersion is 1."""
    usable = np.isfinite(mean + dispersion)
    centre, excess = np.where(usable, mean, 1), np.where(usable, dispersion - 1, 0)
    poisson = excess < 1e-9
    size = centre / np.where(poisson, 1, excess)

    def above(count: Floats) -> Floats:
        tail = special.betainc(count + 1, size, excess / (1 + excess))
        return np.where(count < 0, 1, np.where(poisson, special.gammainc(count + 1, centre), tail))

    # Bisection, from below 0 to where Cantelli's inequality puts the bound at most.
    low = np.full(mean.shape, -1.0)
    high = np.ceil(centre + np.sqrt(centre * (1 + excess) / alpha))
    for _ in range(int(np.log2(high.max(initial=0) + 2)) + 1):
        middle = np.floor((low + high) / 2)
        enough = above(middle) <= alpha
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    upper = np.where(
        usable & ((recent_cases(counts, rows) >= FEWEST_CASES) | (not whole)), high, np.nan
    )
    p_value = np.where(usable, above(np.ceil(counts[rows]) - 1), np.nan)
    return Bounds(mean, dispersion, upper, p_value, counts[rows] > upper)
