"""The paper's crude analysis, which assumes no model: the average year and what it shows."""

import numpy as np
from scipy import sparse

from epirhythm.core.arrays import Floats
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.weeks import day_middles, week_number, weeks_a_year

WEEKS = 52
WINDOW = 9
_ANGLES = 2 * np.pi * np.arange(WEEKS) / WEEKS


def week_shares(periods: Periods) -> sparse.csr_array:
    """The share of each period (columns) that lies in weeks 1 to 52. Week 53 counts as 52."""
    weeks = np.minimum(np.floor(week_number(periods.calendar, day_middles(periods)) - 0.5), 51)
    columns = np.repeat(np.arange(len(periods)), weeks.shape[1])
    shares = np.full(weeks.size, 1 / weeks.shape[1])
    places = (weeks.ravel().astype(np.int64), columns)
    return sparse.csr_array((shares, places), shape=(WEEKS, len(periods)))


def average_year(counts: Floats, periods: Periods) -> Floats:
    """Mean cases a week in each week of the year (rows); NaN for a week never reported."""
    shares = week_shares(periods)
    weeks = periods.lengths * weeks_a_year(periods.calendar) / periods.calendar.per_year
    seen = shares @ (np.isfinite(counts) * weeks[:, None])
    return np.asarray(shares @ np.nan_to_num(counts) / np.where(seen > 0, seen, np.nan))


def moving_average(year: Floats, window: int = WINDOW) -> Floats:
    """The centred mean of `window` weeks, round the year; NaN if most of them are missing."""
    windows = year[(np.arange(WEEKS)[:, None] + np.arange(window) - window // 2) % WEEKS]
    seen = np.isfinite(windows).sum(axis=1)
    return np.asarray(np.nansum(windows, axis=1) / np.where(2 * seen > window, seen, np.nan))


def crude_weeks(year: Floats) -> tuple[float, float]:
    """The peak week and the start of the high period of one average year.

    The peak is the middle of the nine weeks with most cases. The start is the first week of the
    nine whose mean, on the way up to that peak, first exceeds the mean of the year.
    """
    smooth = moving_average(year)
    if np.isnan(smooth).all() or np.isclose(np.nanmax(smooth), np.nanmin(smooth)):
        return np.nan, np.nan
    peak = int(np.nanargmax(smooth))
    high = smooth[(peak - np.arange(WEEKS)) % WEEKS] > np.nanmean(year)
    first = peak - (int(np.argmin(high)) - 1) - WINDOW // 2
    return peak + 1.0, first % WEEKS + 1.0


def trough_and_peak(year: Floats) -> tuple[int, float]:
    """The week in which to begin seasons, and a first guess of the peak week.

    The trough is the lowest point of two harmonics within eight weeks of the opposite of the
    peak, which keeps it steady when cases are few. Where part of the year is never reported, it is
    the week farthest from any report.
    """
    seen = np.isfinite(year)
    height = np.sqrt(year)
    height = np.where(seen, height, np.nanmin(height))
    first, second = (np.sum(height * np.exp(1j * turns * _ANGLES)) for turns in (1, 2))
    peak = float(np.angle(first) % (2 * np.pi))
    if (~seen).sum() >= WINDOW:
        depth = np.cos(_ANGLES[:, None] - _ANGLES[seen]).max(axis=1)
    else:
        smooth = (first * np.exp(-1j * _ANGLES) + second * np.exp(-2j * _ANGLES)).real
        depth = np.where(np.cos(_ANGLES - peak) < -np.cos(_ANGLES[8]), smooth, np.inf)
    return int(np.argmin(depth)) + 1, peak * WEEKS / (2 * np.pi) + 1
