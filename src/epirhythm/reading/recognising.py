"""Whether a table has one row a case, or counts."""

from epirhythm.reading import words
from epirhythm.reading.clock import Hand, time_columns
from epirhythm.reading.job import Job
from epirhythm.reading.keys import repeated
from epirhythm.reading.measures import role
from epirhythm.reading.table import Table, combined


def is_line_list(table: Table, job: Job) -> bool:
    if job.layout is not None:
        return job.layout == "cases"
    if job.onset or job.report or job.count or job.sum_over:
        return bool(job.onset or job.report)
    hands = time_columns(table, job)
    if not hands or not any(hand.kind != "year" for hand in hands):
        return False
    times = {hand.position for hand in hands}
    others = [column for column in table.columns if column not in times]
    identifier = identifier_of(table)
    numeric = [c for c in others if not table.is_text(c) and table.names[c] and c != identifier]
    roles = {column: role(table.names[column]) for column in numeric}
    counts = [c for c in numeric if roles[c] in ("cases", "cumulative", "rate", "stratum")]
    if any(table.sample(column) != ["1"] for column in counts) or len(numeric) > 40:
        return False
    if any(
        words.CASES.covers(table.names[c]) for c in others if table.is_text(c) and c != identifier
    ):
        return False
    dated = [hand for hand in hands if hand.whole]
    personal = (
        len(dated) > 1
        or any(words.ONSET.within(hand.name) for hand in hands)
        or any(words.AGE.covers(table.names[c]) or words.SEX.covers(table.names[c]) for c in others)
        or identifier is not None
    )
    labels = [
        c for c in others if c != identifier and (table.is_text(c) or roles.get(c) == "label")
    ]
    first = [hand.position for hand in (dated[:1] or hands)]
    twice = repeated([table.key(column).codes for column in (*first, *labels)])
    if not counts and not any(
        roles[c] in ("unknown", "outcome") for c in filter(table.has_numbers, numeric)
    ):
        return personal or twice is not None
    if counts:
        return (
            (twice is not None
            and (personal or twice.mean() > 0.2))
            or (identifier is not None
            and personal)
        )
    when = repeated([table.key(column).codes for column in first])
    if when is None:
        return False
    individual = identifier is not None and not words.ROW_NUMBER.covers(table.names[identifier])
    unrelated = len(dated) > 1 and _unrelated(table, dated)
    return individual or unrelated or (personal and twice is not None and twice.mean() > 0.2)


def _unrelated(table: Table, hands: list[Hand]) -> bool:
    """Whether the dates are those of different events, not two labels of one period."""
    keys = [table.key(h.position) for h in hands if not words.END.within(h.name)]
    return bool(keys) and combined(*(k.codes for k in keys))[1] > max(len(k.labels) for k in keys)


def identifier_of(table: Table) -> int | None:
    """The column that numbers the cases."""
    for column, name in enumerate(table.names[:50]):
        plural_name = any(token in ("cases", "patients") for token in words.tokens(name))
        if words.PERSON.covers(name, words.CODE) and not plural_name:
            if len(table.key(column).labels) > max(0.9 * len(table), 2):
                return column
    return None
