from datetime import date, timedelta

import numpy as np
import pytest

from epirhythm import InputError
from epirhythm.core import calendars as c
from epirhythm.core.periods import Periods

ALL = [
    c.DAILY, c.ISO_WEEKS, c.MMWR_WEEKS, c.DayCalendar(7, 2), c.DayCalendar(14, 5),
    c.DayCalendar(28, 9), c.MONTHLY, c.QUARTERLY, c.YEARLY,
    c.FixedCalendar(52), c.FixedCalendar(26), c.FixedCalendar(13),
]  # fmt: skip


@pytest.mark.parametrize(
    ("day", "iso", "mmwr"),
    [("2026-01-01", "2026-W01", "2025-W53"), ("2021-01-03", "2020-W53", "2021-W01")],
)
def test_weeks_around_new_year(day, iso, mmwr):
    assert Periods.starting(c.ISO_WEEKS, day, 1).label(0) == iso
    assert Periods.starting(c.MMWR_WEEKS, day, 1).label(0) == mmwr


def test_iso_weeks_agree_with_the_standard_library():
    for day in (date(1940, 1, 1) + timedelta(days) for days in range(0, 33000, 11)):
        year, week, _ = day.isocalendar()
        periods = Periods.starting(c.ISO_WEEKS, day, 1)
        assert periods.label(0) == f"{year}-W{week:02d}"
        assert periods.starts[0] == date.fromisocalendar(year, week, 1)


def test_a_week_that_does_not_exist_is_named():
    with pytest.raises(InputError, match="2021-W53 does not exist"):
        c.week_start(2021, 53, "iso")
    assert c.week_start(2014, 53, "mmwr") == date(2014, 12, 28)


@pytest.mark.parametrize("calendar", ALL, ids=repr)
def test_periods_tile_time_and_are_recognised_from_their_dates(calendar):
    periods = Periods.starting(calendar, "1967-03-01", 200)
    assert (periods.starts[1:] == periods.ends[:-1] + c.DAY).all()
    assert (calendar.numbers(periods.starts) == periods.numbers).all()
    assert (calendar.numbers(periods.ends) == periods.numbers).all()
    assert (calendar.numbers(c.dates_of(periods.middles)) == periods.numbers).all()
    assert c.calendar_of(periods.starts) == calendar
    for row in (0, 57, 199):
        assert periods.rows(periods.label(row)) == (row, row)


def test_a_fixed_number_a_year_never_drifts():
    periods = Periods.starting(c.FixedCalendar(26), "1944-01-01", 26 * 80)
    assert periods.starts[26 * 79] == date(2023, 1, 1)
    assert periods.middles[26 * 79] == pytest.approx(2023 + 1 / 52)


def test_month_lengths_remove_false_seasonality():
    periods = Periods.starting(c.MONTHLY, "2020-01-01", 24)
    days = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 2)
    days[13] = 28
    assert days / periods.lengths == pytest.approx(365.2425 / 12)


def test_decimal_years():
    noon = (date(2001, 7, 2) - date(1970, 1, 1)).days + 0.5
    assert c.decimal_years(noon) == pytest.approx(2001.5)
    assert c.days_since_1970(2001.5) == pytest.approx(noon)


@pytest.mark.parametrize(
    ("calendar", "when", "first", "last"),
    [
        (c.ISO_WEEKS, 2015, "2015-W01", "2015-W53"),
        (c.MMWR_WEEKS, "2014", "2014-W01", "2014-W53"),
        (c.ISO_WEEKS, "2015-08", "2015-W32", "2015-W35"),
        (c.ISO_WEEKS, date(2016, 1, 3), "2015-W53", "2015-W53"),
        (c.MONTHLY, "2015-w5", "2015-01", "2015-01"),
        (c.MONTHLY, "2015-Q3", "2015-07", "2015-09"),
        (c.YEARLY, "2015-02", "2015", "2015"),
        (c.DAILY, "2016-02", "2016-02-01", "2016-02-29"),
    ],
)
def test_a_moment_names_the_periods_people_mean(calendar, when, first, last):
    periods = Periods.starting(calendar, "2010-01-01", 10)
    assert [periods.label(row) for row in periods.rows(when)] == [first, last]


@pytest.mark.parametrize("when", ["spring", "2015-13", "2015-02-30", "03/04/2020", "15", ""])
def test_an_unreadable_moment_says_how_to_write_one(when):
    with pytest.raises(InputError, match="Write it like 2015"):
        Periods.starting(c.MONTHLY, "2010-01-01", 10).rows(when)
