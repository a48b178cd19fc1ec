"""Columns among those of a wide table whose numbers show that they are no region's counts."""

from contextlib import suppress
from datetime import date

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import week_of
from epirhythm.reading.tables.table import Table
from epirhythm.reading.time.row_times import Timing
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.column_roles import is_measure
from epirhythm.reading.vocabulary.time_labels import Stamp, is_year

_FEWEST_ROWS = 12
_MOST_ROWS = 1000
_EDGE = 20


def non_count_columns(timing: Timing, columns: list[int]) -> list[int]:
    """The columns that hold row numbers, years, weeks, populations, or rates beside counts.

    People add such columns at either end of a table, so only those are tried.
    """
    table = timing.table
    if len(table) < _FEWEST_ROWS:
        return []
    rows = slice(None, None, len(table) // _MOST_ROWS + 1)
    tried = _outermost(columns)
    values = table.rough(tried, rows).T
    times = np.broadcast_to(timing.codes[:, 0], len(table))[rows]
    parts = np.array([_date_parts(timing.stamps[at]) for at in times], float).T
    known = [series[np.isfinite(series)] for series in values]
    # Sparse counts show no noise to go by, but they are whole and not all the same.
    whole = sum(
        bool(one.size and np.ptp(one) and not (one % 1).any() and not _look_like_populations(one))
        for one in known
    )
    fractional = [_has_fractions(one[one != 0]) for one in known]
    if not any(map(_noisy, known)) and not (any(fractional) and whole):
        # A running total may stand still too, but seldom far above all others and from the start.
        tops = np.array([one.max(initial=0) for one in known])
        top = int(tops.argmax())
        still = _look_like_populations(known[top]) and not np.ptp(known[top])
        return [tried[top]] if still and (tops > tops[top] / 2).sum() == 1 else []
    return [
        column
        for column, series, one, fractions in zip(tried, values, known, fractional, strict=True)
        if _tells_time(series, parts)
        or (fractions and whole >= sum(fractional))
        or _look_like_populations(one)
        or (_is_monotonic(one) and is_running_sum(table, column, columns))
        or (one.size == len(table) and _numbers_rows(one))
    ]


def are_measures(table: Table, columns: list[int], texts: list[int], place_like: bool) -> bool:
    """Whether the columns show signs of being different things, and not one in several places.

    Columns that are named as places are, only their numbers can give away.
    """
    values = table.rough(_outermost(columns), slice(None, None, len(table) // _MOST_ROWS + 1)).T
    known = [series[np.isfinite(series)] for series in values]
    whole, fractional = sum(map(_look_like_counts, known)), sum(map(_has_fractions, known))
    if fractional > whole > 0:
        return True
    if place_like:
        return False
    told = sum(is_measure(table.names[column]) for column in columns)
    if (fractional > 1 and whole > 1) or told > len(columns) / 20:
        return True
    # In a table that names its one place in a column, a word within the names is enough.
    placed = any(words.REGION.within(table.names[column]) for column in texts)
    kinds = (words.MANY, words.OUTCOME, words.DISEASE, words.RATE, words.BASE, words.COVARIATE)
    hinted = sum(any(kind.within(table.names[c]) for kind in kinds) for c in columns)
    return placed and hinted > len(columns) / 4


def all_vary(table: Table, columns: list[int]) -> bool:
    """Whether every column holds whole numbers that go up and down."""
    values = table.rough(columns, slice(_MOST_ROWS)).T
    known = [series[np.isfinite(series)] for series in values]
    rising = any(is_running_sum(table, column, columns) for column in columns)
    return not rising and all(
        _look_like_counts(series) and np.unique(series).size > 15 for series in known
    )


def is_running_sum(table: Table, column: int, others: list[int]) -> bool:
    """Whether a column rises from row to row by the value of another, or by their sum."""
    others = [other for other in others if other != column]
    if len(table) < _FEWEST_ROWS or not others:
        return False
    rows = slice(_MOST_ROWS)
    own, parts = table.rough(column, rows), table.rough(others, rows)
    parts = np.c_[parts[:, :_EDGE], np.nansum(parts, axis=1)]
    # The rows may be in either order of time, and those of the regions may take turns.
    for lag in range(1, min(len(own) // 4, 60)):
        steps = (own[lag:] - own[:-lag])[:, None]
        for found, part in ((steps, parts[lag:]), (-steps, parts[:-lag])):
            hits, tries = ((found == part) & (part > 0)).sum(axis=0), (part > 0).sum(axis=0)
            if ((hits >= _FEWEST_ROWS - 2) & (hits > 0.8 * tries)).any():
                return True
    return False


def _outermost(columns: list[int]) -> list[int]:
    return list(dict.fromkeys(columns[:_EDGE] + columns[-_EDGE:]))


def _look_like_counts(series: Floats) -> bool:
    """Whole numbers that go up and down, or rise unevenly as running totals do."""
    uneven = np.unique(np.diff(series)).size > 5 and not _numbers_rows(series)
    return bool(
        (uneven or _noisy(series)) and not (series % 1).any() and not _look_like_populations(series)
    )


def _has_fractions(series: Floats) -> bool:
    return bool(series.size >= _FEWEST_ROWS / 2 and (series % 1 > 0).mean() > 0.5)


def _is_monotonic(series: Floats) -> bool:
    steps = np.diff(series)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _date_parts(stamp: Stamp) -> tuple[int | None, ...]:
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


def _look_like_populations(series: Floats) -> bool:
    """Large numbers that change once in many rows, as populations do and counts never."""
    enough = series.size >= _FEWEST_ROWS and series.min() >= 1000
    return bool(enough and np.unique(series).size <= series.size / 10 + 1)
