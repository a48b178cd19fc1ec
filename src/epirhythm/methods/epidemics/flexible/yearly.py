"""Cutting the curve into seasons, and finding each one's waves.

Arrays over the curves have the most probable one first, and then the draws.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.epidemics.crude import WEEKS, WINDOW
from epirhythm.methods.epidemics.flexible.typical_year import TypicalYear
from epirhythm.methods.epidemics.landmarks import prominences, summits

SEEN = 0.6
"""The share of the weeks round a peak that must have counts."""
_MOST_MOVED = 1 / 3
_VALLEY_WEEKS = 6
_NEIGHBOURS = 3
_NEGLIGIBLE, _SMALL = 0.05, 0.35
"""Shares of the usual rise: under the first is no epidemic, under the second it must be clear."""
_SECOND_RISE, _RIPPLE = 0.1, 0.25


@dataclass(frozen=True)
class Record:
    """A series's curves in the tables' unit, with the periods' middles and which were seen."""

    logs: Floats
    times: Floats
    seen: Bools
    per_year: float

    @cached_property
    def values(self) -> Floats:
        return np.exp(self.logs)

    @cached_property
    def best(self) -> Floats:
        return self.values[:, 0].copy()

    @cached_property
    def near(self) -> Bools:
        """The periods close enough to a count for the curve to mean something there."""
        return np.asarray(maximum_filter1d(self.seen, 2 * self.rows(2) + 1), dtype=bool)

    def rows(self, weeks: float) -> int:
        return round(weeks * self.per_year / WEEKS)

    def around(self, row: int, weeks: float) -> slice:
        return slice(max(row - self.rows(weeks), 0), row + self.rows(weeks) + 1)

    def seen_share(self, time: float, weeks: float) -> float:
        """The share of the periods within so many weeks that have a count, past the ends too."""
        reach = max(self.rows(weeks), 1)
        close = np.abs(self.times - time) * self.per_year <= reach + 0.5
        return float(self.seen[close].sum() / (2 * reach + 1))

    def instants(self, rows: Floats) -> Floats:
        return np.asarray(np.interp(rows, np.arange(len(self.times)), self.times))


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


@dataclass(frozen=True)
class Season:
    """The rows from `first` to `last`, which is also the next season's first.

    Attributes:
        number: Counted from the first season.
        start: When it would begin in a typical year.
        troughs: The rows of the low seasons before and after it; None for one that was not seen.
        wave: Its highest wave; None if the curve only rises or only falls.
        parts: Its waves before and after a valley, if it has been divided.
    """

    number: int
    start: float
    first: int
    last: int
    troughs: tuple[int | None, int | None]
    wave: Wave | None
    parts: tuple[Wave | None, Wave | None] = (None, None)

    def own_rows(self, record: Record) -> slice:
        """Its rows, of which none is another season's."""
        return slice(self.first, self.last + (self.last == len(record.times) - 1))

    @property
    def pair(self) -> tuple[Wave, Wave] | None:
        """Its higher and its lower wave, if it has two."""
        one, other = self.parts
        if not (one and other and self.wave):
            return None
        higher, lower = (one, other) if one.top == self.wave.top else (other, one)
        return (higher, lower) if lower.rise >= _SECOND_RISE * higher.rise else None


def cut(record: Record, year: TypicalYear, origin: float, *, fixed: bool) -> list[Season]:
    """The seasons. Unless their starts are `fixed`, each moves to that year's own low point."""
    starts: Floats = origin + np.arange(int(record.times[-1] - origin) + 2, dtype=np.float64)
    nominal = np.minimum(np.searchsorted(record.times, starts), len(record.times) - 1)
    lows = _low_points(record, starts, nominal, float(np.ptp(np.log(year.shares))))
    troughs = [
        low if record.seen_share(record.times[low], WINDOW // 2) > 0.3 and outside < 0.15 else None
        for low, outside in zip(
            lows, np.abs(starts - starts.clip(*record.times[[0, -1]])), strict=True
        )
    ]
    edges = [int(row) for row in nominal] if fixed else lows
    seasons = []
    for number, (first, last) in enumerate(pairwise(edges)):
        start = float(starts[number])
        parts: tuple[Wave | None, Wave | None] = None, None
        if year.valley is not None:
            parts = _either_side(record, first, last, start + year.valley)
        wave = find_wave(record, first, last)
        seasons.append(
            Season(number, start, first, last, (troughs[number], troughs[number + 1]), wave, parts)
        )
    return seasons


def coverage(record: Record, year: TypicalYear, seasons: list[Season]) -> Floats:
    """For each season, the share of the weeks round the typical peak that have counts.

    It is at most a half if the record begins or ends at a time when other seasons have peaked.
    """
    shares = np.array([record.seen_share(season.start + year.peak, 6) for season in seasons])
    inner = [s for s in seasons[1:-1] if s.wave and shares[s.number] >= SEEN]
    peaks = [record.times[s.wave.top] - s.start for s in inner if s.wave] or [year.peak]
    early, late = np.quantile(peaks, [0.1, 0.9])
    starts = np.array([season.start for season in seasons])
    cut_short = (starts + early < record.times[0]) | (starts + late + 2 / WEEKS > record.times[-1])
    return np.where(cut_short, np.minimum(shares, 0.5), shares)


def confirmed(
    year: TypicalYear, seasons: list[Season], happened: list[Season]
) -> tuple[TypicalYear, list[Season]]:
    """Keep two peaks only if most seasons have both. Otherwise they are one peak that moves."""
    if 2 * sum(bool(season.pair) for season in happened) >= len(happened):
        return year, seasons
    return replace(year, valley=None), [replace(season, parts=(None, None)) for season in seasons]


def _low_points(record: Record, starts: Floats, nominal: Ints, swing: float) -> list[int]:
    """The rows where the curve is lowest, near the usual starts and about a year apart.

    `swing` is the log range of the typical year, which sets what a deeper low is worth. The best
    sequence is found by dynamic programming.

    A start moves by up to four months, with quadratic penalties on the move and on its change from
    one year to the next.
    """
    level = np.log(uniform_filter1d(record.best, 2 * record.rows(2) + 1).clip(1e-30))
    stiffness = 2 * max(swing, 0.5) / record.per_year**2
    totals, moves, steps = np.zeros(1), np.zeros(1), []
    for start, usual in zip(starts, nominal, strict=True):
        rows = np.flatnonzero((np.abs(record.times - start) < _MOST_MOVED) & record.near)
        inside = record.times[0] <= start <= record.times[-1]
        rows = rows if inside and record.near[usual] and rows.size else np.array([usual])
        paths = totals + stiffness * np.subtract.outer(rows - usual, moves) ** 2
        steps.append((rows, paths.argmin(axis=1)))
        moves = rows - usual
        totals = paths.min(axis=1) + level[rows] + stiffness * moves**2
    lows, at = [], totals.argmin()
    for rows, before in reversed(steps):
        lows.append(int(rows[at]))
        at = before[at]
    return lows[::-1]


def find_wave(record: Record, first: int, last: int) -> Wave | None:
    """The highest wave of these rows that is no mere ripple. It may end where the counts do.

    A ripple stands over the season's lows by under a quarter of the largest such rise.
    """
    rows = first + np.flatnonzero(record.near[first : last + 1])
    if len(rows) < 2:
        return None
    opens = rows[0] == 0 or not record.near[rows[0] - 1]
    closes = rows[-1] == len(record.near) - 1 or not record.near[rows[-1] + 1]
    best = record.best[rows]
    ends = [best.min() if is_open else np.inf for is_open in (opens, closes)]
    before = np.minimum(np.minimum.accumulate(best), ends[0])
    after = np.minimum(np.minimum.accumulate(best[::-1])[::-1], ends[1])
    rises = best - np.maximum(before, after)
    if rises.max() <= 0:
        return None
    top = int(np.where(rises >= _RIPPLE * rises.max(), best, 0).argmax())
    rows = rows[best[: top + 1].argmin() : top + best[top:].argmin() + 1]
    top = int(rows[record.best[rows].argmax()])
    return Wave(int(rows[0]), top, int(rows[-1]), float(rises.max()), summits(record.logs, rows))


def _either_side(
    record: Record, first: int, last: int, time: float
) -> tuple[Wave | None, Wave | None]:
    rows = np.arange(first, last + 1)
    rows = rows[np.abs(record.times[rows] - time) * WEEKS <= _VALLEY_WEEKS]
    if not rows.size:
        return None, None
    valley = int(rows[record.best[rows].argmin()])
    return find_wave(record, first, valley), find_wave(record, valley, last)


def two_waves(record: Record, wave: Wave) -> tuple[Wave, Wave] | None:
    """The higher and lower part of a wave that is surely two, though the typical year has one.

    The second is at least half as high, and cases almost surely halved between them.
    """
    rows = np.arange(wave.first, wave.last + 1)
    over = prominences(record.best[rows]) * (np.abs(rows - wave.top) >= record.rows(8))
    top = int(rows[over.argmax()])
    if not over.max() > 0 or 2 * record.best[top] < record.best[wave.top]:
        return None
    low, high = sorted((top, wave.top))
    valley = low + int(record.best[low:high].argmin())
    deep = np.mean(2 * record.values[valley, 1:] < record.values[top, 1:]) >= 0.99
    if not (deep and record.seen[record.around(valley, 1)].all()):
        return None
    early, late = find_wave(record, wave.first, valley), find_wave(record, valley, wave.last)
    if not (early and late):
        return None
    return (late, early) if top < valley else (early, late)


def contrast(record: Record, wave: Wave) -> Floats:
    """On each curve, the log of the wave's top over the higher of its low points."""
    lows = [row for row in (wave.first, wave.last) if row != wave.top]
    if inner := [row for row in lows if 0 < row < len(record.times) - 1]:
        lows = inner
    floor = max(lows, key=lambda row: record.best[row], default=wave.top)
    return np.asarray(record.logs[wave.top] - record.logs[floor])


def quiet(record: Record, seasons: list[Season], observed: Bools) -> Bools:
    """Which of the `observed` seasons had no epidemic.

    A season's rise is compared with the upper median of its neighbours', which neither a
    huge epidemic nor a few absent ones decide. Its cases must also stay low throughout: a year
    on the flank of a long epidemic has no rise of its own, but is not quiet. And where the usual
    season does not even double, there are no epidemics to miss.
    """
    rises = np.array([season.wave.rise if season.wave else 0.0 for season in seasons])
    contrasts = [contrast(record, s.wave) if s.wave else np.zeros(2) for s in seasons]
    spans = [record.best[s.first : s.last + 1][record.near[s.first : s.last + 1]] for s in seasons]
    numbers: Ints = np.arange(len(seasons))
    found = np.zeros(len(seasons), dtype=bool)
    for i in numbers[observed]:
        others = numbers[(np.abs(numbers - i) <= _NEIGHBOURS) & (numbers != i) & (rises > 0)]
        if not others.size:
            found[i] = rises[i] == 0
            continue
        usual = others[np.argsort(rises[others])[len(others) // 2]]
        own = contrasts[i]
        clear = own[0] > max(2 * own[1:].std(), contrasts[usual][0] / 4)
        floor = float(np.median([spans[other].min() for other in others]))
        swing = spans[usual].max() - floor
        low = swing > floor and spans[i].max() - floor < _SMALL * swing
        found[i] = low and rises[i] < (_NEGLIGIBLE if clear else _SMALL) * rises[usual]
    return found
