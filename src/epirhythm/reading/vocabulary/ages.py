"""Age groups as people write them."""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.names import as_name
from epirhythm.reading.vocabulary.words import MONTHS, Words, plain

Span = tuple[float, float]
"""The ages from the first number up to, but not including, the second."""

_UNDER = Words("under unter less below younger lt moins menor* menos meno onder alle")
_FROM = Words("over older above more plus ge mehr alter mais mas oltre piu ouder ab")
_UP_TO = Words("le upto bis")
_A_YEAR = (
    (12, Words("month* m mo mos mth* monat* mois mes meses mesi")),
    (52, Words("week* w wk wks woche* semaine* semana* settiman*")),
    (365, Words("day* d tag tage jour* dia dias giorn*")),
)
_YEARS = Words("year* y yr yrs jahr* an ans ano* anni")


def _undated(label: str) -> str:
    """5-9 and 10-14 as they were before a spreadsheet made them 05-Sep and Oct-14."""
    if found := re.fullmatch(r"\d\d(\d\d)-(\d\d)-(\d\d)", label):
        year, month, day = map(int, found.groups())
        ends = (month, year) if day == 1 and year == month + 4 else (month, day)
    elif (found := re.fullmatch(r"(\d\d?)[-. ]+(\w+)\.?|(\w+)[-. ]+(\d\d?)", label)) and (
        name := plain(found[2] or found[3])
    ) in MONTHS:
        ends = MONTHS[name], int(found[1] or found[4])
    else:
        return label
    return f"{min(ends)}-{max(ends)}"


def _span(label: str) -> Span | None:
    if interval := re.fullmatch(r"([(\[\]])(-?\w+), ?(\w+)([)\]\[])", label):
        opens, low, high, closes = interval.groups()
        start = float(low) + (opens != "[") if low.isdecimal() else 0.0
        stop = float(high) + (closes == "]") if high.isdecimal() else np.inf
        return (start, stop) if start < stop else None
    label = _undated(label)
    found = re.findall(r"\d+(?:\.\d+)?", label)
    if not 1 <= len(found) <= 2 or label.startswith("-"):
        return None
    first, last = float(found[0]), float(found[-1])
    strict = re.search(r"<(?!\s*=)", label) or _UNDER.within(label)
    after = last + (not strict or bool(re.search(r"\d.*\b(and|or)\b", label)))
    if len(found) == 2:
        span = first, after
    elif strict or re.search("[<≤]", label) or _UP_TO.within(label):
        span = 0.0, after
    elif re.search(r"[+>≥]|[-–]$|以上", label) or _FROM.within(label):
        span = first + bool(re.search(r">(?!\s*=)", label)), np.inf
    else:
        span = np.floor(first), np.floor(first) + 1
    unit = re.sub(r"\d", " ", label)
    for number, name in _A_YEAR:
        if name.within(unit):
            if _YEARS.within(re.split(r"\d+", label)[1]) and len(found) == 2:
                span = first, first + 1  # as in "2 years 6 months"
            else:
                span = (
                    span[0] // number,
                    span[1] if _YEARS.within(unit) else np.ceil(span[1] / number),
                )
            break
    return span if span[0] < span[1] and span[0] <= 125 else None


def spans_of(labels: Iterable[object]) -> dict[object, Span]:
    """The ages that each label stands for; a label that names none is absent.

    In a set like 0-5, 5-10 the upper ends are taken as not included.
    """
    spans = {label: span for label in labels if (span := _span(as_name(label)))}
    ranges = sorted({span for span in spans.values() if span[1] - span[0] > 1})
    if len(ranges) > 1 and all(one[1] == other[0] + 1 for one, other in pairwise(ranges)):
        return {label: (low, max(high - 1, low + 1)) for label, (low, high) in spans.items()}
    return spans


def case_spans(ages: pd.Series) -> Floats:
    """A row for each case: the span of its age, or NaN."""
    codes, labels = pd.factorize(ages)
    spans = spans_of(labels)
    unknown = (np.nan, np.nan)
    return np.array([*(spans.get(label, unknown) for label in labels), unknown])[codes]
