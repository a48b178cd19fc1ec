"""From an expected count and its dispersion to its bounds and an alarm."""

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


def ceiling(highest: Floats, case: float = 1) -> Floats:
    """The value above which a bound or threshold says nothing, given the highest on record."""
    return 2 * highest + 10 * case


def count_bounds(
    counts: Floats, rows: Ints, mean: Floats, dispersion: Floats, alpha: float, whole: bool | Bools
) -> Bounds:
    """The negative binomial's upper `alpha` point, or the Poisson's where the dispersion is 1.

    `whole` says, for all regions or for each, that the counts are numbers of cases.
    """
    enough = (recent_cases(counts, rows) >= FEWEST_CASES) | np.logical_not(whole)
    upper = np.where(enough, _point(mean, dispersion, alpha), np.nan)
    p_value = chance_above(np.ceil(counts[rows]) - 1, mean, dispersion)
    return Bounds(mean, dispersion, upper, p_value, counts[rows] > upper)


def lower_point(mean: Floats, dispersion: Floats, alpha: float | Floats) -> Floats:
    """The highest count such that those under it have a chance of `alpha` at most."""
    return _point(np.maximum(mean, 1e-9), dispersion, 1 - alpha)


def chance_above(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """The chance of more than `count`."""
    excess = dispersion - 1
    poisson = excess < 1e-9
    tail = special.betainc(count + 1, mean / np.where(poisson, 1, excess), excess / dispersion)
    tail[poisson] = special.gammainc(count[poisson] + 1, mean[poisson])
    return np.where((count < 0) & np.isfinite(mean + dispersion), 1, tail)


def _point(mean: Floats, dispersion: Floats, chance: float | Floats) -> Floats:
    """The least count that is passed with this `chance` at most; NaN where the law is unknown."""
    usable = np.isfinite(mean + dispersion)
    centre, ratio = mean[usable], dispersion[usable]
    most = np.broadcast_to(chance, mean.shape)[usable]
    # Bisection, from below 0 to where Cantelli's inequality puts the point at most.
    low = np.full(centre.shape, -1.0)
    high = np.ceil(centre + np.sqrt(centre * ratio * (1 - most) / most))
    while (open_ := np.flatnonzero(high - low > np.maximum(1, 1e-12 * high))).size:
        middle = np.floor((low[open_] + high[open_]) / 2)
        enough = chance_above(middle, centre[open_], ratio[open_]) <= most[open_]
        high[open_[enough]], low[open_[~enough]] = middle[enough], middle[~enough]
    points = np.full(mean.shape, np.nan)
    points[usable] = high
    return points
