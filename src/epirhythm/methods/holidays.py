"""Dips and rebounds that recur on the same dates, learnt from earlier years.

No country's holidays are listed. A period's spike is how far the total of all regions lies from a
robust parabola through the weeks around it. An effect is the mean spike of the periods that lay
on the same date in other years, in the same week, or as far from Easter, shrunk to nothing
unless they agree.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.periods import Periods

_REACH_WEEKS = 7
_YEARS = 10
_AROUND_EASTER = (-12, 68)  # days: Holy Week to Corpus Christi
_WEEKS_OF_WEEKDAYS = 8
_AT_NEW_YEAR, _ELSEWHERE = 2.0, 3.5
"""How many standard errors show a holiday. Less is asked round New Year, where one is common."""
_MOST_DAYS = 10


@dataclass(frozen=True)
class Holidays:
    """The spikes of a record, and when each of its periods and those after it lie.

    Attributes:
        spikes: In logs; NaN where not observed.
        noise: The least variance that counting gives each spike.
        middles: In days since 1970.
        new_years, easters: The middle of the first period of each one's year, and its Easter.
        weekdays: For daily data, the effect of each day of the week in the weeks before it.
        reach: How many later periods a spike needs.
    """

    spikes: Floats
    noise: Floats
    middles: Floats
    new_years: Floats
    easters: Floats
    weekdays: Floats
    days: float
    reach: int

    def effects(self, rows: Ints, known: Ints | int) -> tuple[Floats, Floats]:
        """The log effect on each of `rows` and its variance, from the rows before `known`.

        A period's own year has no say in its effect, so old periods fit no better than new ones.
        """
        last = np.broadcast_to(np.asarray(known) - self.reach, rows.shape)
        if not self.reach:
            return np.zeros(rows.shape), np.zeros(rows.shape)
        others = np.r_[-_YEARS:0, 1 : _YEARS + 1]
        mean, variance, _ = self._recurring(self.middles[rows, None] + others * DAYS_A_YEAR, last)
        for anchors, (since, until) in ((self.new_years, (0, 366)), (self.easters, _AROUND_EASTER)):
            after = (self.middles - anchors)[rows]
            near, known_years = (after >= since) & (after < until), np.unique(anchors)
            years = np.searchsorted(known_years, anchors[rows[near]])[:, None] + others
            dates = np.take(known_years, years, mode="clip") + after[near, None]
            dates[(years < 0) | (years >= len(known_years))] = -1e7
            more, doubt, _ = self._recurring(dates, last[near])
            # Years that are matched badly blur an effect, so the strongest is the best matched.
            stronger = np.abs(more) > np.abs(mean[near])
            mean[near] = np.where(stronger, more, mean[near])
            variance[near] = np.where(stronger, doubt, variance[near])
        return mean + self.weekdays[rows], variance

    def days_of_year(self) -> Floats:
        """The days of the year, from 0, on which a dip or rebound clearly recurs.

        There are at most ten, the clearest first, and they lie most of a period apart.
        """
        if not self.reach:
            return np.empty(0)
        days = np.arange(0.0, 365.0, 2.0)
        first, last = self.middles[[0, len(self.spikes) - 1]] // DAYS_A_YEAR
        dates = days[:, None] + np.arange(first, last + 1) * DAYS_A_YEAR - 0.5
        scores = self._recurring(dates, np.full(len(days), len(self.spikes)))[2]
        evidence = np.abs(scores) / np.where((days > 348) | (days < 20), _AT_NEW_YEAR, _ELSEWHERE)
        found: list[float] = []
        while evidence.max() > 1 and len(found) < _MOST_DAYS:
            found.append(days[evidence.argmax()])
            apart = np.abs((days - found[-1] + 183) % 366 - 183)
            evidence[apart < 0.8 * self.days] = 0
        return np.array(found)

    def _recurring(self, dates: Floats, last: Ints) -> tuple[Floats, Floats, Floats]:
        """The shrunken mean of the spikes near each row of dates, a new one's variance, and z."""
        spikes = self.spikes
        before = np.floor((dates - self.middles[0]) / self.days).astype(np.int64)
        at = np.concatenate([before, before + 1], axis=1)
        usable = (at >= 0) & (at < np.minimum(last, len(spikes))[:, None])
        at = np.where(usable, at, 0)
        apart = (self.middles[at] - np.tile(dates, 2)) / (0.9 * self.days)
        usable &= ~np.isnan(spikes[at])
        near = usable * np.maximum(1 - apart**2, 0) ** 2
        values, noise = np.where(usable, spikes[at], 0), np.where(usable, self.noise[at], 1)
        # One year's outbreak is no holiday: spikes far from the weighted median lose their say.
        order = values.argsort(axis=1)
        below = np.take_along_axis(near, order, 1).cumsum(axis=1)
        half = (below < below[:, -1:] / 2).sum(axis=1, keepdims=True)
        middle = np.take_along_axis(np.take_along_axis(values, order, 1), half, 1)
        near = near / (1 + ((values - middle) ** 2 / (16 * (noise + 0.015))) ** 2)
        weights = near / (noise + 0.01)
        total = weights.sum(axis=1) + 1e-12
        mean = (weights * values).sum(axis=1) / total
        number = np.minimum(total**2 / ((weights**2).sum(axis=1) + 1e-20), near.sum(axis=1) + 1e-9)
        scatter = (weights * (values - mean[:, None]) ** 2).sum(axis=1) / total
        counting = (weights * noise).sum(axis=1) / total
        # One more year is imagined, as uneven as counting and a tenth of the effect make it.
        variance = (scatter * number + counting + 0.002 + 0.1 * mean**2) / np.maximum(number, 0.1)
        error = variance / np.maximum(number, 1e-9)
        kept = mean**4 / (mean**4 + (3 * error) ** 2)
        uneven = np.maximum(scatter * (1 + 1 / np.maximum(number - 1, 1)) - counting, 0)
        doubt = kept * (uneven + np.minimum(error, mean**2) + (1 - kept) * mean**2)
        return kept * mean, doubt, mean / np.sqrt(error)


def learn_holidays(total: Floats, periods: Periods, ahead: int) -> Holidays:
    """From the cases of all regions in each period, for those periods and `ahead` more."""
    span = Periods(periods.calendar, periods.first, len(periods) + ahead)
    days = DAYS_A_YEAR / periods.calendar.per_year
    middles = (span.starts.astype(np.int64) + span.ends.astype(np.int64)) / 2
    logs = np.log(total + 0.5)
    weekdays = _weekdays(logs, ahead) if days < 2 else np.zeros(len(span))
    # Months are too long for a holiday to show apart from the season.
    reach = round(_REACH_WEEKS * 7 / days) if days < 10 else 0
    spikes = _spikes(logs - weekdays[: len(logs)], reach) if reach else np.zeros(len(logs))
    noise = 1 / (total + 0.5)
    return Holidays(spikes, noise, middles, *_anchors(middles, days), weekdays, days, reach)


def _anchors(middles: Floats, days: float) -> tuple[Floats, Floats]:
    years = middles.astype(np.int64).astype("datetime64[D]").astype("datetime64[Y]")
    distinct, which = np.unique(years, return_inverse=True)
    feasts = [pd.Timestamp(year.item()) + pd.offsets.Easter() for year in distinct]
    sundays = np.array([feast.date() for feast in feasts], dtype="datetime64[D]")
    into = middles - years.astype("datetime64[D]").astype(np.int64)
    firsts = middles - into // round(days) * round(days)
    return firsts[np.searchsorted(years, years)], sundays.astype(np.int64).astype(float)[which]


def _spikes(logs: Floats, reach: int) -> Floats:
    """Each value less the parabola with the least absolute error through those around it."""
    windows = sliding_window_view(np.pad(logs, reach, constant_values=np.nan), 2 * reach + 1)
    seen, values = ~np.isnan(windows), np.nan_to_num(windows)
    place = np.linspace(-1, 1, 2 * reach + 1)
    basis = np.vander(place, 3, increasing=True)
    taper = seen * (1 - 0.75 * place**2)
    squares = (basis[:, :, None] * basis[:, None, :]).reshape(-1, 9)
    weights = taper
    for _ in range(12):
        normal = (weights @ squares).reshape(-1, 3, 3) + 1e-9 * np.eye(3)
        fit = np.linalg.solve(normal, ((weights * values) @ basis)[..., None])[..., 0]
        weights = taper / np.hypot(values - fit @ basis.T, 0.02)
    return np.where(seen.mean(axis=1) > 0.7, logs - fit[:, 0], np.nan)


def _weekdays(logs: Floats, ahead: int) -> Floats:
    """How far the same day of the weeks before lay from its week, as known two weeks earlier."""
    series = pd.Series(np.r_[logs, np.full(ahead, np.nan)])
    week = np.log(series.map(np.exp).rolling(7, center=True).mean())
    earlier = pd.concat(
        [(series - week).shift(7 * k) for k in range(2, _WEEKS_OF_WEEKDAYS + 2)], axis=1
    )
    return np.asarray(earlier.median(axis=1).fillna(0).to_numpy())
