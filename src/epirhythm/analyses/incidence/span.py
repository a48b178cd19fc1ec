"""The days during which a line list's people were at risk. The list itself does not say.

The user must state the span if the cases cover under two weeks, or if a stray one lies a year or
more from the rest. Stated time beyond the cases is left out, with a warning, if the same days of
other years show that it would have had cases.
"""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from epirhythm.core.arrays import Dates, Ints
from epirhythm.core.calendars import DAY
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.flags import Flag
from epirhythm.core.linelist import UNSELECTED, Extent, LineList
from epirhythm.core.periods import Span
from epirhythm.core.text import plural

# An empty stretch that should have held more cases than this was not under watch.
_MOST_MISSED = 7
_YEAR = 365
_SHORTEST = 14
# The first and last of n cases span (n - 1) / (n + 1) of the time: 95% at this many.
_ENOUGH = 40
STATE_THE_SPAN = "Give the period under watch with --from and --to."


class Caution(Enum):
    """Why the cases or the time at risk may be too many or too few. `flags.py` words them."""

    END_IGNORED = auto()
    END_FAR_OUT = auto()
    SHORT_SPAN = auto()
    MISSING_COUNTS = auto()
    UNDATED = auto()
    BY_REPORT = auto()
    AWAITING_REPORTS = auto()


def span_under_watch(
    line_list: LineList, extent: Extent, dates: Dates
) -> tuple[Extent, list[Flag]]:
    """The cases' `extent` with the ends that the user chose, and the cautions about it."""
    cautions = []
    ends, dates = [extent.first, extent.last], np.sort(dates)
    for side, (flag, when) in enumerate({"--from": line_list.from_, "--to": line_list.to}.items()):
        if when is None:
            _refuse_strays(_closed_up(dates, line_list.excluded_spans), side)
            continue
        day = line_list._days(when, extent.resolution)[side]
        empty = np.arange(extent.last, day) + DAY if side else np.arange(day, extent.first)
        end = {"flag": flag, "when": when, "days": empty.size}
        if empty.size > 31:
            if _missed(empty, dates, extent) > _MOST_MISSED:
                cautions.append(Flag.of(Caution.END_IGNORED, **end))
                continue
            if empty.size * dates.size > _MOST_MISSED * _days(extent.first, extent.last):
                cautions.append(Flag.of(Caution.END_FAR_OUT, **end))
        ends[side] = day
    if ends[0] > ends[1]:
        raise InputError(
            f"No case lies from {line_list.from_ or 'the start'} to {line_list.to or 'the end'}.",
            "Choose --from and --to within the list's dates.",
        )
    if line_list.from_ is None or line_list.to is None:
        cases, days = dates.size + line_list.excluded.get(UNSELECTED, 0), _days(*ends)
        if days < _SHORTEST:
            raise UnsuitableDataError(
                f"The cases span {plural(days, 'day')}, which does not tell how long people were "
                "at risk.",
                STATE_THE_SPAN,
            )
        if cases < _ENOUGH or days < 0.9 * _YEAR:
            cautions.append(Flag.of(Caution.SHORT_SPAN, days=days, cases=cases))
    return Extent(ends[0], ends[1], extent.resolution), cautions


def _days(first: np.datetime64, last: np.datetime64) -> int:
    return int((last - first).astype(np.int64)) + 1


def _missed(empty: Dates, dates: Dates, extent: Extent) -> float:
    """The cases that the `empty` days would hold if they were like the same days of other years."""

    def by_day_of_year(days: Dates) -> Ints:
        return np.bincount((days - days.astype("datetime64[Y]")).astype(np.int64), minlength=366)

    covered = by_day_of_year(np.arange(extent.first, extent.last + DAY))
    return float(by_day_of_year(empty) @ (by_day_of_year(dates) / np.maximum(covered, 1)))


def _closed_up(dates: Dates, spans: Sequence[Span]) -> Dates:
    """The dates as they would be if the excluded days were cut out of the calendar."""
    cut = sum(
        np.clip((dates - first).astype(np.int64), 0, _days(first, last)) for first, last in spans
    )
    return np.asarray(dates - cut * DAY)


def _refuse_strays(dates: Dates, side: int) -> None:
    """Refuse a few cases far before (`side` 0) or after (1) the rest, as from a mistyped year."""
    inward = (dates[::-1] if side else dates)[: dates.size // 50 + 1]
    far = np.flatnonzero(np.abs(np.diff(inward).astype(np.int64)) > _YEAR // 2)
    if not far.size:
        return
    strays = int(far[-1]) + 1
    gap = abs(int((inward[strays] - inward[0]).astype(np.int64)))
    if gap > _YEAR * 0.9 and gap > 0.1 * _days(dates[0], dates[-1]):
        raise UnsuitableDataError(
            f"{plural(strays, 'case lies', 'cases lie')} up to {plural(gap, 'day')} "
            f"{'after' if side else 'before'} all the others, perhaps by a mistyped year, so the "
            "time at risk is unclear.",
            STATE_THE_SPAN,
        )
