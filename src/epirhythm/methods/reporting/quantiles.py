"""Quantiles of the reporting delay, allowing for right truncation.

A quantile's interval is the binomial one from order statistics. With n(d) cases of delay d, and the
step f(d) of the distribution there, it uses Kish's effective size 1 / sum(f(d) ** 2 / n(d)).
"""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cache

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.case_dates import reported_within


def delay_quantiles(delays: Ints, waits: Ints, levels: Iterable[float]) -> list[float]:
    """For each level in turn: the quantile and the two ends of its 95% interval."""
    within = reported_within(delays, waits)
    # Kish's effective size: delays that truncation has thinned stand for more than one case each.
    shares, seen = np.diff(within, prepend=0), np.bincount(delays)
    size = max(round(1 / float((shares**2 / np.maximum(seen, 1)).sum())), 1)
    return [value for level in levels for value in quantile_with_interval(within, size, level)]


def quantile_with_interval(within: Floats, size: int, level: float) -> tuple[float, float, float]:
    """The first delay at which `within` reaches `level`, and a 95% interval from order statistics.

    The upper end is NaN when `size` cases are too few to give one.
    """
    low, high = _ranks(size, level)
    found = np.searchsorted(within, np.array([level, low / size, high / size]) - 1e-9)
    return float(found[0]), float(found[1]), float(found[2]) if high <= size else np.nan


@cache
def _ranks(size: int, level: float) -> tuple[int, int]:
    """The order statistics that bound a quantile, from the binomial's 2.5% and 97.5% points."""

    def at_most(count: int) -> float:
        return float(special.betainc(size - count, count + 1, 1 - level))

    low, high = (bisect_left(range(size), tail, key=at_most) for tail in (0.025, 0.975))
    return low, high + 1
