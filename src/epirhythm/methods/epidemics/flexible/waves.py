"""The fitted curve of one series with its draws, and the waves in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.landmarks import prominences, summits

_RIPPLE = 0.25


def near_counts(seen: Bools, per_year: float) -> Bools:
    """The periods within two weeks of a count. Only there does the curve mean something."""
    return np.asarray(maximum_filter1d(seen, 2 * round(2 * per_year / WEEKS) + 1), dtype=bool)


@dataclass(frozen=True)
class CurveDraws:
    """A series' fitted curves.

    Attributes:
        logs: A row for each period. The first column is the most probable curve, the rest draws.
        level: What `logs` of 0 stands for, in the unit of the tables.
        times: The periods' middles, in decimal years.
        seen: Which periods have a count.
    """

    logs: Floats
    level: float
    times: Floats
    seen: Bools
    per_year: float

    @cached_property
    def values(self) -> Floats:
        """The curves in the unit of the tables."""
        return np.exp(self.logs) * self.level

    @cached_property
    def best(self) -> Floats:
        """The most probable curve."""
        return self.values[:, 0].copy()

    @cached_property
    def near(self) -> Bools:
        return near_counts(self.seen, self.per_year)

    def rows(self, weeks: float) -> int:
        """How many periods make so many weeks."""
        return round(weeks * self.per_year / WEEKS)

    def around(self, row: int, weeks: float) -> slice:
        return slice(max(row - self.rows(weeks), 0), row + self.rows(weeks) + 1)

    def seen_share(self, time: float, weeks: float) -> float:
        """The share of the periods within so many weeks that have a count, past the ends too."""
        reach = max(self.rows(weeks), 1)
        close = np.abs(self.times - time) * self.per_year <= reach + 0.5
        return np.count_nonzero(self.seen & close) / (2 * reach + 1)

    def instants(self, rows: Floats) -> Floats:
        """Fractional rows as decimal years."""
        return np.interp(rows, np.arange(float(len(self.times))), self.times)


@dataclass(frozen=True)
class Wave:
    """The rows from one low point over a peak to the next.

    Attributes:
        top: The row at which the most probable curve is highest.
        rise: How far that stands over the higher of the low points.
        peaks: Each curve's peak, as a fractional row.
    """

    first: int
    top: int
    last: int
    rise: float
    peaks: Floats


def highest_wave(curves: CurveDraws, first: int, last: int) -> Wave | None:
    """The highest wave of these rows that is no mere ripple. It may end where the counts do.

    A ripple stands over the season's lows by under a quarter of the largest such rise.
    """
    rows = first + np.flatnonzero(curves.near[first : last + 1])
    if len(rows) < 2:
        return None
    opens = rows[0] == 0 or not curves.near[rows[0] - 1]
    closes = rows[-1] == len(curves.near) - 1 or not curves.near[rows[-1] + 1]
    best = curves.best[rows]
    before = best.min() if opens else np.minimum.accumulate(best)
    after = best.min() if closes else np.minimum.accumulate(best[::-1])[::-1]
    rises = best - np.maximum(before, after)
    if (rise := float(rises.max())) <= 0:
        return None
    top = int(np.where(rises >= _RIPPLE * rise, best, 0).argmax())
    rows = rows[best[: top + 1].argmin() : top + best[top:].argmin() + 1]
    top = int(rows[curves.best[rows].argmax()])
    return Wave(int(rows[0]), top, int(rows[-1]), rise, summits(curves.logs, rows))


def split_wave(curves: CurveDraws, wave: Wave) -> tuple[Wave, Wave] | None:
    """The higher and lower part of a wave that is surely two, though the typical year has one.

    The second is at least half as high, and cases almost surely halved between them.
    """
    rows = np.arange(wave.first, wave.last + 1)
    over = prominences(curves.best[rows]) * (np.abs(rows - wave.top) >= curves.rows(8))
    top = int(rows[over.argmax()])
    if not over.max() > 0 or 2 * curves.best[top] < curves.best[wave.top]:
        return None
    low, high = sorted((top, wave.top))
    valley = low + int(curves.best[low:high].argmin())
    deep = np.mean(2 * curves.values[valley, 1:] < curves.values[top, 1:]) >= 0.99
    if not (deep and curves.seen[curves.around(valley, 1)].all()):
        return None
    early, late = highest_wave(curves, wave.first, valley), highest_wave(curves, valley, wave.last)
    if not (early and late):
        return None
    return (late, early) if top < valley else (early, late)


def surely_rises(curves: CurveDraws, wave: Wave, fold: float) -> bool:
    """Whether, in 97.5% of the draws, the wave's top is `fold` times its higher low point."""
    lows = [row for row in (wave.first, wave.last) if row != wave.top]
    if inner := [row for row in lows if 0 < row < len(curves.times) - 1]:
        lows = inner
    floor = max(lows, key=lambda row: curves.best[row], default=wave.top)
    return bool(np.mean(curves.values[wave.top] > fold * curves.values[floor]) >= 0.975)
