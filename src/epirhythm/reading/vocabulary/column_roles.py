"""What the name of a column of numbers says it holds: cases, a rate, a code or something else."""

from typing import Literal

from epirhythm.reading.vocabulary import words

Role = Literal["label", "aside", "cases", "stratum", "cumulative", "rate", "outcome", "unknown"]
_GROUP = words.Words("group grp band")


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
    if words.REGION.covers(name) or words.SUBJECT.covers(name):
        return "label"
    if words.is_rate(name) and not statistic:
        return "rate"
    if statistic or any(kind.within(name) for kind in (words.BASE, words.COVARIATE, words.REMARK)):
        return "aside"
    if words.CUMULATIVE.within(name):
        return "cumulative"
    if words.OUTCOME.within(name) or words.DISEASE.within(name):
        return "outcome"
    return "cases" if words.CASES.within(name) or words.TOTAL.within(name) else "unknown"
