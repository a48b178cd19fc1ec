"""Calendars: rules that cut time into numbered periods.

A calendar numbers all its periods with consecutive integers, so a gap in a file is a gap in those
numbers and a lag is their difference. There are three kinds of rule: so many days, so many months,
and so many periods a year.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
from epiweeks import Week, Year
from numpy.typing import ArrayLike

from epirhythm.core.arrays import Dates, Floats, Ints
from epirhythm.core.defaults import DAY_STEPS, MONTH_STEPS, STEPS
from epirhythm.core.errors import InputError

WeekSystem = Literal["iso", "mmwr"]

DAY = np.timedelta64(1, "D")
DAYS_A_YEAR = 365.2425
WEEKS_A_YEAR = DAYS_A_YEAR / 7
_FIXED_STEPS = {365: "day", 52: "week", 26: "fortnight", 13: "four-week"}

# Days are counted from 1970-01-01, a Thursday.
_SUNDAY, _MONDAY = 3, 4
_EPIWEEKS: dict[str, Literal["iso", "cdc"]] = {"iso": "iso", "mmwr": "cdc"}


def _integers(values: ArrayLike) -> Ints:
    return np.asarray(values).astype(np.int64)


def _dates(values: ArrayLike) -> Dates:
    return np.asarray(values).astype("datetime64[D]")


def new_year(years: ArrayLike) -> Dates:
    return _dates((_integers(years) - 1970).astype("datetime64[Y]"))


def years_of(dates: ArrayLike) -> Ints:
    return _integers(_dates(dates).astype("datetime64[Y]")) + 1970


def decimal_years(days: ArrayLike) -> Floats:
    """Instants, in days since 1970, as years: noon on 2 July 2001 is 2001.5."""
    days = np.asarray(days, dtype=np.float64)
    year = years_of(_integers(np.floor(days)))
    start, end = _integers(new_year(year)), _integers(new_year(year + 1))
    return np.asarray(year + (days - start) / (end - start))


def days_since_1970(years: ArrayLike) -> Floats:
    """The inverse of `decimal_years`."""
    years = np.asarray(years, dtype=np.float64)
    whole = np.floor(years)
    start, end = _integers(new_year(whole)), _integers(new_year(whole + 1))
    return np.asarray(start + (years - whole) * (end - start))


def dates_of(years: ArrayLike) -> Dates:
    """The dates in which instants, given as decimal years, fall."""
    return _dates(_integers(np.floor(days_since_1970(years) + 1e-6)))


def weeks_in_year(year: int, system: WeekSystem) -> int:
    return Year(year, _EPIWEEKS[system]).totalweeks()


def week_start(year: int, week: int, system: WeekSystem) -> np.datetime64:
    """The Monday (ISO) or Sunday (MMWR) on which a numbered week begins."""
    if not 2 <= year <= 9998:
        raise InputError(f"{year} is not a year.", "Write the year with four digits.")
    last = weeks_in_year(year, system)
    if not 1 <= week <= last:
        raise InputError(
            f"{year}-W{week:02d} does not exist: {system.upper()} year {year} has {last} weeks.",
            "Correct the week, or name the right week system with --weeks iso or --weeks mmwr.",
        )
    return np.datetime64(Week(year, week, _EPIWEEKS[system]).startdate(), "D")


def week_of(day: date, system: WeekSystem) -> tuple[int, int]:
    """The week's year and number."""
    return Week.fromdate(day, _EPIWEEKS[system]).weektuple()


class Calendar(ABC):
    """A rule that cuts all time into numbered periods."""

    @property
    @abstractmethod
    def step(self) -> str:
        """The name of one period: day, week, fortnight, four-week, month, quarter or year."""

    @property
    @abstractmethod
    def per_year(self) -> float:
        """The mean number of periods in a year."""

    @abstractmethod
    def starts(self, numbers: ArrayLike) -> Dates:
        """The first day of each numbered period."""

    @abstractmethod
    def numbers(self, dates: ArrayLike) -> Ints:
        """The number of the period in which each date falls."""

    @property
    def weeks(self) -> WeekSystem | None:
        """The week system, if the periods are its weeks."""
        return None

    @property
    def unit(self) -> str:
        """The step as a noun for sentences."""
        return self.step if self.step in STEPS and "-" not in self.step else f"{self.step} period"

    def describe(self) -> str:
        return f"{self.unit}s"

    def label(self, number: int) -> str:
        """A period as people write it."""
        return str(self.starts(number))

    def edges(self, numbers: ArrayLike) -> Floats:
        """The instant at which each period begins, in decimal years."""
        return decimal_years(_integers(self.starts(numbers)))

    def lengths(self, numbers: ArrayLike) -> Floats:
        """Each period's length over the mean length: 1 except for months, quarters and years."""
        return np.ones(np.shape(numbers))

    def week_span(self, year: int, week: int) -> tuple[np.datetime64, np.datetime64]:
        """The first and last day of a numbered week, as this calendar's users mean it."""
        start = week_start(year, week, self.weeks or "iso")
        return start, start + 6 * DAY


@dataclass(frozen=True)
class DayCalendar(Calendar):
    """Periods of `days` days, one of which begins `anchor` days after 1970-01-01."""

    days: int
    anchor: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "anchor", int(self.anchor) % self.days)

    @property
    def step(self) -> str:
        return DAY_STEPS[self.days]

    @property
    def per_year(self) -> float:
        return DAYS_A_YEAR / self.days

    @property
    def weeks(self) -> WeekSystem | None:
        systems: dict[int, WeekSystem] = {_MONDAY: "iso", _SUNDAY: "mmwr"}
        return systems.get(self.anchor) if self.days == 7 else None

    def starts(self, numbers: ArrayLike) -> Dates:
        return _dates(_integers(numbers) * self.days + self.anchor)

    def numbers(self, dates: ArrayLike) -> Ints:
        return np.asarray((_integers(_dates(dates)) - self.anchor) // self.days)

    def describe(self) -> str:
        return f"{self.weeks.upper()} weeks" if self.weeks else super().describe()

    def label(self, number: int) -> str:
        if self.weeks is None:
            return super().label(number)
        year, week = week_of(date.fromisoformat(super().label(number)), self.weeks)
        return f"{year}-W{week:02d}"


@dataclass(frozen=True)
class MonthCalendar(Calendar):
    """Months, quarters or years. Fiscal ones begin `shift` months after the calendar's."""

    months: int
    shift: int = field(default=0, repr=False)

    @property
    def step(self) -> str:
        return MONTH_STEPS[self.months]

    @property
    def per_year(self) -> float:
        return 12 / self.months

    def starts(self, numbers: ArrayLike) -> Dates:
        return _dates((_integers(numbers) * self.months + self.shift).astype("datetime64[M]"))

    def numbers(self, dates: ArrayLike) -> Ints:
        months = _integers(_dates(dates).astype("datetime64[M]"))
        return np.asarray((months - self.shift) // self.months)

    def lengths(self, numbers: ArrayLike) -> Floats:
        days = _integers(self.starts(_integers(numbers) + 1) - self.starts(numbers))
        return np.asarray(days * self.per_year / DAYS_A_YEAR)

    def label(self, number: int) -> str:
        if self.shift:
            return super().label(number)
        year, month = divmod(int(number) * self.months, 12)
        suffix = {1: f"-{month + 1:02d}", 3: f"-Q{month // 3 + 1}", 12: ""}[self.months]
        return f"{year + 1970}{suffix}"


@dataclass(frozen=True)
class FixedCalendar(Calendar):
    """The same number of equal periods in every year, as in "always 52 rows a year".

    Period k (from 0) of year y has the number ``y * periods + k``. Its dates are nominal: the first
    begins on 1 January and the last takes the days left over, so nothing drifts.
    """

    periods: int

    @property
    def step(self) -> str:
        return _FIXED_STEPS.get(self.periods, f"1/{self.periods}-year")

    @property
    def per_year(self) -> float:
        return float(self.periods)

    def _offsets(self) -> Ints:
        return np.arange(self.periods) * 365 // self.periods

    def starts(self, numbers: ArrayLike) -> Dates:
        year, within = np.divmod(_integers(numbers), self.periods)
        return _dates(new_year(year) + self._offsets()[within] * DAY)

    def numbers(self, dates: ArrayLike) -> Ints:
        year = years_of(dates)
        day = _integers(_dates(dates) - new_year(year))
        return np.asarray(year * self.periods + np.searchsorted(self._offsets(), day, "right") - 1)

    def edges(self, numbers: ArrayLike) -> Floats:
        return np.asarray(_integers(numbers) / self.periods)

    def describe(self) -> str:
        return f"{self.unit}s, always {self.periods} a year"

    def label(self, number: int) -> str:
        year, within = divmod(int(number), self.periods)
        return f"{year}-W{within + 1:02d}" if self.periods == 52 else super().label(number)

    def week_span(self, year: int, week: int) -> tuple[np.datetime64, np.datetime64]:
        if not 1 <= week <= 52:
            raise InputError(
                f"{year}-W{week:02d} does not exist in data with {self.describe()}.",
                "Give a week from 1 to 52.",
            )
        start = np.datetime64(f"{year:04d}-01-01") + 7 * (week - 1) * DAY
        return start, start + 6 * DAY


DAILY = DayCalendar(1)
ISO_WEEKS = DayCalendar(7, _MONDAY)
MMWR_WEEKS = DayCalendar(7, _SUNDAY)
MONTHLY = MonthCalendar(1)
QUARTERLY = MonthCalendar(3)
YEARLY = MonthCalendar(12)


def calendar_named(step: str, weeks: WeekSystem = "iso") -> Calendar:
    """The usual calendar of a step. Weeks and their multiples begin on the system's weekday."""
    for days, name in DAY_STEPS.items():
        if name == step:
            return DayCalendar(days, _MONDAY if weeks == "iso" else _SUNDAY)
    for months, name in MONTH_STEPS.items():
        if name == step:
            return MonthCalendar(months)
    raise InputError(f"'{step}' is not a step.", f"Choose one of {', '.join(STEPS)}.")


def calendar_of(starts: ArrayLike) -> Calendar:
    """The coarsest calendar in which every one of these dates begins a period."""
    dates = np.unique(_dates(starts))
    anchor = int(_integers(dates[0]))
    candidates: list[Calendar] = [YEARLY, QUARTERLY, MONTHLY]
    for days, periods in ((28, 13), (14, 26), (7, 52)):
        candidates += [DayCalendar(days, anchor), FixedCalendar(periods)]
    for calendar in candidates:
        if np.array_equal(calendar.starts(calendar.numbers(dates)), dates):
            return calendar
    return DAILY
