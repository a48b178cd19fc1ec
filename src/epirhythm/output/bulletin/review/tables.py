"""A season review as tables, with English names and values whatever the document's language."""

from collections.abc import Iterator
from functools import lru_cache
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.review.values import (
    Caveat,
    Figures,
    History,
    Range,
    Review,
    Reviews,
    Window,
    against_usual,
    per_head,
)
from epirhythm.core.calendars import DAY, Calendar
from epirhythm.core.periods import Periods
from epirhythm.output.bulletin.weekly.tables import keyed_table, table_of

_FLAGS = {
    Caveat.INCOMPLETE: "incomplete: not compared",
    Caveat.COLLAPSE: "in a collapse",
    Caveat.NO_EPIDEMIC: "no epidemic",
    Caveat.THIN: "too few cases to date",
    Caveat.RUNNING: "the data ends before the season does",
    Caveat.GAPS: "periods are missing",
    Caveat.ESTIMATED: "estimated for withheld counts, or for regions that did not report",
    Caveat.CUT: "a wave runs across an end of the season",
    Caveat.UNEVEN: "much longer or shorter than a year",
    Caveat.MOVED: "the typical window missed much of it",
    Caveat.TWO_PEAKS: "two peaks",
    Caveat.FLAT: "no sharp peak",
    Caveat.OPEN_START: "may have begun earlier",
    Caveat.OPEN_END: "may have ended later",
}
_DATES = "season_start season_end epidemic_start epidemic_end peak_date peak_from peak_to "
_DATES += "second_peak_date"
_RANGES = "{0}_median {0}_least {0}_most"
_USUAL_DATES = " ".join(map(_RANGES.format, ("epidemic_start", "peak_date", "epidemic_end")))
_COMPARED = (
    f"rate earlier_seasons size_ratio size_rank {_RANGES.format('size')} peak_rank "
    f"{_RANGES.format('peak')} peak_shift_weeks {_USUAL_DATES}"
)
_SEASON = f"season reviewed size peak {_DATES} lacking {_COMPARED} unit flag"
_WINDOWS = ("best", "shortest", "typical")
_WINDOW = " ".join(f"{kind}_start {kind}_end {kind}_share" for kind in _WINDOWS)
_FURTHER = "best_share_of_reviewed next_start next_end flag"
_ALL_DATES = {*f"{_DATES} {_USUAL_DATES} {_WINDOW} next_start next_end".split()} - {
    f"{kind}_share" for kind in _WINDOWS
}
_NOT_COMPARED = (*[nan] * (len(_COMPARED.split()) - 9), *[None] * 9)


def review_tables(reviews: Reviews) -> dict[str, pd.DataFrame]:
    """Each has a row for every season up to the one under review. There are no signals."""
    places = [(one, part) for one in reviews.diseases for part in (one.total, *one.regions)]
    ages = [(one, part) for one in reviews.diseases for part in one.ages]
    tables = {
        "season_review": (f"region {_SEASON}", places, _seasons),
        "windows": (f"region season reviewed {_WINDOW} {_FURTHER}", places, _windows),
        "ages": (f"age_group {_SEASON}", ages, _seasons),
    }
    return {
        name: keyed_table(
            names.split(),
            reviews.columns,
            [(one.labels, row) for one, part in parts for row in rows(one, part)],
            _ALL_DATES,
        )
        for name, (names, parts, rows) in tables.items()
    } | {"signals": table_of("signals", reviews.columns)}


def _seasons(review: Review, history: History) -> Iterator[tuple[Any, ...]]:
    for one in history.seasons:
        yield (
            *(history.name, one.name, one is history.this, one.size, one.height),
            *(*_days(one.periods), *_days(one.epidemic), _days(one.peak)[0], *_days(one.top)),
            *(_days(one.second_peak)[0], round(one.lacking, 4)),
            *(_compared(history) if one is history.this else _NOT_COMPARED),
            *(review.unit, _flag(one)),
        )


def _compared(history: History) -> tuple[Any, ...]:
    usual, shift = history.usual, history.shift
    weeks = 52 / round(history.this.periods.calendar.per_year)
    return (
        *(per_head(history), len(usual.seasons), against_usual(history)),
        *(usual.size_rank or nan, *_three(usual.size, nan)),
        *(usual.height_rank or nan, *_three(usual.height, nan)),
        nan if shift is None else round(shift * weeks, 1),
        *(_days(one)[0] for times in (usual.start, usual.peak) for one in _three(times, None)),
        *(_days(one)[1] for one in _three(usual.end, None)),
    )


def _windows(review: Review, history: History) -> Iterator[tuple[Any, ...]]:
    for one in history.seasons * review.seasonal:
        this = one is history.this
        yield (
            *(history.name, one.name, this),
            *(*_window(one.best), *_window(one.shortest), *_window(one.typical)),
            _window(history.tried.get(one.name))[2],
            *(*_days(history.next_window if this else None), _flag(one)),
        )


def _window(window: Window | None) -> tuple[Any, ...]:
    return (*_days(window.periods), window.share) if window else (None, None, nan)


def _three(values: Range[Any] | None, unknown: Any) -> tuple[Any, Any, Any]:
    return (values.median, values.least, values.most) if values else (unknown,) * 3


def _flag(figures: Figures) -> str:
    return "; ".join([_FLAGS[caveat] for caveat in figures.caveats])


def _days(periods: Periods | None) -> tuple[Any, Any]:
    """The first and the last."""
    if periods is None:
        return None, None
    calendar, first = periods.calendar, periods.first
    return _edge(calendar, first)[0], _edge(calendar, first + periods.size)[1]


@lru_cache(4096)
def _edge(calendar: Calendar, number: int) -> tuple[np.datetime64, np.datetime64]:
    """A period's first day, and the day before."""
    day = calendar.starts([number])[0]
    return day, day - DAY
