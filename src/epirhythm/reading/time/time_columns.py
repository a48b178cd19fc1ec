"""Where a table keeps its time: down one or more columns, across the header, or both."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from epirhythm.core.calendars import week_of
from epirhythm.core.text import plural
from epirhythm.reading.options import Answer, Job, quoted
from epirhythm.reading.tables.table import Key, Table, combined
from epirhythm.reading.time.title_times import stated_period
from epirhythm.reading.time.week_edges import Mark, marks_that_fit
from epirhythm.reading.time.week_numbers import names_mmwr
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.time_labels import (
    UNITS,
    Stamp,
    interpret,
    is_year,
    parse,
    unit_named,
)

_FINE_TO_COARSE = ("day", "week", "fortnight", "slot", "month", "quarter", "decimal", "year")
_TIME_WORDS = (*UNITS.values(), words.START, words.END, words.ONSET, words.REPORT)


@dataclass(frozen=True)
class TimeField:
    """One column, or one header row, that tells part or all of the time."""

    position: int
    name: str
    kind: str
    has_year: bool
    has_month: bool = False
    season: bool = False

    @property
    def is_complete(self) -> bool:
        """Whether it alone names a period shorter than a year."""
        return self.has_year and self.kind != "year"


@dataclass(frozen=True)
class TimeLayout:
    """The columns (`down`) and header rows (`across`) to read the time from.

    Attributes:
        others: Further columns about time, which are neither counts nor regions.
        end: The column of each period's last day, where `down` gives its first.
        hint: Words that may name the week system.
        marks: Which days of the weeks that are numbered beside them the dates can be.
        stated: The one period of a table that has it only in its title.
    """

    down: tuple[TimeField, ...]
    across: tuple[TimeField, ...]
    others: set[int]
    end: int | None = None
    hint: str = ""
    stated: Stamp | None = None
    marks: set[Mark] | None = None


def is_time_name(name: str) -> bool:
    """Whether a name says nothing but a unit of time and words such as "start" or "report"."""
    return any(kind.covers(name, *_TIME_WORDS) for kind in UNITS.values())


def time_columns(table: Table, job: Job) -> list[TimeField]:
    """Every column that reads as time."""
    named = [table.find(name, "--time") for name in job.time if table.level(name) is None]
    taken = [job.count, job.denominator, job.region, job.sex, job.age, *job.sum_over, *job.each]
    reserved = {words.same(name) for name in (*taken, *job.driver) if name}
    fields = []
    for column in named or table.columns:
        name = table.names[column]
        edge = column in (0, len(table.names) - 1)
        if not named and (name in table.versions or words.same(name) in reserved):
            continue
        if not named and (words.AGE.within(name) or words.REGION.covers(name)):
            continue
        if not named and not table.is_text(column) and parse(name) is not None:
            continue
        if named or table.is_text(column) or unit_named(name) or (edge and _nameless(name)):
            field = _time_field(column, name, table.sample(column), bool(named) or _nameless(name))
            if named and field is None and not unit_named(name):
                # In a language that we do not know, how far the numbers go must tell their unit.
                field = _time_field(column, f"{name} (period)", table.sample(column), True)
            numeric = not named and not table.is_text(column)
            if field and not (numeric and (_is_measure(name) or _is_place(table, field))):
                fields.append(field)
            elif named:
                raise table.error(
                    f"The column '{name}' does not hold dates, weeks, months or years.",
                    "Name another with --time, or write the times like 2015-07-27 or 2015-W31.",
                )
    return fields


def _nameless(name: str) -> bool:
    return not name or words.ROW_NUMBER.covers(name) or name.startswith("column ")


def _is_measure(name: str) -> bool:
    """Whether a name mentions time but is that of a measure, like "Cases this week"."""
    if is_time_name(name) or words.ONSET.within(name):
        return False
    kinds = (words.CASES, words.RATE, words.STATISTIC, words.CUMULATIVE, words.BASE, words.OUTCOME)
    found = [token for token in words.tokens(name) if any(token in kind for kind in kinds)]
    current = "current" in words.tokens(name) and unit_named(name) != "year"
    return current or any(token not in words.FILLER for token in found)


def _is_place(table: Table, field: TimeField) -> bool:
    """Whether numbers that read as time are a place's counts, since they go up and down.

    SE and AR stand for week and year, but also for Sweden and Arkansas. Nor is Day County a time.
    """
    if (field.is_complete and field.kind != "decimal") or not field.name:
        return False
    if len(field.name) > 2:
        if is_time_name(field.name) or field.kind in ("year", "decimal"):
            return False
        if words.REGION.within(field.name):
            return True
        dated = [c for c in table.columns[:3] if table.is_text(c) and unit_named(table.names[c])]
        if not any(len(table.key(c).labels) == len(table) for c in dated):
            return False
    values = table.lexicon.values["."][table.codes[:1000, field.position]]
    if field.kind in ("year", "decimal") and is_year(np.nanmedian(np.r_[values, 0])):
        return False
    if len(field.name) > 2 and np.isnan(values).mean() > 0.1:
        return True
    steps = np.diff(values)
    if len(field.name) > 2 and field.kind == "day" and (steps == 0).mean() > 0.3:
        return True  # Each row has a date of its own, so its day would not stand still.
    even = (-1, 0, 1) if field.kind != "day" else (-7, -1, 0, 1, 7)
    return bool((values == 0).any() or np.isin(steps, even).sum() < 0.7 * steps.size)


def _time_field(position: int, name: str, labels: list[str], bare: bool) -> TimeField | None:
    """The column or header row, if at least half of its labels are times."""
    labels = [label for label in labels if label and not words.is_total(label)]
    found = [stamp for stamp in interpret(labels, name, bare) if stamp]
    if not (unit_named(name) or bare):
        found = [stamp for stamp in found if not stamp.worded]
    if not found or len(found) < len(labels) / 2:
        return None
    kind = usual_kind(found)
    stamp = next(stamp for stamp in found if stamp.kind == kind)
    return TimeField(position, name, kind, stamp.has_year, stamp.month is not None, stamp.season)


def usual_kind(stamps: list[Stamp]) -> str:
    """The finest kind that is no rarity. Yearly rows among monthly ones do not decide."""
    counts = Counter(stamp.kind for stamp in stamps)
    return next(kind for kind in _FINE_TO_COARSE if counts[kind] >= max(counts.values()) / 2)


def find_time_layout(table: Table, columns: list[TimeField], job: Job) -> TimeLayout:
    """Choose, among the `columns` that read as time and the header rows, those that date it."""
    unnamed = time_columns(table, Job()) if job.time else []
    others = {field.position for field in (*columns, *unnamed)}
    for column, name in enumerate(table.names):
        numbered = is_time_name(name) and len(name) > 3 and not table.is_text(column)
        if numbered or name in table.versions:
            others.add(column)
    across = _header_fields(table, columns, others, job)
    hint = " ".join([table.title, *(field.name for field in columns)])
    if complete := [field for field in across if field.is_complete]:
        return TimeLayout((), (complete[-1],), others)
    whole = [field for field in columns if field.is_complete]
    parts = _parts(table, [field for field in columns if not field.is_complete], across)
    if across:
        return TimeLayout(tuple(parts), tuple(across), others, hint=hint)
    rivals: list[tuple[TimeField, ...]] = [(field,) for field in whole]
    if parts and (not whole or (len(parts) > 1 and parts[-1].kind == "year")):
        rivals.append(tuple(parts))
    if not rivals and table.titled and (stated := stated_period(table, job)):
        return TimeLayout((), (), others, hint=hint, stated=stated)
    for column in () if rivals else filter(table.is_text, table.columns):
        if is_time_name(table.names[column]):
            raise table.origin.no_table(
                f"{quoted(table.sample(column)[:1])} under '{table.names[column]}' is not a date, "
                "week or month.",
                "Write the times like 2015-07-27 or 2015-W31, or name another column with --time.",
                int(table.lines[(table.codes[:, column] > 0).argmax()]),
            )
    if not rivals:
        raise table.origin.no_table(
            f"No column or header holds dates, weeks, months or years: {quoted(table.names)}.",
            "Name the column with --time, and write the times like 2015-07-27 or 2015-W31.",
        )
    starts = [field for field in whole if words.START.within(field.name) and field.kind == "day"]
    ends = [field for field in whole if words.END.within(field.name) and field.kind == "day"]
    if len(starts) == len(ends) == 1:
        return TimeLayout(tuple(starts), (), others, ends[0].position, hint)
    best = _finest(table, rivals)
    if best[0].kind == "year" and not job.time:
        _check_parts_of_year(table, best[0], others, job)
    others |= _restatements(table, best[0], job)
    weeks = [field for field in (*best, *columns) if field.kind == "week"]
    for day in whole if weeks and (best[0].kind == "week" or best[0] in whole) else ():
        if day.kind != "day" or (best[0].kind != "week" and day != best[0]):
            continue
        marks = _marks(table, weeks[0], day, hint)
        # Dates settle the week system, and the year of a week that straddles New Year.
        if marks or day == best[0]:
            return TimeLayout((day,), (), others, hint=hint, marks=marks)
    return TimeLayout(best, (), others, hint=hint)


def _stamp_at(table: Table, row: int, field: TimeField) -> Stamp | None:
    return interpret([table.lexicon[table.codes[row, field.position]]], field.name, True)[0]


def _restatements(table: Table, time: TimeField, job: Job) -> set[int]:
    """The columns, whatever their names, that give each row's time again as one number."""
    same, seen = np.ones(len(table.names), bool), set()
    for row in range(0, len(table), len(table) // 6 + 1) if time.is_complete else ():
        if stamp := _stamp_at(table, row, time):
            seen.add(stamp)
            same &= np.isin(table.lexicon.rough[table.codes[row]], _as_numbers(stamp))
    found = np.flatnonzero(same).tolist() if len(seen) > 1 else []
    return {column for column in found if not job.names(table.names[column])}


def _as_numbers(stamp: Stamp) -> list[int]:
    """The numbers by which a time is often written: 20200901, 202009, 202036, 44075 and so on."""
    if stamp.kind != "day":
        return [(stamp.year or 0) * 100 + (stamp.week or stamp.month or 0)] if stamp.year else []
    one, other, year = stamp.triple or (stamp.day or 0, stamp.month or 0, stamp.year or 0)
    numbers = []
    for day, month in ((one, other), (other, one)) if stamp.triple else ((one, other),):
        with suppress(ValueError):
            moment = date(year + 2000 * (year < 100), month, day)
            since = (moment - date(1970, 1, 1)).days
            weeks = (week_of(moment, "iso"), week_of(moment, "mmwr"))
            numbers += [int(moment.strftime(form)) for form in ("%Y%m%d", "%d%m%Y", "%Y%m")]
            numbers += [since + 25569, since * 86400, *(100 * y + week for y, week in weeks)]
    return numbers


def _check_parts_of_year(table: Table, year: TimeField, others: set[int], job: Job) -> None:
    """Ask whether numbers from 1 to 12 or 52 beside the years are months or weeks."""
    if len(table) <= len(table.key(year.position).labels):
        return
    for column, name in enumerate(table.names[:20]):
        if column in others or job.names(name) or role(name) != "unknown":
            continue
        if not table.has_numbers(column) or len((key := table.key(column)).labels) > 53:
            continue
        found, times = np.unique(table.rough(column), return_counts=True)
        # Counts can run from 1 to 12 too, but the small ones are then far the commonest.
        even = times[: found.size // 2].sum() < 3 * times[found.size // 2 :].sum()
        if found.size in (12, 52, 53) and even and (found == np.arange(found.size) + 1).all():
            unit = "months" if found.size == 12 else "weeks"
            answers = [
                Answer(unit, {"time": [year.name, name]}),
                Answer("something else", {"time": [year.name]}),
            ]
            raise table.origin.choice(
                f"'{name}' runs from 1 to {len(key.labels)}, as {unit} do.",
                "If they are, give --time for the year and again for this column; if not, only "
                "for the year.",
            ).among(answers, time=[year.name, "<COLUMN>"])


def _header_fields(
    table: Table, columns: list[TimeField], others: set[int], job: Job
) -> list[TimeField]:
    """The header rows that hold a part of the time which the columns do not."""
    values = np.array([c not in others and not table.is_text(c) for c in table.columns])
    timed = any(field.kind != "year" for field in columns)
    yearly = any(field.has_year for field in columns)
    fields = []
    for number, level in enumerate(table.levels):
        labels = level.kept(values).labels
        name = header_unit(level)
        field = _time_field(number, name, labels, bare=True)
        last = number == len(table.levels) - 1 and not table.split
        if field is None or (len(labels) < 2 and not field.is_complete and last):
            continue
        lone = all((s := parse(label)) is None or s.kind == "number" for label in labels)
        if field.is_complete:
            # Region codes can pass for yyyyww, and a lone date may be a caption.
            possible = not (timed and yearly) or (not lone and len(labels) > 1)
        elif field.kind == "year":
            possible = not yearly
        else:
            possible = not timed or field.kind == "day"
        if possible and not (lone and yearly and job.layout == "wide"):
            fields.append(field)
    return fields


def header_unit(level: Key) -> str:
    """A name under which the lone numbers of a header row can be read."""
    if unit_named(level.name):
        return level.name
    numbers = {label for label in level.labels if label.isdecimal()}
    run = len(numbers) >= 4 and all(int(label) <= 53 for label in numbers)
    return "period" if run else ""


def _parts(table: Table, fields: list[TimeField], across: list[TimeField]) -> list[TimeField]:
    """The columns that together tell the time, the finest first."""
    chosen: dict[str, TimeField] = {}
    for kind in _FINE_TO_COARSE:
        alike = [field for field in fields if field.kind == kind]
        alike = [field for field in alike if not words.BIRTH.within(field.name)]
        alike = [field for field in alike if not field.season] or alike
        alike = [field for field in alike if is_time_name(field.name)] or alike
        if len(alike) > 1 and kind == "year" and "week" in chosen:
            system = words.Words("iso* epi* mmwr* week*")
            alike = [field for field in alike if system.within(field.name)] or alike
        if alike and not any(field.kind == kind for field in across):
            chosen[kind] = _finest(table, [(field,) for field in alike])[0]
    kinds = {*chosen, *(field.kind for field in across)}
    day = chosen.get("day")
    if day and not day.has_month and "month" not in kinds:
        kinds.remove("day")
    finest = next((kind for kind in _FINE_TO_COARSE if kind in kinds), None)
    needed = {finest, "year", "month" if finest == "day" else None}
    return [field for kind, field in chosen.items() if kind in needed]


def _finest(table: Table, rivals: list[tuple[TimeField, ...]]) -> tuple[TimeField, ...]:
    """Of several ways to tell the time, the one from which the others follow."""
    if len(rivals) == 1:
        return rivals[0]
    codes = [combined(*(table.key(field.position).codes for field in rival)) for rival in rivals]
    most = max(size for _, size in codes)

    def merit(number: int) -> tuple[bool, bool, bool, int]:
        field = rivals[number][0]
        starts, ends = words.START.within(field.name), words.END.within(field.name)
        return codes[number][1] == most, starts or ends, field.kind != "day", -number

    best = max(range(len(rivals)), key=merit)
    if combined(*(code for code, _ in codes))[1] > most:
        names = [" with ".join(field.name for field in rival) for rival in rivals]
        error = table.which_column("be the time", names, "--time", 10)
        answers = [
            Answer(
                name, {"time": [field.name for field in reversed(rival)]}, plural(size, "period")
            )
            for name, rival, (_, size) in zip(names, rivals, codes, strict=True)
        ]
        answers.insert(0, answers.pop(best))
        events = {
            event: found[0]
            for event, kind in (("onset", words.ONSET), ("report", words.REPORT))
            if len(found := [name for name in names if kind.within(name)]) == 1
        }
        if len(set(events.values())) == 2 and all(len(rival) == 1 for rival in rivals):
            raise error.among([Answer("cases by their onset and report", events), *answers])
        raise error.among(answers, time=["<COLUMN>"])
    return rivals[best]


def _marks(table: Table, week: TimeField, day: TimeField, hint: str) -> set[Mark] | None:
    """Which days of the weeks that are numbered beside them the dates can be."""
    rows = range(0, len(table), len(table) // 50 + 1)
    pairs = [(_stamp_at(table, row, week), _stamp_at(table, row, day)) for row in rows]
    marks = marks_that_fit(pairs)
    when = next((when for _, when in pairs if when and when.year and when.month and when.day), None)
    if not (marks and len(marks) > 1 and when):
        return marks
    # In some years a Sunday has the same number as the end of an ISO week and the start of an MMWR.
    moment = np.datetime64(f"{when.year:04d}-{when.month:02d}-{when.day:02d}")
    if not np.is_busday(moment, "Sun"):
        return {"last"}
    return (
        {"first"}
        if names_mmwr(hint)
        else {"last"}
        if week.has_year or "iso" in words.tokens(hint)
        else marks
    )
