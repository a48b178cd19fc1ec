"""A series cut into years that are counted from a date, each with one level.

The years before the date then cover the same months as those after it. A year with gaps is set
against the part of the typical year that it did see.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Bools, Floats, Ints

HALF_A_CASE = 0.5
"""With this added, the log of a Poisson count is nearly unbiased, and zero has one."""
_MOST_PARTS = 52
_ROUNDS = 3


@dataclass(frozen=True)
class Series:
    """Cases by period, NaN where they are not to be used.

    Attributes:
        exposure: What the cases are in proportion to: the period's length, the share of a total
            that reported, or the number of tests.
        worth: What one case adds to a rate; 1 for counts.
    """

    cases: Floats
    exposure: Floats
    per_year: float
    worth: float = 1.0

    @property
    def seen(self) -> Bools:
        return np.isfinite(self.cases) & (self.exposure > 0)

    @property
    def levels(self) -> Floats:
        return self.cases / np.where(self.seen, self.exposure, np.nan)

    def without(self, rows: Bools) -> "Series":
        return replace(self, cases=np.where(rows, np.nan, self.cases))


@dataclass(frozen=True)
class Years:
    """The years of one series.

    Attributes:
        numbers: 0 is the year that begins at the date, and -1 the one before.
        weights: The cases that each would have at a level of 1.
        shares: How much of a typical year's cases fall in the periods that were seen.
        year_of: For each period, the position of its year in these arrays.
        shape: For each period, its usual level over the year's; NaN if it is not used.
    """

    numbers: Ints
    cases: Floats
    weights: Floats
    shares: Floats
    year_of: Ints
    shape: Floats

    @property
    def logs(self) -> Floats:
        """The log of each year's level; NaN if nothing of it was seen."""
        return np.log((self.cases + HALF_A_CASE) / np.where(self.weights > 0, self.weights, np.nan))


def clock(size: int, start: int, per_year: float) -> tuple[Ints, Ints]:
    """Each period's year from row `start`, and its part of that year: a week or longer."""
    years, within = np.divmod((np.arange(size) - start + 0.5) / per_year, 1)
    return years.astype(np.int64), (within * _parts(per_year)).astype(np.int64)


def in_years(series: Series, start: int) -> Years:
    """Sum a series by years from row `start`. The typical year is that of the earlier rows."""
    numbers, part = clock(len(series.cases), start, series.per_year)
    year_of, parts = numbers - numbers[0], _parts(series.per_year)
    size, seen = int(year_of[-1]) + 1, series.seen

    def table(values: Floats) -> Floats:
        cells = np.bincount(year_of * parts + part, np.where(seen, values, 0), size * parts)
        return cells.reshape(size, parts).astype(float)

    cases, exposure = table(series.cases), table(series.exposure)
    before = slice(-int(numbers[0]))
    shape = _typical_year(cases[before], exposure[before])
    filled = np.minimum(table(np.ones(len(part))) / max(series.per_year // parts, 1), 1)
    return Years(
        numbers=np.arange(size) + numbers[0],
        cases=cases @ (shape > 0),
        weights=exposure @ shape,
        shares=filled @ shape / max(shape.sum(), 1e-300),
        year_of=year_of,
        shape=np.where(seen & (shape[part] > 0), shape[part], np.nan),
    )


def _parts(per_year: float) -> int:
    return min(int(per_year), _MOST_PARTS)


def _typical_year(cases: Floats, exposure: Floats) -> Floats:
    """The level of each part of the year, with a mean of 1; 0 for a part that was never seen."""
    known = exposure.sum(axis=0) > 0
    shape: Floats = known * 1.0
    if not cases.any():
        return shape
    weeks = 0.7 + 30 / np.sqrt(cases.sum())  # Few cases need more smoothing.
    for _ in range(_ROUNDS):
        levels = cases.sum(axis=1) / np.maximum(exposure @ shape, 1e-300)
        sums = [cases.sum(axis=0), levels @ exposure]
        found, due = gaussian_filter1d(sums, weeks * len(shape) / _MOST_PARTS, mode="wrap")
        shape = known * (found / np.maximum(due, 1e-300) + 1e-3)
        shape /= shape[known].mean()
    return shape
