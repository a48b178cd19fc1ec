"""Which season to review, and how it compares with those before it."""

import math
import re
from collections.abc import Sequence
from operator import itemgetter
from statistics import median

import numpy as np

from epirhythm.analyses.review.clock import Clock
from epirhythm.analyses.review.figures import MOST_EARLIER, Measured, typical_slot
from epirhythm.analyses.review.values import Caveat, History, Range, Usual, Window
from epirhythm.core.errors import InputError, OptionError
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount
from epirhythm.core.text import listing

_DRIFT_SEASONS, _DRIFT_WEEKS = 3, 8


def first_year(name: str) -> int:
    """The year with which a season's name begins, be that 2023, 2023/24 or 2023-2024."""
    found = re.fullmatch(r"(\d{4})(?:\s*[-/–]\s*(\d\d|\d{4}))?", name.strip())
    if not found or (found[2] and not str(int(found[1]) + 1).endswith(found[2])):
        raise OptionError(f"--season {name} names no season.", "Write it like 2023/24 or 2023.")
    return int(found[1])


def chosen(seasons: Sequence[Measured], name: str | None, periods: Periods) -> str:
    """The name of the season to review: the one that was asked for, or else the last finished one.

    One is finished unless it lacks much of its cases because the data ends, or begins, within it.
    """
    finished = [
        one.season.name
        for one in seasons
        if Caveat.INCOMPLETE not in one.figures.caveats or seasons[0] is not one is not seasons[-1]
    ]
    if not finished:
        raise InputError(
            f"No season both begins and ends within the data, {periods}.",
            "Give a longer record or a later --as-of, or leave out --season-review for a bulletin "
            "of the season so far.",
        )
    if name is None:
        return finished[-1]
    for one in seasons:
        if first_year(one.season.name) == first_year(name) and (
            one.season.name in finished or one.season.peak_seen
        ):
            return one.season.name
    raise InputError(
        f"The data, {periods}, holds no finished season {name}.",
        f"Choose --season among {listing(finished[::-1], 5)}.",
    )


def history_of(series: str, seasons: Sequence[Measured], name: str, clock: Clock) -> History | None:
    """The series up to the season of this name; None if it reported nothing in that."""
    names = [one.season.name for one in seasons]
    if name not in names:
        return None
    seasons = seasons[: names.index(name) + 1]
    this = seasons[-1]
    earlier = [one for one in seasons[:-1] if one.comparable][-MOST_EARLIER:]
    return History(
        name=series,
        seasons=tuple(one.figures for one in seasons),
        usual=_usual(this, earlier, clock),
        tried=_tried(this, earlier, clock),
        next_window=_next_window(seasons, clock),
        drift=_drift([*earlier, this], clock),
    )


def _tried(this: Measured, earlier: Sequence[Measured], clock: Clock) -> dict[str, Window]:
    found = {}
    for one in earlier:
        if one.figures.best and this.sums:
            slot = clock.slots[clock.a_year + one.figures.best.periods.first - clock.steps.first]
            found[one.season.name] = this.sums.window(this.sums.start_in(int(slot)))
    return found


def _next_window(seasons: Sequence[Measured], clock: Clock) -> Periods | None:
    """The typical five months that lie nearest to a year after the last season's cases."""
    if (slot := typical_slot(seasons, clock)) is None:
        return None
    this = seasons[-1].figures
    last = latest.periods if (latest := this.best or this.typical) else this.periods
    step = last.first - clock.steps.first + (len(last) - clock.window) // 2
    if this.typical:  # The next must lie after the one that was tried on this season.
        step = this.typical.periods.first - clock.steps.first
    starts = clock.steps_in(slot, step - clock.a_year, step + clock.a_year)
    start = min(starts, key=lambda at: abs(at - step))
    later = clock.steps_in(slot, start + clock.window, start + clock.a_year + 2)
    return clock.span(later[0] if later else start + clock.a_year, clock.window)


def _usual(this: Measured, earlier: Sequence[Measured], clock: Clock) -> Usual:
    figures, before = this.figures, [one.figures for one in earlier]
    sizes, heights = _known([one.size for one in before]), _known([one.height for one in before])
    size_rank = height_rank = None
    if Caveat.INCOMPLETE not in figures.caveats:
        lacks = [one.lacking for one in before]
        size_rank = _rank(_known([figures.size]), sizes, figures.lacking, lacks)
        height_rank = _rank(_known([figures.height]), heights)

    # Where there are two peaks a year, the first is not early for being before the second.
    alike = [one for one in earlier if _second_half(one, clock) == _second_half(this, clock)]

    def times(spans: Sequence[Periods | None], last: bool = False) -> Range[Periods] | None:
        places = [
            _place(one, span, clock, last) for one, span in zip(alike, spans, strict=True) if span
        ]
        if not places:
            return None
        ends = (median(places), min(places), max(places))
        return Range(*(clock.span(clock.step_at(this.season.start + at)) for at in ends))

    epidemics = [one.figures.epidemic for one in alike]
    return Usual(
        seasons=tuple(one.name for one in before),
        size=_range(sizes),
        height=_range(heights),
        size_rank=size_rank,
        height_rank=height_rank,
        start=times(epidemics),
        peak=times([one.figures.peak for one in alike]),
        end=times(epidemics, last=True),
    )


def _second_half(one: Measured, clock: Clock) -> bool:
    peak, valley = one.figures.peak, one.season.valley
    return bool(peak and valley and clock.time.rows[peak.first - clock.steps.first] >= valley)


def _place(one: Measured, span: Periods, clock: Clock, last: bool = False) -> float:
    """When in its season the span's first or last step lies, in years from the usual start."""
    step = span.first - clock.steps.first + (len(span) - 1) * last
    return float(clock.middles[clock.a_year + step]) - one.season.start


def _known(amounts: Sequence[Amount]) -> list[float]:
    return [one for one in amounts if isinstance(one, float) and not math.isnan(one)]


def _range(values: Sequence[float]) -> Range[Amount] | None:
    return Range(median(values), min(values), max(values)) if values else None


def _rank(
    own: Sequence[float], others: Sequence[float], lacking: float = 0, lacks: Sequence[float] = ()
) -> int | None:
    """The place from the top, if neither a tie nor the shares that are lacking leave it open."""
    if not (own and others):
        return None
    above = sum(other > own[0] / (1 - lacking) for other in others)
    below = int((np.divide(others, 1 - np.array(lacks or [0])) < own[0]).sum())
    return above + 1 if above + below == len(others) else None


def _drift(seasons: Sequence[Measured], clock: Clock) -> tuple[Periods, Periods] | None:
    """The middle peaks of the first and last three seasons, if they are far and wholly apart.

    The best five months must have moved with them, or a batch of late reports could be the cause.
    """
    timed = [
        (_place(one, peak, clock), _place(one, best.periods, clock), peak)
        for one in seasons
        if (peak := one.figures.peak) and (best := one.figures.best)
    ]
    if len(timed) < 2 * _DRIFT_SEASONS or seasons[-1].season.valley:
        return None
    then, now = (
        sorted(some, key=itemgetter(0))
        for some in (timed[:_DRIFT_SEASONS], timed[-_DRIFT_SEASONS:])
    )
    apart = then[-1][0] < now[0][0] or now[-1][0] < then[0][0]
    peaks = 52 * (now[1][0] - then[1][0])
    windows = 52 * (median(one[1] for one in now) - median(one[1] for one in then))
    far = abs(peaks) >= _DRIFT_WEEKS and math.copysign(1, peaks) * windows >= 0.75 * _DRIFT_WEEKS
    return (then[1][2], now[1][2]) if apart and far else None
