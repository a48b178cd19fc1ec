"""Where a table keeps its time: down one or more columns, across the header, or both."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np

from epirhythm.core.calendars import week_of
from epirhythm.core.text import plural
from epirhythm.reading.options import Answer, Job, NoTableError, quoted
from epirhythm.reading.tables.table import Key, Table, combined
from epirhythm.reading.time.title_times import stated_period
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.time_labels import Stamp, interpret, is_year, parse, unit_named

_FINE_TO_COARSE = ("day", "week", "fortnight", "slot", "month", "quarter", "decimal", "year")
_TIME_WORDS = (
    *(words.YEAR, words.SEASON, words.QUARTER, words.MONTH, words.WEEK, words.FORTNIGHT),
    *(words.DAY, words.DATE, words.TIME, words.START, words.END, words.ONSET, words.REPORT),
)


@dataclass(frozen=True)
class Hand:
    """One column, or one header row, that tells part or all of the time."""

    position: int
    name: str
    kind: str
    has_year: bool
    has_month: bool = False
    season: bool = False

    @property
    def whole(self) -> bool:
        """Whether it alone names a period shorter than a year."""
        return self.has_year and self.kind != "year"


@dataclass(frozen=True)
class Clock:
    """The columns (`down`) and header rows (`across`) to read the time from.

    Attributes:
        others: Further columns about time, which are neither counts nor regions.
        end: The column of each period's last day, where `down` gives its first.
        hint: Words that may name the week system.
        edge: Whether each date is known to be the "start" or the "end" of its period.
        stated: The one period of a table that has it only in its title.
    """

    down: tuple[Hand, ...]
    across: tuple[Hand, ...]
    others: frozenset[int]
    end: int | None = None
    hint: str = ""
    stated: Stamp | None = None
    edge: str = ""


def is_time_name(name: str) -> bool:
    return any(kind.covers(name, *_TIME_WORDS) for kind in _TIME_WORDS[:9])


def time_columns(table: Table, job: Job) -> list[Hand]:
    """Every column that reads as time."""
    named = [table.find(name, "--time") for name in job.time if table.level(name) is None]
    taken = [job.count, job.denominator, job.region, job.sex, job.age, *job.sum_over]
    reserved = {words.same(name) for name in taken if name}
    hands = []
    for column in named or table.columns:
        name = table.names[column]
        edge = column in (0, len(table.names) - 1)
        if not named and name in table.versions:
            continue
        if not named and (
            words.same(name) in reserved or words.AGE.within(name) or words.REGION.covers(name)
        ):
            continue
        if not named and not table.is_text(column) and parse(name) is not None:
            continue
        if named or table.is_text(column) or unit_named(name) or (edge and _nameless(name)):
            hand = _hand(column, name, table.sample(column), bool(named) or _nameless(name))
            if named and hand is None and not unit_named(name):
                # In a language that we do not know, how far the numbers go must tell their unit.
                hand = _hand(column, f"{name} (period)", table.sample(column), True)
            numeric = not named and not table.is_text(column)
            if hand and not (numeric and (_is_measure(name) or _is_place(table, hand))):
                hands.append(hand)
            elif named:
                raise table.error(
                    f"The column '{name}' does not hold dates, weeks, months or years.",
                    "Name another with --time, or write the times like 2015-07-27 or 2015-W31.",
                )
    return hands


def _nameless(name: str) -> bool:
    return not name or words.ROW_NUMBER.covers(name) or name.startswith("column ")


def _is_measure(name: str) -> bool:
    """ "Cases this week" and "Weekly rate" mention time but do not tell it."""
    if is_time_name(name) or words.ONSET.within(name):
        return False
    kinds = (words.CASES, words.RATE, words.STATISTIC, words.CUMULATIVE, words.BASE, words.OUTCOME)
    found = [token for token in words.tokens(name) if any(token in kind for kind in kinds)]
    current = "current" in words.tokens(name) and unit_named(name) != "year"
    return current or any(token not in words.FILLER for token in found)


def _is_place(table: Table, hand: Hand) -> bool:
    """SE and AR stand for week and year, but also for Sweden and Arkansas.

    Nor is Day County a time, or any name with other words over numbers that go up and down.
    """
    if (hand.whole and hand.kind != "decimal") or not hand.name:
        return False
    if len(hand.name) > 2:
        if is_time_name(hand.name) or hand.kind in ("year", "decimal"):
            return False
        if words.REGION.within(hand.name):
            return True
        dated = [c for c in table.columns[:3] if table.is_text(c) and unit_named(table.names[c])]
        if not any(len(table.key(c).labels) == len(table) for c in dated):
            return False
    values = table.lexicon.values["."][table.codes[:1000, hand.position]]
    if hand.kind in ("year", "decimal") and is_year(np.nanmedian(np.r_[values, 0])):
        return False
    steps = np.diff(values)
    even = (-1, 0, 1) if hand.kind != "day" else (-7, -1, 0, 1, 7)
    return bool((values == 0).any() or np.isin(steps, even).sum() < 0.7 * steps.size)


def _hand(position: int, name: str, labels: list[str], bare: bool) -> Hand | None:
    labels = [label for label in labels if label and not words.is_total(label)]
    found = [stamp for stamp in interpret(labels, name, bare) if stamp]
    if not (unit_named(name) or bare):
        found = [stamp for stamp in found if not stamp.worded]
    if not found or len(found) < len(labels) / 2:
        return None
    kind = usual_kind(found)
    stamp = next(stamp for stamp in found if stamp.kind == kind)
    return Hand(position, name, kind, stamp.has_year, stamp.month is not None, stamp.season)


def usual_kind(stamps: list[Stamp]) -> str:
    """The finest kind that is no rarity. Yearly rows among monthly ones do not decide."""
    counts = Counter(stamp.kind for stamp in stamps)
    return next(kind for kind in _FINE_TO_COARSE if counts[kind] >= max(counts.values()) / 2)


def find_clock(table: Table, columns: list[Hand], job: Job, titled: bool) -> Clock:
    """With `titled`, a table without times may take its period from its title."""
    others = {hand.position for hand in (time_columns(table, Job()) if job.time else [])}
    others |= {hand.position for hand in columns}
    others |= {c for c in table.columns if table.names[c] in table.versions}
    others |= {
        c
        for c in table.columns
        if is_time_name(table.names[c]) and len(table.names[c]) > 3 and not table.is_text(c)
    }
    across = _header_hands(table, columns, others, job)
    hint = " ".join([table.title, *(hand.name for hand in columns)])
    if any(hand.whole for hand in across):
        return Clock((), tuple(hand for hand in across if hand.whole)[-1:], frozenset(others))
    whole = [hand for hand in columns if hand.whole]
    parts = _parts(table, [hand for hand in columns if not hand.whole], across)
    if across:
        return Clock(tuple(parts), tuple(across), frozenset(others), hint=hint)
    rivals: list[tuple[Hand, ...]] = [(hand,) for hand in whole]
    if parts and (not whole or (len(parts) > 1 and parts[-1].kind == "year")):
        rivals.append(tuple(parts))
    if not rivals and titled and (stated := stated_period(table, job)):
        return Clock((), (), frozenset(others), hint=hint, stated=stated)
    for column in () if rivals else filter(table.is_text, table.columns):
        if is_time_name(table.names[column]):
            raise table.origin.error(
                NoTableError,
                f"{quoted(table.sample(column)[:1])} under '{table.names[column]}' is not a date, "
                "week or month.",
                "Write the times like 2015-07-27 or 2015-W31, or name another column with --time.",
                int(table.lines[(table.codes[:, column] > 0).argmax()]),
            )
    if not rivals:
        raise table.origin.error(
            NoTableError,
            f"No column or header holds dates, weeks, months or years: {quoted(table.names)}.",
            "Name the column with --time, and write the times like 2015-07-27 or 2015-W31.",
        )
    starts = [hand for hand in whole if words.START.within(hand.name) and hand.kind == "day"]
    ends = [hand for hand in whole if words.END.within(hand.name) and hand.kind == "day"]
    if len(starts) == len(ends) == 1:
        return Clock(tuple(starts), (), frozenset(others), ends[0].position, hint)
    best = rivals[0] if len(rivals) == 1 else _finest(table, rivals)
    if best[0].kind == "year" and not job.time:
        _check_parts_of_year(table, best[0], others, job)
    for day in whole if best[0].kind == "week" else ():
        # Dates settle the week system, and the year of a week that straddles New Year.
        if day.kind == "day" and (edge := _edge(table, best[0], day)):
            return Clock((day,), (), frozenset(others), edge=edge)
    return Clock(best, (), frozenset(others), hint=hint)


def _check_parts_of_year(table: Table, year: Hand, others: set[int], job: Job) -> None:
    """Beside years, numbers from 1 to 12 or 52 may be months or weeks, whatever they are called."""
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
            raise table.choice(
                f"'{name}' runs from 1 to {len(key.labels)}, as {unit} do.",
                "If they are, give --time for the year and again for this column; if not, only "
                "for the year.",
            ).among(
                [
                    Answer(unit, {"time": [year.name, name]}),
                    Answer("something else", {"time": [year.name]}),
                ],
                time=[year.name, "<COLUMN>"],
            )


def _header_hands(table: Table, columns: list[Hand], others: set[int], job: Job) -> list[Hand]:
    values = np.array([c not in others and not table.is_text(c) for c in table.columns])
    timed = any(hand.kind != "year" for hand in columns)
    yearly = any(hand.has_year for hand in columns)
    hands = []
    for number, level in enumerate(table.levels):
        labels = level.kept(values).labels
        name = header_unit(level)
        hand = _hand(number, name, labels, bare=True)
        if hand is None or (len(labels) < 2 and not hand.whole and number == len(table.levels) - 1):
            continue
        lone = all((s := parse(label)) is None or s.kind == "number" for label in labels)
        if hand.whole:
            # Region codes can pass for yyyyww, and a lone date may be a caption.
            possible = not (timed and yearly) or (not lone and len(labels) > 1)
        elif hand.kind == "year":
            possible = not yearly
        else:
            possible = not timed or hand.kind == "day"
        if possible and not (lone and yearly and job.layout == "wide"):
            hands.append(hand)
    return hands


def header_unit(level: Key) -> str:
    """A name under which the lone numbers of a header row can be read."""
    if unit_named(level.name):
        return level.name
    numbers = {label for label in level.labels if label.isdecimal()}
    run = len(numbers) >= 4 and all(int(label) <= 53 for label in numbers)
    return "period" if run else ""


def _parts(table: Table, hands: list[Hand], across: list[Hand]) -> list[Hand]:
    """The columns that together tell the time, the finest first."""
    chosen: dict[str, Hand] = {}
    for kind in _FINE_TO_COARSE:
        alike = [hand for hand in hands if hand.kind == kind]
        alike = [hand for hand in alike if not words.BIRTH.within(hand.name)]
        alike = [hand for hand in alike if not hand.season] or alike
        alike = [hand for hand in alike if is_time_name(hand.name)] or alike
        if len(alike) > 1 and kind == "year" and "week" in chosen:
            system = words.Words("iso* epi* mmwr* week*")
            alike = [hand for hand in alike if system.within(hand.name)] or alike
        if alike and not any(hand.kind == kind for hand in across):
            chosen[kind] = _finest(table, [(hand,) for hand in alike])[0]
    kinds = {*chosen, *(hand.kind for hand in across)}
    day = chosen.get("day")
    if day and not day.has_month and "month" not in kinds:
        kinds.remove("day")
    finest = next((kind for kind in _FINE_TO_COARSE if kind in kinds), None)
    needed = {finest, "year", "month" if finest == "day" else None}
    return [hand for kind, hand in chosen.items() if kind in needed]


def _finest(table: Table, rivals: list[tuple[Hand, ...]]) -> tuple[Hand, ...]:
    """Of several ways to tell the time, the one from which the others follow."""
    if len(rivals) == 1:
        return rivals[0]
    codes = [combined(*(table.key(hand.position).codes for hand in rival)) for rival in rivals]
    most = max(size for _, size in codes)

    def merit(number: int) -> tuple[bool, bool, bool, int]:
        hand = rivals[number][0]
        starts, ends = words.START.within(hand.name), words.END.within(hand.name)
        return codes[number][1] == most, starts or ends, hand.kind != "day", -number

    best = max(range(len(rivals)), key=merit)
    if combined(*(code for code, _ in codes))[1] > most:
        names = [" with ".join(hand.name for hand in rival) for rival in rivals]
        error = table.choice(
            f"More than one column could be the time: {quoted(names, 10)}.", "Choose with --time."
        )
        answers = [
            Answer(name, {"time": [hand.name for hand in reversed(rival)]}, plural(size, "period"))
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


def _edge(table: Table, week: Hand, day: Hand) -> str | None:
    """Whether the dates beside the week numbers are those weeks' "start" or "end"."""
    edges = {("iso", 0): "start", ("iso", 6): "end", ("mmwr", 6): "start", ("mmwr", 5): "end"}
    for row in range(0, len(table), len(table) // 50 + 1):
        number, when = (
            interpret([table.lexicon[table.codes[row, hand.position]]], hand.name, True)[0]
            for hand in (week, day)
        )
        if not (number and when and when.year and when.month and when.day):
            return None
        moment = date(min(max(when.year, 1900), 9000), when.month, when.day)
        weeks = {"iso": week_of(moment, "iso")[1], "mmwr": week_of(moment, "mmwr")[1]}
        edges = {
            (system, weekday): edge
            for (system, weekday), edge in edges.items()
            if (weeks[system], moment.weekday()) == (number.week, weekday)
        }
    return next(iter(edges.values()), None)
