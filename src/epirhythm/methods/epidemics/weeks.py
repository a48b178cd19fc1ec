"""Instants as week numbers. Weeks are continuous, and the middle of week w is w."""

import numpy as np
from numpy.typing import ArrayLike

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import (
    DAY,
    DAYS_A_YEAR,
    Calendar,
    FixedCalendar,
    calendar_named,
    days_since_1970,
)
from epirhythm.core.periods import Periods


def weeks_a_year(calendar: Calendar) -> float:
    return 52.0 if isinstance(calendar, FixedCalendar) else DAYS_A_YEAR / 7


def typical_week(calendar: Calendar, years: ArrayLike) -> Floats:
    """The week of decimal `years` in an average year, whose week 1 begins on 1 January."""
    return np.asarray(np.mod(years, 1) * weeks_a_year(calendar) + 0.5)


def week_number(calendar: Calendar, years: ArrayLike) -> Floats:
    """The week of decimal `years` in their own year, by the data's week system or else ISO's.

    That is MMWR's for MMWR data, and the 52 of a fixed calendar.
    """
    if isinstance(calendar, FixedCalendar):
        return typical_week(calendar, years)
    weeks = calendar_named("week", calendar.weeks or "iso")
    days = days_since_1970(np.nan_to_num(years, nan=1970))
    start = weeks.starts(weeks.numbers(np.floor(days).astype(np.int64)))
    # A week belongs to the year of its fourth day.
    fourth = start + 3 * DAY
    before = (fourth - fourth.astype("datetime64[Y]")).astype(np.int64) // 7
    return np.where(np.isnan(years), np.nan, before + 0.5 + (days - start.astype(np.int64)) / 7)


def whole_week(week: float) -> int:
    """The week, from 1 to 52, that a continuous week lies in."""
    return min(int(np.floor(week + 0.5)), 52)


def split_year(first: int) -> str:
    """The name of a season that straddles New Year: 2015/16."""
    return f"{first}/{(first + 1) % 100:02d}"


def day_middles(periods: Periods) -> Floats:
    """Evenly spaced instants in each period (a row), about one for each of its days."""
    edges = periods.calendar.edges(np.arange(periods.first, periods.first + len(periods) + 1))
    days = round(DAYS_A_YEAR / periods.calendar.per_year)
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(days) + 0.5) / days)


def around(values: Floats, turn: float) -> Floats:
    """Circular values, moved by whole `turn`s to lie around their mean direction."""
    known = values[np.isfinite(values)]
    centre = np.angle(np.exp(2j * np.pi * known / turn).sum()) % (2 * np.pi) * turn / (2 * np.pi)
    return np.asarray(values - turn * np.round((values - centre) / turn))
