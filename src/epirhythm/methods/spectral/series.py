"""One region's series, and the periods that two of them share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods

SLACK_YEARS = 0.05
"""How far a series may fall short of the years that it needs: 52 weeks are not quite a year."""


@dataclass(frozen=True)
class Series:
    """The usable part of one region's counts, transformed and with its short gaps filled.

    Attributes:
        values: NaN in long gaps, which only the series of `cycles` span.
        filled: How many values were filled in.
        offset: What was added before the log; NaN if the values are square roots.
        with_cases: The share of the known values that are above zero.
        collapse: The region's own collapse, if one was set aside.
    """

    region: str
    periods: Periods
    values: Floats
    filled: int
    offset: float
    with_cases: float = 1
    collapse: Periods | None = None

    @cached_property
    def observed(self) -> Bools:
        return np.isfinite(self.values)

    @property
    def observed_share(self) -> float:
        return float(self.observed.mean())

    @property
    def per_year(self) -> float:
        return self.periods.calendar.per_year


def rows_of(part: Periods, whole: Periods) -> slice:
    """The rows of `whole` that a run of its periods takes up."""
    return slice(part.first - whole.first, part.first - whole.first + len(part))


def worth_of_a_case(rates: Floats) -> float:
    """Estimate the rate that one case makes, so that the unit of rates changes no result."""
    distinct = np.unique(rates[np.isfinite(rates)])
    if distinct.size < 2:
        return 1.0
    return float(distinct[1] if distinct[0] == 0 else np.diff(distinct).min())


def shared_periods(one: Periods, other: Periods, whole: Periods) -> Periods:
    """The periods that two stretches of `whole` share.

    An end inside `whole` moves inward to a whole number of years, so that pairs fall in few groups.
    """
    year = round(whole.calendar.per_year)
    start = max(one.first, other.first) - whole.first
    stop = min(one.first + len(one), other.first + len(other)) - whole.first
    return whole[-(-start // year) * year : stop if stop == len(whole) else stop // year * year]
