"""How case dates were recorded, and how long reports take to arrive."""

import numpy as np

from epirhythm.core.arrays import Dates, Floats, Ints
from epirhythm.core.calendars import (
    DAILY,
    DAY,
    DAYS_A_YEAR,
    MONTHLY,
    QUARTERLY,
    YEARLY,
    Calendar,
    DayCalendar,
    FixedCalendar,
)

LONGEST_DELAY = 365
"""In days. A longer one is more likely a mistyped date, and says nothing of reports to come."""
COMPLETE = 0.95
"""A period counts as complete once this share of its reports is expected to be in."""
_FEWEST_WITNESSES = 30
_BY_CHANCE = 0.005


def resolution(dates: Dates) -> Calendar:
    """The calendar in which dates were recorded: weeks if all are Mondays, say."""
    distinct = np.unique(dates[~np.isnat(dates)])
    if distinct.size < 2:
        return DAILY
    weekly = DayCalendar(7, int(distinct[0].astype(np.int64)))
    if by_months := _by_months(distinct):
        return by_months
    for calendar in (weekly, FixedCalendar(52)):
        by_chance = (calendar.per_year / DAYS_A_YEAR) ** (distinct.size - (calendar is weekly))
        if (
            by_chance < _BY_CHANCE
            and (calendar.starts(calendar.numbers(distinct)) == distinct).all()
        ):
            return calendar
    return DAILY


def _by_months(distinct: Dates) -> Calendar | None:
    """Months, quarters or years, if one day stands for each: the 1st, the 15th or the last, say."""
    months = MONTHLY.numbers(distinct)
    days = (distinct - MONTHLY.starts(months)).astype(np.int64)
    if np.ptp(days) and (MONTHLY.numbers(distinct + DAY) == months).any():
        return None
    if (12 / DAYS_A_YEAR) ** (distinct.size - bool(days.any())) >= _BY_CHANCE:
        return None
    if not np.ptp(months % 12):
        return YEARLY
    quarters = not np.ptp(months % 3) and 3.0 ** (1 - distinct.size) < _BY_CHANCE
    return QUARTERLY if quarters else MONTHLY


def floored(dates: Dates, calendar: Calendar) -> Dates:
    """The first day of each date's period."""
    known = ~np.isnat(dates)
    starts = dates.copy()
    starts[known] = calendar.starts(calendar.numbers(dates[known]))
    return starts


def reported_within(delays: Ints, waits: Ints) -> Floats:
    """The share of cases reported within 0, 1, 2... steps, allowing for right truncation.

    A case that began `waits` steps ago is in the list only if its delay was at most that, so recent
    cases overstate speed. This is the product-limit estimate in reversed time: F(d - 1) / F(d) is
    the share with a delay below d among the cases with delay <= d <= wait. Delays that only a few
    cases were old enough to show keep their plain share, or one stray date would take all the mass.
    """
    size = int(delays.max()) + 1
    exactly = np.bincount(delays, minlength=size)
    too_recent = np.bincount(np.minimum(waits + 1, size), minlength=size + 1)[:size].cumsum()
    at_most = exactly.cumsum()
    witnessed = delays.size - too_recent >= min(_FEWEST_WITNESSES, delays.size / 2)
    at_risk = np.where(witnessed & (at_most - too_recent > exactly), at_most - too_recent, at_most)
    ratios = 1 - exactly / np.maximum(at_risk, 1)
    return np.append(np.cumprod(ratios[:0:-1])[::-1], 1.0)
