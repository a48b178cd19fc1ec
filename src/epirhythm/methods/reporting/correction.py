"""Counts by onset, completed with the cases that lack an onset date or a report.

The correction learns from the last three years' periods, at least 60 and at most 450. Regions share
the half-life and the concentrations, learnt from a sample of them. A region with too few known
delays for back-calculation uses the whole list's.

The cases still to come are scaled up by the recent odds of a case lacking a date, and added to the
reported and back-calculated ones. The estimate is the median of the draws.

A list that is short beside its delays is not corrected: growth and delay cannot then be told apart,
and the backlog with which reporting starts looks like both.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Dates, Floats, Ints
from epirhythm.core.calendars import DAY, Calendar
from epirhythm.core.case_dates import COMPLETE, LONGEST_DELAY
from epirhythm.core.periods import Periods
from epirhythm.methods.reporting import completeness
from epirhythm.methods.reporting.backcalculation import FEWEST_DONORS, draw_onsets
from epirhythm.methods.reporting.completeness import FEWEST, SETTLED
from epirhythm.methods.reporting.dated import Dated
from epirhythm.methods.reporting.nowcast import still_to_come

_ONSET_DRAWS = 400
_DRAWS = 10 * _ONSET_DRAWS
# Regions may be thousands, and their small counts need fewer draws and less history.
_REGIONAL_ONSET_DRAWS = 200
_REGIONAL_DRAWS = 5 * _REGIONAL_ONSET_DRAWS
_REGIONAL_HISTORY = 40  # periods before the first incomplete one
_HALF_LIVES_DAYS = (7, 28, 91, 365)
_FEWEST_TO_CORRECT = 20
_REGIONS_TO_LEARN_FROM = 30


@dataclass(frozen=True)
class Corrected:
    """The reported and estimated counts of a list or one of its regions, by period of onset.

    Attributes:
        back_calculated: The expected cases of unknown onset; None if too few delays are known.
        share: The share of the cases that is expected to have been reported.
        bounds: The 2.5%, 50% and 97.5% points of the final count, in rows; NaN if not known.
        forecast: Where the cases still to come could be estimated.
    """

    reported: Ints
    back_calculated: Floats | None
    share: Floats
    bounds: Floats
    forecast: Bools


@dataclass(frozen=True)
class _History:
    """The onset periods from which the correction learns, up to the one that holds `as_of`."""

    periods: Periods
    as_of: np.datetime64
    oldest: int

    def ages(self, cases: Dated) -> Ints:
        """How many periods after its onset each case was reported, up to `oldest`.

        Reports count from the same day of each period as `as_of`, so weekends line up.
        """
        calendar = self.periods.calendar
        into = self.as_of - self.periods.starts[-1]
        ages = calendar.numbers(cases.received - into - DAY) + 1 - calendar.numbers(cases.onsets)
        return np.asarray(np.clip(ages, 0, self.oldest))

    def triangle(self, cases: Dated) -> Floats:
        """Cumulative counts, by period of onset and by the age at which they were reported."""
        cases = cases[cases.sound & (cases.onsets >= self.periods.starts[0])]
        rows = self.periods.calendar.numbers(cases.onsets) - self.periods.first
        width = self.oldest + 1
        cells = np.bincount(rows * width + self.ages(cases), minlength=len(self.periods) * width)
        return cells.reshape(-1, width).cumsum(axis=1, dtype=np.float64)

    def by_row(self, by_age: Floats) -> Floats:
        """Give each period the value for its present age."""
        return by_age[np.minimum(np.arange(len(self.periods))[::-1], self.oldest)]


def _history(cases: Dated, calendar: Calendar, as_of: np.datetime64) -> _History:
    sound = cases[cases.sound]
    now = int(calendar.numbers(as_of))
    longest = int(np.clip(3 * calendar.per_year, 60, 450))
    size = min(now - int(calendar.numbers(sound.onsets.min())) + 1, longest)
    periods = Periods(calendar, now - size + 1, size)
    ages = _History(periods, as_of, size).ages(sound[sound.onsets >= periods.starts[0]])
    return _History(periods, as_of, int(ages.max(initial=0)) + 1)


class Corrector:
    """Learns the reporting pattern of a whole list once, and then corrects any part of it.

    `unwatched` tells which of any periods lack cases because those were excluded.
    """

    def __init__(
        self,
        cases: Dated,
        parts: list[Dated],
        periods: Periods,
        as_of: np.datetime64,
        unwatched: Callable[[Periods], Bools],
    ) -> None:
        self._cases, self._periods = cases, periods
        self._donors = cases[cases.sound]
        self._history = history = _history(cases, periods.calendar, as_of)
        self._unobserved, self.excluded = unwatched(history.periods), unwatched(periods)
        days = 365 / periods.calendar.per_year
        half_lives = sorted({max(half_life / days, 1.0) for half_life in _HALF_LIVES_DAYS})
        whole = history.triangle(cases)
        self._pattern = completeness.learn_pattern([whole], half_lives)
        self._ratios = completeness.ratios(whole, self._pattern.half_life)
        self._shares = history.by_row(completeness.shares(self._ratios[-1]))
        self._unlearnt = (
            history.by_row(np.append(completeness.cases_seen_later(whole)[-1], np.inf)) < FEWEST
        )
        self._regional_pattern = self._pattern
        able = sorted((part for part in parts if self._recent(part) >= _FEWEST_TO_CORRECT), key=len)
        if len(parts) > 1 and able:
            sample = able[:: -(len(able) // _REGIONS_TO_LEARN_FROM + 1)]
            triangles = [history.triangle(part) for part in sample]
            self._regional_pattern = completeness.learn_pattern(triangles, half_lives, self._ratios)
        self._empty_rows = _empty_last_rows(whole[:, -1], self._shares, self._unobserved)
        self.cut_off = (
            periods.numbers > history.periods.numbers[-1] - self._empty_rows
        ) & ~self.excluded
        """The last periods, if they are empty although many reports were due."""
        delays = cases.delays[cases.delays >= 0]
        waits = (as_of - cases.onsets[cases.sound]).astype(np.int64)
        slow = int(np.quantile(delays, 0.95))
        self.too_short = bool(slow > min(np.sort(waits)[-FEWEST:][0] / 2, LONGEST_DELAY))
        """Whether the list is too short to tell long delays from a rise in cases."""
        self.uncorrectable = self.too_short & (
            periods.ends >= as_of - 2 * min(slow, LONGEST_DELAY) * DAY
        )
        """The periods that too short a list cannot correct."""

    def _is_part(self, cases: Dated) -> bool:
        return len(cases) < len(self._cases)

    def _recent(self, cases: Dated) -> int:
        return int((cases.sound & (cases.onsets >= self._history.periods.starts[0])).sum())

    def _count(self, dates: Dates) -> Ints:
        """For each row of dates, how many fall in each period."""
        size = len(self._periods)
        rows = self._periods.calendar.numbers(dates) - self._periods.first
        cells = (rows + size * np.arange(len(dates))[:, None])[(rows >= 0) & (rows < size)]
        return np.bincount(cells, minlength=len(dates) * size).reshape(-1, size)

    def _back_calculate(self, cases: Dated, rng: np.random.Generator) -> Ints | None:
        """Draws (rows) of the cases without an onset date that began in each period (columns)."""
        size, undated = len(self._periods), cases.reports[np.isnat(cases.onsets)]
        if not undated.size:
            return np.zeros((1, size), dtype=np.int64)
        donors = cases[cases.sound]
        if len(donors) < FEWEST_DONORS:
            donors = self._donors
        if len(donors) < FEWEST:
            return None
        number = _REGIONAL_ONSET_DRAWS if self._is_part(cases) else _ONSET_DRAWS
        draws = draw_onsets(undated, donors.reports, donors.delays, number, rng)
        return np.concatenate([self._count(batch) for batch in draws])

    def correct(self, cases: Dated, rng: np.random.Generator) -> Corrected:
        """Estimate the final counts of the whole list, or of one of its parts."""
        size, undated = len(self._periods), self._back_calculate(cases, rng)
        reported = self._count(cases.onsets[None, ~np.isnat(cases.onsets)])[0]
        added = np.zeros((1, size), dtype=np.int64) if undated is None else undated
        bounds = reported + _quantiles(added)
        share, forecast = np.ones(size), np.zeros(size, dtype=bool)
        shares, rest = self._outstanding(cases, rng)
        shift = self._history.periods.first - self._periods.first
        for at in np.flatnonzero(shares < SETTLED).tolist():
            if not 0 <= (row := at + shift) < size:
                continue
            share[row], forecast[row] = shares[at], at in rest
            if at in rest:
                draws = np.repeat(added[:, row], len(rest[at]) // len(added)) + rest[at]
                bounds[:, row] = reported[row] + _quantiles(draws)
        unknown = ((share < COMPLETE) & ~forecast) | self.uncorrectable | self.cut_off
        bounds[:, unknown | (undated is None)], share[self.uncorrectable] = np.nan, np.nan
        mean = None if undated is None else undated.mean(axis=0)
        return Corrected(reported, mean, share, bounds, forecast)

    def _outstanding(
        self, cases: Dated, rng: np.random.Generator
    ) -> tuple[Floats, dict[int, Ints]]:
        """By row of the history: the share reported, and draws of the cases still to come."""
        history = self._history
        if self.too_short or self._recent(cases) < _FEWEST_TO_CORRECT:
            return self._shares, {}
        cumulative = history.triangle(cases)
        pattern, shares = self._pattern, self._shares
        if part := self._is_part(cases):
            pattern = self._regional_pattern
            ratios = completeness.ratios(cumulative, pattern.half_life, self._ratios)
            shares = history.by_row(completeness.shares(ratios[-1]))
        rows = [at for at in range(len(shares) - self._empty_rows) if shares[at] < SETTLED]
        if not rows:
            return shares, {}
        used = slice(max(rows[0] - _REGIONAL_HISTORY, 0) if part else 0, rows[-1] + 1)
        draws = _REGIONAL_DRAWS if part else _DRAWS
        centres = (_rounded_shares(shares) if part else shares).tolist()
        share_weights = [pattern.share_weights(len(shares) - 1 - at, centres[at]) for at in rows]
        counts = np.where(self._unobserved, np.nan, cumulative[:, -1])
        means = still_to_come(counts[used], shares[used], share_weights, draws, rng, coarse=part)
        rest = rng.poisson(means * _cases_per_sound_case(cases, draws, rng))
        return shares, {at: r for at, r in zip(rows, rest, strict=True) if not self._unlearnt[at]}


def _rounded_shares(shares: Floats) -> Floats:
    """Round to a quarter of a cell of `LOGIT_EDGES`, so that regions share cached weights."""
    step = (completeness.LOGIT_EDGES[1] - completeness.LOGIT_EDGES[0]) / 4
    return np.asarray(special.expit(np.round(special.logit(shares) / step) * step))


def _cases_per_sound_case(cases: Dated, draws: int, rng: np.random.Generator) -> Floats:
    """Draws of the ratio of all recent cases to those that have a usable delay."""
    seen = np.where(np.isnat(cases.reports), cases.onsets, cases.reports)
    lately = seen >= min(np.sort(seen)[-100:][0], seen.max() - 14 * DAY)
    sound, others = (int((kind & lately).sum()) for kind in (cases.sound, ~cases.sound))
    return 1 + rng.gamma(others, size=draws) / rng.gamma(sound + 1, size=draws)


def _empty_last_rows(reported: Floats, shares: Floats, unobserved: Bools) -> int:
    """How many periods follow the last case, if so many empty ones cannot be chance."""
    filled = np.flatnonzero(reported)
    if not filled.size or (empty := len(reported) - 1 - int(filled[-1])) < 2:
        return 0
    before = slice(max(filled[-1] - 1, 0), filled[-1] + 1)
    level = (reported[before] / shares[before]).min()
    return empty if level * shares[-empty:][~unobserved[-empty:]][:3].sum() >= 20 else 0


def _quantiles(draws: Ints) -> Floats:
    """The 2.5%, 50% and 97.5% points over the first axis."""
    ranks = np.ceil(np.array([0.025, 0.5, 0.975]) * len(draws)).astype(np.int64) - 1
    return np.asarray(np.sort(draws.astype(np.int32), axis=0)[ranks], dtype=np.float64)
