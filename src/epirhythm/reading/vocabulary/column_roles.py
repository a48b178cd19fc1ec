"""What the name of a column of numbers says it holds: cases, a rate, a code or something else."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from epirhythm.reading.vocabulary import words

Role = Literal["label", "aside", "cases", "stratum", "cumulative", "rate", "outcome", "unknown"]
_GROUP = words.Words("group grp band")
_MEASURES = (
    *(words.CASES, words.OUTCOME, words.DISEASE, words.RATE, words.NEW, words.CUMULATIVE),
    *(words.BASE, words.STATISTIC),
)
_QUANTITIES = (words.MANY, words.OUTCOME, words.RATE, words.STATISTIC, words.TOTAL, words.BASE)


@lru_cache(maxsize=2**14)
def role(name: str) -> Role:
    """What a column of numbers is, by its name."""
    measures = (words.CASES, words.OUTCOME, words.DISEASE, words.RATE, words.WEEK, words.DAY)
    statistic = words.STATISTIC.covers(name) or (
        words.STATISTIC.within(name)
        and (any(kind.within(name) for kind in measures) or any(map(str.isdigit, name)))
    )
    if not name or (words.ROW_NUMBER.covers(name) and name[1:]) or words.COORDINATE.covers(name):
        return "aside"
    if words.is_stratum(name) and not words.is_rate(name):
        return "stratum"
    if words.CODE.within(name) or any(kind.covers(name, _GROUP) for kind in (words.AGE, words.SEX)):
        return "label"
    if words.AGE.within(name) and not any(kind.within(name) for kind in _QUANTITIES):
        return "label"
    if words.REGION.covers(name) or words.SUBJECT.covers(name):
        return "label"
    if words.is_rate(name) and not statistic:
        return "rate"
    base = words.BASE.within(name) and not words.POSITIVE.within(name)
    if statistic or base or words.COVARIATE.within(name) or words.REMARK.within(name):
        return "aside"
    if words.CUMULATIVE.within(name):
        return "cumulative"
    if "hospital" in words.tokens(name) and is_place_like(name) and not is_measure(name):
        # Hospital Road and St Mary's Hospital are places; only the other words can say otherwise.
        return (
            "outcome" if any(map(is_measure, {*words.tokens(name)} - {"hospital"})) else "unknown"
        )
    if words.OUTCOME.within(name) or words.DISEASE.within(name):
        return "outcome"
    return "cases" if words.CASES.within(name) or words.TOTAL.within(name) else "unknown"


def is_place_like(name: str) -> bool:
    """Whether a name is written as places are, and not as variables: Bath, but not inf_a or AH3."""
    coded = name.isupper() and " " not in name and any(map(str.isdigit, name))
    return bool(name) and not (name[0].islower() or "_" in name or coded)


def are_place_like(names: Sequence[str]) -> bool:
    """Whether most are written as places are, or all as codes of one shape, like DE11 and DE12."""
    shapes = {re.sub(r"\d", "0", name) for name in names}
    coded = len(shapes) == 1 and len(names) > 1
    return coded or sum(map(is_place_like, names)) >= 0.8 * len(names)


def is_measure(name: str) -> bool:
    """Whether a name says nothing but what is counted."""
    return len(name) > 1 and any(kind.covers(name, *_MEASURES) for kind in _MEASURES)


def case_merit(name: str) -> float:
    """How plainly a name says new cases: from 3 down to 0 for not at all, and -1 for otherwise."""
    if words.NOT_CASES.within(name) or role(name) in ("aside", "cumulative", "rate", "stratum"):
        return -1
    plain = (words.CASES, words.POSITIVE, words.TOTAL)
    if any(kind.covers(name, words.NEW, *plain) for kind in plain):
        # "Total cases" are often running totals.
        return 2 + words.NEW.within(name) - words.TOTAL.within(name) / 2
    return int(any(kind.within(name) for kind in (*plain, words.DISEASE)))


def likeliest(names: Sequence[str], merits: Sequence[float] = ()) -> tuple[list[int], bool]:
    """The positions of the names, those of new cases first, and whether the first is surely one.

    Of several diseases any is a right reading.
    """
    merits = merits or [case_merit(name) for name in names]
    order = sorted(range(len(names)), key=lambda at: -merits[at])
    best = [names[at] for at in order if merits[at] == merits[order[0]]]
    alone = len(best) == 1 and (merits[order[0]] > 1 or words.MANY.within(best[0]))
    diseases = {next(filter(words.DISEASE.within, words.tokens(name)), None) for name in best}
    apart = len(diseases - {None}) == len(best)
    return order, merits[order[0]] > 0 and (alone or apart)
