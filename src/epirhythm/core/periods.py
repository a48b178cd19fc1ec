"""An unbroken run of a calendar's periods, and finding a moment in it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from epirhythm.core.arrays import Bools, Dates, Floats, Ints
from epirhythm.core.calendars import DAY, Calendar
from epirhythm.core.errors import InputError, OptionError
from epirhythm.core.text import listing, plural

When = str | int | date
"""A year (2015), quarter ("2015-Q3"), month ("2015-07"), week ("2015-W31") or date."""

Span = tuple[np.datetime64, np.datetime64]
"""A first and a last day."""

_FEWEST_LEFT = 3
_SPAN_REMEDY = (
    "Write FROM/TO with a year, month, week or date that exists at each end, "
    "like 2020-03/2022-06 or 2020-W12/2022-W26."
)


@dataclass(frozen=True)
class Periods:
    """`size` consecutive periods of `calendar`, from the one numbered `first`."""

    calendar: Calendar
    first: int
    size: int

    @classmethod
    def starting(cls, calendar: Calendar, day: str | date, size: int) -> "Periods":
        return cls(calendar, int(calendar.numbers(np.datetime64(day, "D"))), size)

    @classmethod
    def covering(cls, calendar: Calendar, start: np.datetime64, end: np.datetime64) -> "Periods":
        """From the period that holds the day `start` to the one that holds `end`."""
        first, last = (int(calendar.numbers(day)) for day in (start, end))
        return cls(calendar, first, last - first + 1)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, rows: slice) -> "Periods":
        start, stop, _ = rows.indices(self.size)
        return Periods(self.calendar, self.first + start, max(stop - start, 0))

    def __str__(self) -> str:
        return f"{self.label(0)} to {self.label(self.size - 1)}"

    @property
    def numbers(self) -> Ints:
        return np.arange(self.first, self.first + self.size)

    @property
    def starts(self) -> Dates:
        """The first day of each period."""
        return self.calendar.starts(self.numbers)

    @property
    def ends(self) -> Dates:
        """The last day of each period."""
        return self.calendar.starts(self.numbers + 1) - DAY

    @property
    def middles(self) -> Floats:
        """Where each count sits: the middle of its period, in decimal years."""
        edges = self.calendar.edges(np.arange(self.first, self.first + self.size + 1))
        return (edges[:-1] + edges[1:]) / 2

    @property
    def lengths(self) -> Floats:
        """Each period's length over the mean length. Divide counts by it to compare months."""
        return self.calendar.lengths(self.numbers)

    @property
    def years(self) -> float:
        return self.size / self.calendar.per_year

    def label(self, row: int) -> str:
        return self.calendar.label(self.first + row)

    def rows(self, when: When) -> tuple[int, int]:
        """The first and last row that `when` names. They may lie outside the run.

        A span takes the periods whose middle it holds, which is how weeks belong to a year. A span
        that holds no middle takes the period it lies in.
        """
        return self.rows_between(*span_of(when, self.calendar))

    def rows_between(self, start: np.datetime64, end: np.datetime64) -> tuple[int, int]:
        """Like `rows`, for the span from one day to another."""
        around = Periods.covering(self.calendar, start, end)
        middles = around.starts + (around.ends - around.starts) // 2
        held = around.numbers[(middles >= start) & (middles <= end)]
        if held.size == 0:
            held = self.calendar.numbers([start + (end - start) // 2])
        return int(held[0]) - self.first, int(held[-1]) - self.first

    def from_to(self, from_: When | None, to: When | None) -> slice:
        """The rows from one time to another, both included. None leaves that end open."""
        start = 0 if from_ is None else max(self.rows(from_)[0], 0)
        return slice(start, self.size if to is None else max(self.rows(to)[1] + 1, 0))

    def within(self, spans: Iterable[When], weeks: Calendar | None = None) -> Bools:
        """Which periods lie in any of the spans of `--exclude`. Each must hold one of them.

        Weeks are those of this calendar, unless `weeks` gives another.
        """
        found = np.zeros(self.size, dtype=bool)
        for span in spans:
            first, last = self.rows_between(*days_of(span, weeks or self.calendar))
            if last < 0 or first >= self.size:
                raise InputError(
                    f"--exclude {span} lies outside the data.", f"Choose a span within {self}."
                )
            found[max(first, 0) : last + 1] = True
        return found

    def runs(self, chosen: Bools) -> list["Periods"]:
        """The unbroken runs of the chosen periods."""
        edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
        return [self[int(start) : int(stop)] for start, stop in edges.reshape(-1, 2)]

    def describe(self, chosen: Bools) -> str:
        """The chosen periods in words: "2020-W12 to 2022-W20 and 2023-W01"."""
        return listing(run if len(run) > 1 else run.label(0) for run in self.runs(chosen))

    def as_span(self) -> str:
        """The FROM/TO that names exactly these periods."""
        last = self.label(self.size - 1)
        return f"{self.label(0)}/{self.ends[-1] if last == str(self.starts[-1]) else last}"


def shifted(periods: Periods, by: int) -> Periods:
    """As many periods, so many later."""
    return Periods(periods.calendar, periods.first + by, periods.size)


def span_list(exclude: When | Iterable[When]) -> list[When]:
    """The argument `exclude`, which is one span or several, as a list."""
    return [exclude] if isinstance(exclude, When) else list(exclude)


def days_of(span: When, calendar: Calendar) -> Span:
    """The first and last day of "FROM/TO", or of a single year, quarter, month, week or date."""
    # A date may hold slashes of its own, so only one before a year divides the span.
    ends = re.split(r"/(?=\s*\d{4})", span) if isinstance(span, str) else [span]
    try:
        (start, _), (_, end) = span_of(ends[0], calendar), span_of(ends[-1], calendar)
    except InputError as error:
        raise InputError(f"--exclude {span}: {error.cause}", _SPAN_REMEDY) from None
    if len(ends) > 2:
        raise InputError(f"--exclude {span} has more than two ends.", _SPAN_REMEDY)
    if end < start:
        raise InputError(
            f"--exclude {span} ends before it begins.", f"Write it as {ends[-1]}/{ends[0]}."
        )
    return start, end


def last_day(when: When, calendar: Calendar) -> np.datetime64:
    """The last day of a year, quarter, month, week or date. Weeks are those of `calendar`."""
    return span_of(when, calendar)[1]


def check_enough_left(periods: Periods, excluded: Bools) -> None:
    """Refuse exclusions that leave no series. Each analysis has its own, higher, demand."""
    if excluded.any() and (left := int((~excluded).sum())) < _FEWEST_LEFT:
        raise InputError(
            f"--exclude leaves {left} of the {plural(len(periods), periods.calendar.unit)} from "
            f"{periods}, too few to analyse.",
            "Exclude a shorter span.",
        )


def span_of(when: When, calendar: Calendar) -> Span:
    """The first and last day of a year, quarter, month, week or date."""
    text = when.strftime("%Y-%m-%d") if isinstance(when, date) else str(when).strip().upper()
    if found := re.fullmatch(r"(\d{4})[- ]?W(\d{1,2})", text):
        return calendar.week_span(int(found[1]), int(found[2]))
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text):
        return _days(np.datetime64(f"{found[1]}-{3 * int(found[2]) - 2:02d}"), 3)
    if re.fullmatch(r"\d{4}([-/]\d{1,2}){0,2}", text):
        try:
            moment = np.datetime64("-".join(part.zfill(2) for part in re.split("[-/]", text)))
        except ValueError:
            pass
        else:
            return _days(moment, 1)
    raise OptionError(
        f"'{when}' is not a year, month, week or date.",
        "Write it like 2015, 2015-07, 2015-W31 or 2015-07-27.",
    )


def _days(first: np.datetime64, units: int) -> Span:
    """The first and last day of so many years, months or days, whichever `first` is given in."""
    after = first + np.array(units).astype(first.dtype.name.replace("datetime", "timedelta"))
    return first.astype("datetime64[D]"), after.astype("datetime64[D]") - DAY
