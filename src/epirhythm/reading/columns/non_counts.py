"""Columns among those of a wide table whose numbers show that they are no region's counts."""

from contextlib import suppress
from datetime import date

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import week_of
from epirhythm.reading.time.row_times import Moments
from epirhythm.reading.vocabulary.time_labels import Stamp, is_year

_FEWEST_ROWS = 12
_MOST_ROWS = 1000
_EDGE = 20


def impostors(moments: Moments, columns: list[int]) -> list[int]:
    """Row numbers, years, weeks, populations, and rates or means beside counts.

    People add such columns at either end of a table, so only those are tried.
    """
    table = moments.table
    if len(table) < _FEWEST_ROWS:
        return []
    rows = slice(None, None, len(table) // _MOST_ROWS + 1)
    tried = list(dict.fromkeys(columns[:_EDGE] + columns[-_EDGE:]))
    point, comma = (table.lexicon.values[mark][table.codes[rows][:, tried]].T for mark in ".,")
    # Where 1.234 can be read either way, it is no sign of a fraction.
    values = np.fmax(point, comma)
    times = np.broadcast_to(moments.codes[:, 0], len(table))[rows]
    parts = np.array([_parts(moments.stamps[at]) for at in times], float).T
    known = [series[np.isfinite(series)] for series in values]
    noisy = list(map(_noisy, known))
    broken = [one.size >= _FEWEST_ROWS / 2 and (one % 1 > 0).mean() > 0.5 for one in known]
    whole = sum(varies and not (one % 1).any() for varies, one in zip(noisy, known, strict=True))
    if not any(noisy):
        return []
    return [
        column
        for column, series, one, fractions in zip(tried, values, known, broken, strict=True)
        if _tells_time(series, parts)
        or (fractions and whole >= sum(broken))
        or _steady(one)
        or (one.size == len(table) and _numbers_rows(one))
    ]


def _parts(stamp: Stamp) -> tuple[int | None, ...]:
    """The year, the month and the week in both systems."""
    year = stamp.triple[2] if stamp.triple else stamp.year
    weeks = stamp.week, stamp.week
    if stamp.year and is_year(stamp.year) and stamp.month and stamp.day:
        with suppress(ValueError):
            day = date(stamp.year, stamp.month, stamp.day)
            weeks = week_of(day, "iso")[1], week_of(day, "mmwr")[1]
    return year, stamp.month, *weeks


def _tells_time(series: Floats, parts: Floats) -> bool:
    """Nearly always, since years and weeks disagree around New Year."""
    telling = np.unique(series).size > 5 or is_year(series[0])
    return bool(telling and ((series == parts).mean(axis=1) > 0.9).any())


def _noisy(series: Floats) -> bool:
    """Whether it goes up and down, as counts do. Running totals can stand still or rise by ones."""
    steps = np.diff(series)
    both = min((steps > 0).sum(), (steps < 0).sum()) > steps.size / 5
    return bool(both and np.unique(series).size > 5 and not _numbers_rows(series))


def _numbers_rows(series: Floats) -> bool:
    """Consecutive numbers, each once, in any order."""
    return bool((np.diff(np.sort(series)) == 1).all())


def _steady(series: Floats) -> bool:
    """Large numbers that change once in many rows, as populations do and counts never."""
    enough = series.size >= _FEWEST_ROWS and series.min() >= 1000
    return bool(enough and np.unique(series).size <= series.size / 10 + 1)
