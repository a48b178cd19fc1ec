"""Bounds for an unusually low count: by the season, by the recent level, and by a run of zeros.

The season's bound is often 0 where epidemics differ from year to year, and a short record has
none. There the recent level shows what is clearly expected.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.bounds import lower_point
from epirhythm.methods.outlook.running import earlier_by

_SECOND_TEST = 0.1  # of alpha: what a further test of the same count may spend
_REGULAR = 0.35**2  # a season with less relative variance says more than the last few counts do
_FEWEST_BEFORE, _MEMORY, _LONGEST_HELD, _LONGEST_ZEROS = (
    6,
    26,
    8,
    26,
)  # periods; of daily data, weeks
_FADING = 0.93  # of a level from before a break, the most kept in each period
_AT_NEW_YEAR = 0.35  # of the level may be left then, whatever the record has shown
_SHIFT_WEEKS = 4  # by which a season may come late or end early
_SHARP = 0.3  # of the expected count: a season with so little within those weeks is sharp
_YEARS = 10


class Level(NamedTuple):
    """An expected count, and its variance beyond a Poisson's over its square. NaN if unknown."""

    mean: Floats
    spread: Floats


def recent_level(counts: Floats, periods: Periods, holidays: Holidays, first: int) -> Level:
    """What the periods just before say of each one from row `first`; of days, the same weekdays.

    After a break, the level from before it is held while the counts stay down.
    """
    stride = 7 if periods.calendar.step == "day" else 1
    rows = np.arange(max(first - 4 * _MEMORY * stride, 0), len(counts))
    known = np.minimum(rows, len(holidays.middles) - 1)
    factors = np.exp(holidays.effects(known, known)[0] - holidays.weekdays[known])[:, None]
    padded = np.pad(
        counts[rows] / factors, ((-len(rows) % stride, 0), (0, 0)), constant_values=np.nan
    )
    values = padded.reshape(-1, stride * counts.shape[1])
    mean, spread = (
        part.reshape(padded.shape)[-len(rows) :] for part in _held(values, *_one_ahead(values))
    )
    if periods.calendar.per_year > 13:
        turn = (periods.ends[rows] + 9).astype("datetime64[Y]")
        at_new_year = turn > (periods.starts[rows] - 3).astype("datetime64[Y]")
        factors[at_new_year] = np.minimum(factors[at_new_year], _AT_NEW_YEAR)
    return Level((mean * factors)[first - rows[0] :], spread[first - rows[0] :])


def _one_ahead(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and spread of each value, by the simple rule that did best before it.

    The third array is the share of its level that the series keeps in a period of quick decline.
    """
    before = earlier_by(pd.DataFrame(values).ffill().to_numpy(), 1)
    slope = ((before + 3) / (earlier_by(before, 1) + 3)) ** 0.6
    lags = np.subtract.outer(*[np.arange(len(values))] * 2)
    steady, quick, slow = (
        np.tril(w).astype(np.float64)
        for w in (lags < 8, 0.4 ** abs(lags), 0.5 ** (abs(lags) / _MEMORY))
    )
    rules = np.array([_mean(before, steady), _mean(before, quick), before * slope])
    counting = np.array([0.125, 0.43, 2.5])  # the variance of each rule, over a count's
    misses = 4 * (np.sqrt(values + 0.375) - np.sqrt(rules + 0.375)) ** 2

    def lately(terms: Floats) -> Floats:
        return earlier_by(_mean(terms, slow), 1)

    # Each miss counts for little, or one outbreak would hide a silence for a year.
    scale = rules[1] + 1
    scores = np.array([lately(np.minimum(one / scale, 1)) for one in misses])
    best = np.nan_to_num(scores, nan=np.inf).argmin(axis=0)
    mean, miss = (np.take_along_axis(one, best[None], 0)[0] for one in (rules, misses))
    excess = np.minimum((miss - 1 - counting[best]) / (mean + 1), 1)
    weights = np.where(np.isnan(excess), np.nan, ((mean + 1) / (mean + 20)) ** 2)
    number = np.cumsum(~np.isnan(values), axis=0) - ~np.isnan(values)
    spread = np.maximum(lately(weights * excess) / lately(weights), 0)
    spread += (3 * spread + 0.03) / np.maximum(number, 1)
    # A rise need not go on, and a spike is no level.
    mean = np.minimum(mean, np.maximum(before, rules[0]))
    mean = np.fmin(mean, 1.5 * np.sort([earlier_by(before, lag) for lag in range(5)], axis=0)[2])
    mean = np.where(number >= _FEWEST_BEFORE, mean, np.nan)
    moves = np.log((rules[1] + 3) / earlier_by(rules[1] + 3, 4)) / 4
    fading = np.fmin(np.exp(-2 * np.sqrt(lately(moves**2))), _FADING)
    return mean, spread + counting[best] / (mean + 0.5), fading


def _mean(values: Floats, weights: Floats) -> Floats:
    """For each row of `weights`, the weighted mean of the rows of `values` that are known."""
    total = weights @ np.where(np.isnan(values), 0.0, 1.0)
    return np.asarray(weights @ np.nan_to_num(values) / np.where(total > 0, total, np.nan))


def _held(values: Floats, mean: Floats, spread: Floats, fading: Floats) -> Level:
    """The same level, but that from before a break for as long as the values stay far below it."""
    mean, spread, fading = mean.copy(), spread.copy(), fading.copy()
    lasted = np.zeros(values.shape[1])
    for row, value in enumerate(np.nan_to_num(values[:-1])):
        width = np.sqrt(spread[row])
        gap = np.arcsinh(width * np.sqrt(mean[row] + 0.375)) - np.arcsinh(
            width * np.sqrt(value + 0.375)
        )
        down = (value < 0.4 * mean[row]) & (gap > 1.5 * width) & (lasted < _LONGEST_HELD)
        lasted = (lasted + 1) * down
        mean[row + 1, down] = (mean[row] * fading[row])[down]
        spread[row + 1, down] = (spread[row] * (1 + 0.4 / np.maximum(lasted, 1)))[down]
        fading[row + 1, down] = fading[row, down]
    return Level(mean, spread)


def lower_bounds(
    counts: Floats, seasonal: Level, recent: Level, lowest: Floats, doubt: Floats, alpha: float
) -> tuple[Floats, Floats]:
    """The count under which each is unusually low, and the recent level that went into that.

    `lowest` is from `lowest_before`. `doubt` is the further spread of a nowcast.
    """
    known = ~np.isnan(seasonal.mean)
    # Coming back to a regular season after an outbreak is no fall.
    regular = np.where(seasonal.spread < _REGULAR, seasonal.mean, np.inf)
    carried = pd.DataFrame(np.where(known, regular, np.nan)).ffill(limit=3).fillna(np.inf)
    lately = np.minimum(recent.mean, carried.to_numpy())
    by_season = lower_point(seasonal.mean, 1 + seasonal.mean * (seasonal.spread + doubt), alpha)
    # A sharp season that comes some weeks late or ends early is not low.
    by_season = np.where(
        lowest < _SHARP * seasonal.mean, np.minimum(by_season, np.floor(lowest)), by_season
    )
    by_level = lower_point(
        lately, 1 + lately * (recent.spread + doubt), np.where(known, _SECOND_TEST * alpha, alpha)
    )
    lower = np.fmax(by_season, by_level)
    silent = _chance_of_zeros(counts == 0, seasonal, Level(lately, recent.spread), doubt)
    return np.where(silent <= _SECOND_TEST * alpha, np.fmax(lower, 1), lower), lately


def _chance_of_zeros(zero: Bools, seasonal: Level, recent: Level, doubt: Floats) -> Floats:
    """The chance of each run of zeros so far, if its periods are all high or low together."""
    rows = np.arange(len(zero))[:, None]
    began = np.minimum(np.maximum.accumulate(np.where(zero, 0, rows + 1), axis=0), rows)
    length = rows - began + 1

    def at_start(values: Floats) -> Floats:
        return np.take_along_axis(values, began, 0)

    sums = np.cumsum(np.nan_to_num(seasonal.mean), axis=0)
    known = ~np.isnan(seasonal.mean)
    awaited = np.where(
        known,
        sums - at_start(sums - np.nan_to_num(seasonal.mean)),
        at_start(recent.mean) * np.where(length <= _LONGEST_ZEROS, length, np.nan),
    )
    spread = np.where(known, seasonal.spread, at_start(recent.spread) * (0.75 + length / 4))
    spread = np.maximum(spread + doubt, 0.02)
    return np.where(zero, np.exp(-np.log1p(spread * awaited) / spread), 1)


def lowest_before(counts: Floats, rows: Ints, year: float) -> Floats:
    """For each of `rows`, the least that each series had within some weeks of it in earlier years.

    Of daily `counts`, only the same weekdays are compared.
    """
    stride = 7 if year > 300 else 1
    reach = max(round(_SHIFT_WEEKS * year / 52 / stride), 1)
    lags = np.rint(np.arange(1, _YEARS + 1) * year / stride).astype(np.int64)
    lowest = np.full((len(rows), counts.shape[1]), np.nan)
    for lag in stride * (lags[:, None] + np.arange(-reach, reach + 1)).ravel():
        known = np.searchsorted(rows, lag)
        np.fmin(lowest[known:], counts[rows[known:] - lag], out=lowest[known:])
    return lowest
