"""From all the time labels of the files to one calendar."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Bools, Dates, Floats, Ints
from epirhythm.core.calendars import (
    DAILY,
    MONTHLY,
    QUARTERLY,
    YEARLY,
    Calendar,
    DayCalendar,
    FixedCalendar,
    dates_of,
)
from epirhythm.core.errors import InputError
from epirhythm.reading.options import Job
from epirhythm.reading.time import dates
from epirhythm.reading.time.week_numbers import Blame, Timeline, weekly
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.time_labels import Stamp

_BY_MONTHS: dict[int, Calendar] = {1: YEARLY, 4: QUARTERLY, 12: MONTHLY}
_NO_SUCH_DAY = "There is no such day."


def timeline(
    stamps: list[Stamp], idle: Bools, hint: str, blame: Blame, job: Job, daily: bool = False
) -> Timeline:
    """The period of each stamp. All are of one kind and have a year; `daily` ones are days."""
    kind = stamps[0].kind
    if kind == "day":
        days = dates.days_of(stamps, blame, job)
        void = np.isnat(days)
        if (wrong := void & ~idle).any() or void.all():
            raise blame(int(wrong.argmax()), _NO_SUCH_DAY, "Correct it, or give --date-order.")
        void |= _strays(np.where(void, np.nanmax(days), days), blame, job)
        days = np.where(void, days[~void][0], days)
        if daily:
            return Timeline(DAILY, DAILY.numbers(days), void=void)
        ending = False if words.START.within(hint) else words.END.within(hint) or None
        return replace(dates.dated(days, ending, blame, job), void=void)
    if kind == "decimal":
        written = np.array([float(stamp.decimal or 0) for stamp in stamps])
        given = np.floor(written).astype(np.int64)
    else:
        given = np.array([stamp.year for stamp in stamps], np.int64)
    years = dates.full_years(given, job)
    if (years != given).all():
        dates.note_century(years, job)
    void = _strays((years - 1970).astype("datetime64[Y]").astype("datetime64[D]"), blame, job)
    years = np.where(void, years[~void][0], years)
    if kind == "decimal":
        places = max(len((stamp.decimal or "").partition(".")[2]) for stamp in stamps)
        line = _decimal(years + written % 1, 0.5 * 10.0**-places + 1e-4, blame, job)
    else:
        parts = np.array([1 if kind == "year" else getattr(s, kind) for s in stamps], np.int64)
        seasons = np.array([stamp.season for stamp in stamps])
        if seasons.any():
            years = years + (seasons & _second_year(years, parts, kind, blame, job))
        line = _numbered(years, parts, kind, idle | void, hint, blame, job)
    return replace(line, void=void if line.void is None else void | line.void)


def first_days(stamps: list[Stamp | None]) -> Floats:
    """The day, from 1970, on which each stamp's period begins; NaN for one that names none."""
    known = [stamp for stamp in stamps if stamp and stamp.has_year and stamp.kind != "year"]
    known = [stamp for stamp in known if stamp.kind == known[0].kind]

    def blame(_: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy)

    if not known:
        return np.full(len(stamps), np.nan)
    if known[0].kind == "day":
        starts = dates.days_of(known, blame, Job(), regular=False)
    else:
        line = timeline(known, np.zeros(len(known), bool), "", blame, Job())
        starts = line.calendar.starts(line.numbers)
    days = dict(zip(known, np.where(np.isnat(starts), np.nan, starts.astype(int)), strict=True))
    return np.array([days.get(stamp, np.nan) if stamp else np.nan for stamp in stamps])


def _strays(days: Dates, blame: Blame, job: Job) -> Bools:
    dates.check_era(days, blame)
    stray = dates.strays(days)
    if stray.any() and ((wrong := stray & ~dates.outside(days, job)).any() or stray.all()):
        years = days.astype("datetime64[Y]").astype(np.int64) + 1970
        at = int((wrong if wrong.any() else stray).argmax())
        raise blame(
            at,
            f"The year {years[at]} looks mistyped"
            + ("." if stray.all() else f": the others run from {years[~stray].min()} to ")
            + ("" if stray.all() else f"{years[~stray].max()}."),
            "Correct it, or leave it out with --from or --to.",
        )
    return stray


def _second_year(years: Ints, parts: Ints, kind: str, blame: Blame, job: Job) -> Bools:
    """Which weeks or months of a season such as 2019/20 fall in its second year."""
    if kind == "year":
        job.note("Each season was dated by the year in which it begins.")
        return np.zeros(years.size, bool)
    distinct = np.unique(parts)
    gaps = np.diff(distinct)
    fullest = parts[years == np.bincount(years).argmax()]
    start = distinct[gaps.argmax() + 1] if gaps.max(initial=0) > 4 else fullest[0]
    if start == distinct[0]:
        raise blame(
            0,
            f"The {kind} in which a season begins cannot be told.",
            "List each season in order of time, or give calendar years.",
        )
    job.note(f"Took each season to begin in {kind} {start} of its first year.")
    return np.asarray(parts < start)


def _numbered(
    years: Ints, parts: Ints, kind: str, idle: Bools, hint: str, blame: Blame, job: Job
) -> Timeline:
    sizes = {"year": 1, "quarter": 4, "month": 12, "fortnight": 26, "week": 52}
    size = sizes.get(kind, int(parts.max()))
    if kind == "slot":
        known = size in (4, 12, 13, 24, 26) and np.unique(parts).size == size
        if not known and not 26 < size <= 53:
            raise blame(
                int(parts.argmax()),
                f"Periods numbered up to {size} could be weeks or months.",
                "Write 'week' or 'month' in their header.",
            )
        size = size if known else 52
        job.note(f"The periods are numbered up to {parts.max()}, so a year was given {size}.")
    if size == 52:
        return weekly(years, parts, idle, hint, blame, job)
    if kind == "fortnight" and (added := parts == 27).any():
        job.note("Each 27th fortnight, which is a week 53, was added to the 26th.")
        numbers = years * size + np.minimum(parts, size) - 1
        return Timeline(FixedCalendar(size), numbers, added=added)
    if (wrong := (parts < 1) | (parts > size)).any():
        raise blame(int(wrong.argmax()), f"A year has periods 1 to {size} only.", "Correct it.")
    if size in _BY_MONTHS:
        return Timeline(_BY_MONTHS[size], (years - 1970) * size + parts - 1)
    return Timeline(FixedCalendar(size), years * size + parts - 1)


def _decimal(times: Floats, error: float, blame: Blame, job: Job) -> Timeline:
    """Years with fractions, which may mark the start, the middle or the end of each period."""
    distinct = np.unique(times)
    gaps = np.diff(distinct) if distinct.size > 1 else np.ones(1)
    step = float(gaps[gaps < 1.5 * np.median(gaps) + error].mean())
    size = max(round(1 / step), 1)
    first, last = distinct[0] % 1, distinct[-1] % 1
    ends = abs(first - step) < error + step / 20 and last < error
    for phase, place in ((1.0, "end") if ends else (0.0, "start"), (0.5, "middle")):
        years = np.floor(times + (step / 2 - phase * step)).astype(np.int64)
        parts = np.zeros(times.size, np.int64)
        for year in np.unique(years):
            here = years == year
            for periods in (52, 53) if size in (52, 53) else (size,):
                exact = (times[here] - year) * periods - phase
                if np.abs(exact - np.round(exact)).max() <= error * periods:
                    parts[here] = np.round(exact) + 1
                    break
        if parts.all() and size <= 53:
            job.note(f"Read the times as decimal years, each marking the {place} of its period.")
            if size in (52, 53):
                return weekly(years, parts, np.zeros(times.size, bool), "", blame, job)
            calendar = _BY_MONTHS.get(size, FixedCalendar(size))
            return Timeline(calendar, (years - 1970 * (size in _BY_MONTHS)) * size + parts - 1)
    job.note("Read the times as decimal years, each marking the start of its period.")
    if size in _BY_MONTHS:
        return Timeline(_BY_MONTHS[size], _BY_MONTHS[size].numbers(dates_of(times + step / 4)))
    days = round(step * 365.25)
    steps = np.round(gaps / step).astype(np.int64)
    if days not in (1, 7, 14, 28) or not steps.all() or np.abs(gaps / step - steps).max() > 0.45:
        raise blame(0, "These decimal years are not evenly spaced.", "Give dates instead.")
    start = dates_of(distinct[0] + min(error, 0.001))
    calendar = DAILY if days == 1 else DayCalendar(days, int(start.astype(np.int64)))
    offsets = np.concatenate([[0], np.cumsum(steps)])[np.searchsorted(distinct, times)]
    return Timeline(calendar, calendar.numbers(start) + offsets)
