"""Ways of writing time that only a whole column gives away, rewritten as plain labels."""

import re
from datetime import date, timedelta

from epirhythm.reading.vocabulary import words

Rewriting = tuple[list[str], str] | None
"""The new labels and what is doubtful about them; None if the convention does not apply."""

_YEAR = re.compile(r"(?<![\d.])\d{4}(?!\d)|(?<=\d\.)\d{4}$")
_BUDDHIST = 543
_UTC = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d):(?:00|15|30)(?::00(?:\.0+)?)? ?(?:Z|UTC|\+00(?::?00)?)"
)
_NO_DATE = re.compile(
    r"(1899\D12\D3[01]|(000[01]|1753|1800|190[01]|1970)\D0?[01]\D0?[01]|9999\D\d\d?\D\d\d?"
    r"|(3[01]\D12|12\D3[01])\D(1899|9999)|0?[01]\D0?[01]\D(1753|1800|190[01]|1970|9999))([T ].*)?"
)
_WEEKDAYS = {"Bi": 0, "Wed": 2, "Thu": 3, "Sat": 5, "Sun": 6}
_DHIS2_WEEK = re.compile(r"([12]\d{3})(Bi|Wed|Thu|Sat|Sun)W(\d\d?)")
_DHIS2_PART = {2: re.compile(r"([12]\d{3})S([12])"), 6: re.compile(r"([12]\d{3})0([1-6])B")}


def respelled(labels: list[str]) -> tuple[list[str], list[str]]:
    """The labels as the rest of the reader knows them, and the doubts about that."""
    doubts: list[str] = []
    for convention in (_placeholders, _buddhist_era, _local_midnights, _dhis2_weeks, _dhis2_parts):
        if found := convention(labels):
            labels = found[0]
            doubts += filter(None, found[1:])
    return labels, doubts


def _placeholders(labels: list[str]) -> Rewriting:
    """Databases write 1900-01-01 and the like for no date. It is a date if others lie near it."""
    suspects = {label for label in labels if _NO_DATE.fullmatch(label)}
    if not suspects:
        return None
    years = {int(year) for t in labels if t not in suspects for year in _YEAR.findall(t)[:1]}
    none = {t for t in suspects if all(abs(int(_YEAR.findall(t)[0]) - y) > 15 for y in years)}
    return (["unknown" if t in none else t for t in labels], "") if years and none else None


def _buddhist_era(labels: list[str]) -> Rewriting:
    if not any(re.search(r"2[56]\d\d", label) for label in labels[:5]):
        return None
    years = [int(year) for label in labels for year in _YEAR.findall(label)]
    latest = date.today().year + _BUDDHIST + 1
    if len(years) < len(labels) / 2 or not all(2500 <= year <= latest for year in years):
        return None
    return (
        [_YEAR.sub(lambda year: str(int(year[0]) - _BUDDHIST), label) for label in labels],
        f"Took the years as those of the Buddhist era, and subtracted {_BUDDHIST}.",
    )


def _local_midnights(labels: list[str]) -> Rewriting:
    """East of Greenwich, midnight is the evening before in UTC, at two hours with summer time.

    Evening is from 21:00, or from 13:00 if the next day always begins a week or a month.
    """
    if not any(map(_UTC.fullmatch, labels[:5])):
        return None
    found = {label: match for label in labels if (match := _UTC.fullmatch(label))}
    hours = {int(match[2]) for match in found.values()}
    try:
        days = {t: date.fromisoformat(match[1]) + timedelta(1) for t, match in found.items()}
    except (ValueError, OverflowError):
        return None
    weekdays = {day.weekday() for day in days.values()}
    begins = len(days) > 2 and (weekdays in ({0}, {6}) or {d.day for d in days.values()} == {1})
    if max(hours) - min(hours) > 1 or min(hours) < (13 if begins else 21):
        return None
    return (
        [str(days.get(label, label)) for label in labels],
        "The times are evenings in UTC, and were taken as local midnight of the next day.",
    )


def _dhis2_weeks(labels: list[str]) -> Rewriting:
    """2021SunW1 and 2021BiW1. Week 1 is the one that holds 4 January."""
    if not any(map(_DHIS2_WEEK.fullmatch, labels[:5])):
        return None
    found = {label: match for label in labels if (match := _DHIS2_WEEK.fullmatch(label))}
    days = {}
    for label, match in found.items():
        fourth, length = date(int(match[1]), 1, 4), 14 if match[2] == "Bi" else 7
        first = fourth - timedelta((fourth.weekday() - _WEEKDAYS[match[2]]) % 7)
        if 0 <= (passed := length * (int(match[3]) - 1)) <= 364:
            days[label] = first + timedelta(passed)
    if len({day.toordinal() % length for day in days.values()}) > 1:
        # Fortnights begin anew after a year of 53 weeks.
        return [_DHIS2_WEEK.sub(r"\1 fortnight \3", label) for label in labels], ""
    return [str(days.get(label, label)) for label in labels], ""


def _dhis2_parts(labels: list[str]) -> Rewriting:
    """Half years, two months, and years that begin in a named month, such as 2021April."""
    if len({label[:4] for label in labels}) < 2 and not all(t.endswith("B") for t in labels):
        return None
    for size, pattern in _DHIS2_PART.items():
        if all(map(pattern.fullmatch, labels)):
            parts = [(int(label[:4]), int(label.rstrip("B")[-1])) for label in labels]
            return [f"{year + (part - 1) / size:.4f}" for year, part in parts], ""
    month = labels[0][4:] if labels else ""
    if month.lower() in words.MONTHS and all(t[:4].isdecimal() and t[4:] == month for t in labels):
        return [f"{label[:4]}/{int(label[:4]) + 1}" for label in labels], ""
    return None
