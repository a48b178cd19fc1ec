"""The days that each value of a side table covers."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Dates, Ints
from epirhythm.core.calendars import DAILY, DAY, Calendar, DayCalendar
from epirhythm.core.errors import InputError
from epirhythm.core.periods import span_of
from epirhythm.reading.options import ChoiceError, Job
from epirhythm.reading.tables.table import Table
from epirhythm.reading.time import dates
from epirhythm.reading.time.calendar import timeline
from epirhythm.reading.time.row_times import Timing, filled_down, timing_of
from epirhythm.reading.time.time_columns import (
    TimeField,
    TimeLayout,
    find_time_layout,
    is_time_name,
    time_columns,
)
from epirhythm.reading.time.week_numbers import names_mmwr
from epirhythm.reading.vocabulary import words

_REMEDY = (
    "The first column is the time, like 2015, 2015-07, 2015-W31 or 2015-07-27; or the first two "
    "are 'year' and 'month' or 'week'."
)
_LEAST_YEAR = 1000
_FEWEST_DATED = 0.85
_FEWEST_GAPS, _LEAST_GAP, _MOSTLY_EVEN = 5, 3, 0.7


@dataclass(frozen=True, eq=False)
class Spans:
    """The times of a table.

    Attributes:
        table: Its rows that have a time.
        codes: For each row, and each of any `dated` columns, a position in `starts` and `ends`.
        step: What one value covers, as a noun.
        timelike: The columns that are about time.
        dated: The columns whose header gives their time, as in a row a year and a column a month.
        remark: How the dates were understood, if they leave that open.
    """

    table: Table
    codes: Ints
    starts: Dates
    ends: Dates
    step: str
    timelike: set[int]
    dated: tuple[int, ...] = ()
    remark: str = ""


def spans_in(table: Table, calendar: Calendar, job: Job, instants: bool) -> Spans:
    """Read the times as those of counts are read. `calendar` is the counts'.

    With `instants` a date is one day, however far off the next is.
    """
    try:
        fields = time_columns(table, job)
        whole = filled_down(table, fields, job)
        layout = _layout(whole, fields, job)
        timing = timing_of(whole, layout, job)
        spans = replace(
            _of_stamps(timing, calendar, job, instants), timelike=_timelike(whole, layout)
        )
        if len(spans.table) < _FEWEST_DATED * len(table):
            spans = _as_labelled(table, calendar) or spans
    except InputError as error:
        asks = isinstance(error, ChoiceError)
        if asks or (labelled := _as_labelled(table, calendar)) is None:
            raise InputError(error.cause, _REMEDY, error.file, error.line) from None
        spans = labelled
    return _until_the_next(spans) if spans.step == "day" and not instants else spans


def _layout(table: Table, fields: list[TimeField], job: Job) -> TimeLayout:
    """Where the time stands. No option can settle a doubt, so the first columns are taken."""
    try:
        return find_time_layout(table, fields, job)
    except ChoiceError as error:
        offered = [tuple(one.options["time"]) for one in error.answers if "time" in one.options]
        if not offered:
            raise
        job = replace(job, time=min(offered, key=lambda names: table.find(names[0], "--time")))
        return find_time_layout(table, time_columns(table, job), job)


def _timelike(table: Table, layout: TimeLayout) -> set[int]:
    """The columns about time, but for measurements with such a name, as t or day_length."""
    return {field.position for field in layout.down} | {
        column
        for column in layout.others
        if (is_time_name(table.names[column]) and len(table.names[column]) > 1)
        or not table.has_numbers(column)
        or np.nanmin(table.rough(column)) > _LEAST_YEAR
    }


def _of_stamps(timing: Timing, calendar: Calendar, job: Job, instants: bool) -> Spans:
    stamps, clues = timing.stamps, timing.clues
    table, codes, dated = timing.table, timing.codes.astype(np.int64), tuple(timing.columns)
    own_system = names_mmwr(timing.hint) or "iso" in words.tokens(timing.hint)
    if stamps[0].kind == "week" and calendar.step == "week" and not own_system:
        with suppress(InputError):  # Weeks are numbered as the counts' are, if they can be.
            if not any(stamp.season or (stamp.year or 0) < 1000 for stamp in stamps):
                weeks = [calendar.week_span(s.year or 0, s.week or 0) for s in stamps]
                starts, ends = np.array(weeks).T
                return Spans(table, codes, starts, ends, "week", set(), dated)
    # Only weeks, their multiples and fiscal periods leave open where a period begins.
    open_edges = getattr(calendar, "days", 0) > 1 or getattr(calendar, "shift", 0)
    if stamps[0].kind == "day" and not clues.mark and open_edges:
        days = dates.days_of(stamps, timing.error_at, job)
        days = days[~np.isnat(days)]
        for mark, first in (("first", days), ("last", days + DAY)):
            if (calendar.starts(calendar.numbers(first)) == first).all():
                job = replace(job, dates_mark=mark)
    # A table with a row a month and a column a day has cells for days that do not exist.
    spare = np.full(len(stamps), bool(timing.columns))
    line = timeline(stamps, timing.error_at, job, timing.hint, spare, clues, instants)
    starts, ends = line.starts, line.calendar.starts(line.numbers + 1) - DAY
    remark, own = "", line.calendar
    if stamps[0].kind == "day" and isinstance(own, DayCalendar) and own.days > 1:
        last = (dates.days_of(stamps, timing.error_at, job) == ends).mean() > 0.5
        remark = f"Took each date of the drivers as the {'last' if last else 'first'} day of its "
        remark += f"{own.unit}; a header with the word '{'start' if last else 'end'}' changes that."
    codes = np.where(np.broadcast_to(line.void, starts.shape)[codes], -1, codes)
    return Spans(table, codes, starts, ends, own.unit, set(), dated, remark)


def _as_labelled(table: Table, calendar: Calendar) -> Spans | None:
    """The first column as years, months, weeks and dates, which may be mixed; None if it is not."""
    first, *rest = [c for c in table.columns if not words.REGION.covers(table.names[c])] or [0]
    if rest and is_time_name(table.names[rest[0]]):
        return None
    key = table.key(first)
    try:
        starts, ends = np.array([span_of(label, calendar) for label in key.labels]).T
    except InputError:
        return None
    longest = int((ends - starts).astype(np.int64).max()) + 1
    step = {1: DAILY.unit, 7: "week", 31: "month", 92: "quarter"}.get(longest, "year")
    return Spans(table, key.codes.astype(np.int64)[:, None], starts, ends, step, {first})


def _until_the_next(spans: Spans) -> Spans:
    """Dates that are evenly several days apart, as dekads are, each last until the next."""
    days = np.unique(spans.starts)
    gaps = np.diff(days).astype(np.int64)
    if gaps.size < _FEWEST_GAPS or (usual := int(np.median(gaps))) < _LEAST_GAP:
        return spans
    if (np.abs(gaps - usual) <= usual / 4).mean() < _MOSTLY_EVEN:
        return spans
    lengths = np.append(np.where(gaps < 1.5 * usual, gaps, usual), usual)
    ends = spans.starts + (lengths[np.searchsorted(days, spans.starts)] - 1) * DAY
    remark = f"The drivers' dates are about {usual} days apart, and each was taken as a first day."
    return replace(spans, ends=ends, step=f"{usual}-day period", remark=remark)
