"""Whether a table has one row a case, or counts."""

from epirhythm.reading.columns.regions_and_strata import repeated
from epirhythm.reading.options import Job
from epirhythm.reading.tables.table import Table, combined
from epirhythm.reading.time.time_columns import Hand, time_columns
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import role
from epirhythm.reading.vocabulary.numbers import Codes

_MANY = words.Words("cases casos casi falle count counts anzahl* antal* aantal* patients")
_MOST_NUMERIC = 40


def is_line_list(table: Table, job: Job) -> bool:
    if job.layout is not None:
        return job.layout == "cases"
    if job.onset or job.report or job.count or job.denominator or job.sum_over:
        return bool(job.onset or job.report)
    hands = time_columns(table, job)
    if all(hand.kind == "year" for hand in hands):
        return False
    identifier = identifier_of(table)
    skipped = {identifier, *(hand.position for hand in hands)}
    others = [column for column in table.columns if column not in skipped and table.names[column]]
    roles = {column: role(table.names[column]) for column in others if not table.is_text(column)}
    if any(_counts(table, column) for column in others) or len(roles) > _MOST_NUMERIC:
        return False
    dated = [hand for hand in hands if hand.whole]
    times = [table.key(hand.position).codes for hand in dated[:1] or hands]
    labels = [table.key(c).codes for c in others if roles.get(c, "label") == "label"]
    twice = repeated([*times, *labels])
    repeats = 0 if twice is None else int(twice.sum())
    often_twice = repeats > 0.2 * len(table)
    numbered = identifier is not None and not words.ROW_NUMBER.covers(table.names[identifier])
    personal = (
        identifier is not None
        or len(dated) > 1
        or any(words.ONSET.within(hand.name) for hand in hands)
        or any(kind.covers(table.names[c]) for c in others for kind in (words.AGE, words.SEX))
    )
    measures = [c for c in roles if roles[c] not in ("label", "aside") and table.has_numbers(c)]
    if not measures:
        # One row for each region and date is more likely a table that has lost its counts.
        return personal or repeats > 0
    if all(table.sample(column) == ["1"] for column in measures):
        return numbered or (often_twice and repeats > 3)
    if numbered or repeated(times) is None:
        return numbered
    if _unrelated(table, dated):
        if len(measures) == 1 and repeated([*labels, *_codes(table, dated)]) is None:
            raise table.choice(
                f"Each row may be one case, or have a count under '{table.names[measures[0]]}'.",
                "Give --layout cases, or name the count with --count.",
                layout="cases",
            )
        return True
    return personal and often_twice


def _counts(table: Table, column: int) -> bool:
    """Whether the name says plainly that the column counts cases, and they are not all 1."""
    name = table.names[column]
    if table.is_text(column):
        return _MANY.covers(name)
    plain = words.CASES.covers(name, words.TOTAL) or _MANY.within(name)
    return (plain or role(name) == "cumulative") and table.sample(column) != ["1"]


def _codes(table: Table, hands: list[Hand]) -> list[Codes]:
    return [table.key(hand.position).codes for hand in hands if not words.END.within(hand.name)]


def _unrelated(table: Table, hands: list[Hand]) -> bool:
    """Whether the dates are those of different events, not two labels of one period."""
    codes = _codes(table, hands)
    return len(codes) > 1 and combined(*codes)[1] > max(int(one.max()) + 1 for one in codes)


def identifier_of(table: Table) -> int | None:
    """The column that numbers the cases."""
    for column, name in enumerate(table.names[:50]):
        named = words.PERSON.covers(name, words.CODE) and not _MANY.within(name)
        if named and len(table.key(column).labels) > max(0.8 * len(table), 2):
            counted = name.lower() in ("case", "id") and table.has_numbers(column)
            if not counted or table.ascends(column):
                return column
    return None
