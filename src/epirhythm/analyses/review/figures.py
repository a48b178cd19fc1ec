"""The figures of each season of one series: size, peak, epidemic and windows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from epirhythm.analyses.review.values import Caveat, Figures, Window
from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.epidemics.weeks import week_number
from epirhythm.methods.epidemics.windows import (
    fullest,
    fullest_in_year,
    high_at_ends,
    peak_shape,
    shortest,
)
from epirhythm.methods.outlook.mem import filled
from epirhythm.methods.outlook.phase import Span, Timeline, spans_of, with_epidemics

MOST_EARLIER = 10
"""A season is compared with up to so many before it."""
TYPICAL_SEASONS, _FEWEST_TYPICAL = 5, 2
"""The typical window is of the last so many seasons, which follows one that moves."""
FEWEST_AT_PEAK, FEWEST_CASES = 10, 50
"""A season with fewer cases has no dates, and no windows."""
MOST_HELD = 0.75
_MONTHS = 5
_MOST_LACKING, _WORTH_TELLING = 0.15, 0.02  # of a season's cases
_MISSED = 0.15  # of them
_UNEVEN_WEEKS, _FLAT_WEEKS = 8, 6
_ENOUGH_SO_FAR = 0.6  # of the weeks in which the epidemic of a running season is sought


@dataclass(frozen=True)
class Clock:
    """The steps in which all series of a disease are reviewed: its periods, or weeks of days.

    Attributes:
        periods: Those of the data.
        steps: One for each value of `time`.
        collapsed: By period, whether it lies in a collapse.
        sums_days: Whether a step is shown as the sum of seven days' cases.
    """

    periods: Periods
    steps: Periods
    time: Timeline
    collapsed: Bools
    sums_days: bool = False

    @property
    def a_year(self) -> int:
        return round(self.steps.calendar.per_year)

    @property
    def window(self) -> int:
        return round(self.a_year * _MONTHS / 12)

    @cached_property
    def middles(self) -> Floats:
        """Like `slots`, of the steps and of a year more on each side."""
        return self.span(-self.a_year, len(self.steps) + 2 * self.a_year).middles

    @cached_property
    def slots(self) -> Ints:
        """The place in the year, from 0. A 53rd week counts as the 52nd."""
        places = self.middles % 1 * self.a_year
        if self.steps.calendar.step == "week":
            places = week_number(self.steps.calendar, self.middles) - 0.5
        return np.minimum(places.astype(np.int64), self.a_year - 1)

    def span(self, first: int, size: int = 1) -> Periods:
        """Steps, which may lie outside the data."""
        return Periods(self.steps.calendar, self.steps.first + first, size)

    def step_at(self, year: float) -> int:
        return int(np.abs(self.middles - year).argmin()) - self.a_year


@dataclass(frozen=True)
class Series:
    """The total, a region or an age group.

    Attributes:
        values: By period.
        levels: By step: the same, or the means of seven days.
        case: The value of one case, or 0 if that is not known.
        dated: Whether `seasons` are its own or serve as well, so that it has peaks and epidemics.
    """

    values: Floats
    levels: Floats
    seasons: Seasons
    case: float
    dated: bool = True


@dataclass(frozen=True)
class Measured:
    """A season's figures, with its `values` by step as reported.

    If it has windows, its cases' shares are known `by_step`, and `by_slot` of the year.
    """

    season: Season
    figures: Figures
    values: Floats
    by_step: Floats | None = None
    by_slot: Floats | None = None

    @property
    def comparable(self) -> bool:
        return not {Caveat.INCOMPLETE, Caveat.COLLAPSE} & set(self.figures.caveats)


def measure(series: Series, clock: Clock) -> list[Measured]:
    """Every season in which something was reported."""
    time, seasons, size = clock.time, series.seasons, len(clock.steps)
    shown = np.rint(series.levels * 7) if clock.sums_days else series.levels
    padded, epidemics = _padded(shown, clock), _epidemics(series, clock)
    cuts = time.rows.searchsorted([*(one.first for one in seasons.each), len(clock.periods)])
    found: list[Measured] = []
    for season, (first, stop) in zip(seasons.each, pairwise(cuts.tolist()), strict=True):
        reported = shown[first:stop]
        if np.isnan(reported).all():
            continue
        values, lacking, caveats = _completed(padded, first, stop, season, seasons, clock)
        rows = slice(time.rows[first - 1] + 1 if first else 0, time.rows[stop - 1] + 1)
        total = float(np.nansum(series.values[rows]))
        thin, quiet = total < FEWEST_CASES * series.case or not total, season.epidemic is False
        whole, collapsed = Caveat.INCOMPLETE not in caveats, clock.collapsed[time.rows[first:stop]]
        # Neither a wave that came before a collapse, nor one that ended it, belongs to it.
        if collapsed.mean() > 0.5 and (quiet or collapsed[values.argmax()]):
            caveats.add(Caveat.COLLAPSE)
        if not (thin or quiet):
            opens, closes = high_at_ends(values, 52 / clock.a_year)
            if (opens and first) or (closes and stop < size):
                caveats.add(Caveat.CUT)
        facts: dict[str, Any] = {}
        shares = by_slot = None
        if seasons.seasonal:
            if (
                abs(stop - first - clock.a_year) * time.weeks > _UNEVEN_WEEKS
                and 0 < first < stop < size
            ):
                caveats.add(Caveat.UNEVEN)
            if series.dated and (whole or season.peak_seen):
                facts["height"] = float(np.nanmax(reported))
            if quiet:
                caveats.add(Caveat.NO_EPIDEMIC)
            elif thin or not series.dated or values.max() < FEWEST_AT_PEAK * series.case:
                caveats.add(Caveat.THIN)
            elif season.peak_seen:
                facts |= _peak(reported, values, first, series.case, clock, caveats)
                facts["epidemic"] = _epidemic(epidemics[season.name], clock, caveats)
            elif whole:
                caveats.add(Caveat.FLAT)
            if whole and not (thin or quiet):
                shares = values / values.sum()
                chance = np.sqrt(series.case / total)
                facts |= _windows(shares, first, typical_slot(found, clock), chance, clock, caveats)
                slots = clock.slots[clock.a_year :][first:stop]
                by_slot = np.bincount(slots, shares, clock.a_year).astype(np.float64)
        figures = Figures(
            name=season.name,
            periods=clock.span(first, stop - first),
            size=total,
            lacking=lacking,
            caveats=tuple(sorted(caveats)),
            **facts,
        )
        found.append(Measured(season, figures, reported, shares, by_slot))
    return found


def typical_slot(earlier: Sequence[Measured], clock: Clock) -> int | None:
    """Where in the year the five months begin that held most on average in the last seasons."""
    shares = [one.by_slot for one in earlier if one.by_slot is not None and one.comparable]
    if len(shares) < _FEWEST_TYPICAL:
        return None
    return fullest_in_year(np.sum(shares[-TYPICAL_SEASONS:], axis=0), clock.window)


def _padded(values: Floats, clock: Clock) -> Floats:
    """With a missing year on each side. A time of year that is seldom reported has no cases."""
    padded = np.pad(values, clock.a_year, constant_values=np.nan)
    slots, unseen = clock.slots[clock.a_year : -clock.a_year], np.isnan(values)
    due = np.bincount(slots, minlength=clock.a_year)
    reported = np.bincount(slots, ~unseen, clock.a_year) / np.maximum(due, 1)
    paused = (due > 1) & (reported < 0.4 * reported.max())
    padded[np.isnan(padded) & paused[clock.slots]] = 0
    return padded


def _completed(
    padded: Floats, first: int, stop: int, season: Season, seasons: Seasons, clock: Clock
) -> tuple[Floats, float, set[Caveat]]:
    """A season's values with its gaps bridged, the share of its cases that it lacks, and caveats.

    Beyond the data, the nearest value is taken to go on to the season's usual end. That alone
    would miss a wave that is yet to come, so the typical year has an equal say in whether the
    season is incomplete.
    """
    pad, size = clock.a_year, len(clock.steps)
    low = first or min(int(clock.middles.searchsorted(season.start)) - pad, 0)
    high = (
        stop if stop < size else max(int(clock.middles.searchsorted(season.start + 1)) - pad, stop)
    )
    values = padded[pad + low : pad + high]
    if not (unseen := np.isnan(values)).any():
        return values[first - low : stop - low], 0.0, set()
    whole = filled(values)
    lacking = float(whole[unseen].sum() / whole.sum()) if whole.any() else float(unseen.mean())
    weeks = ((clock.middles[pad + low : pad + high][unseen] - season.start) % 1 * 52).astype(int)
    usual = float(seasons.shares[weeks].sum()) * 52 / clock.a_year
    running = bool(unseen[stop - low :].any())
    incomplete = (lacking + usual) / 2 > _MOST_LACKING or (running and season.rising)
    if not seasons.seasonal:
        incomplete |= running and usual > _WORTH_TELLING
    elif season.epidemic is not False and not season.peak_seen:
        incomplete |= usual > _MOST_LACKING / 3
    rules = {
        Caveat.INCOMPLETE: incomplete,
        Caveat.RUNNING: running,
        Caveat.GAPS: whole[: stop - low][unseen[: stop - low]].sum() > _WORTH_TELLING * whole.sum(),
    }
    return whole[first - low : stop - low], lacking, {kind for kind in rules if rules[kind]}


def _peak(
    reported: Floats, values: Floats, first: int, case: float, clock: Clock, caveats: set[Caveat]
) -> dict[str, object]:
    shape = peak_shape(values, clock.time.weeks, case)
    top = clock.span(first + shape.first, shape.last + 1 - shape.first)
    if len(top) >= max(_FLAT_WEEKS / clock.time.weeks, 3):
        caveats.add(Caveat.FLAT)
    if shape.second is not None:
        caveats.add(Caveat.TWO_PEAKS)
    return {
        "peak": clock.span(first + int(np.nanargmax(reported))),
        "top": top,
        "second_peak": None if shape.second is None else clock.span(first + shape.second),
    }


def _epidemics(series: Series, clock: Clock) -> dict[str, list[Span]]:
    """By season, its one or two epidemics as `outlook` finds them, and those of the last too."""
    levels, seasons, found = series.levels, series.seasons, defaultdict[str, list[Span]](list)
    if seasons.seasonal and series.dated:
        *over, last = spans_of(seasons, clock.time)
        spans = with_epidemics(over, levels, clock.time, seasons)
        for span in spans + with_epidemics([last], levels, clock.time, seasons, _ENOUGH_SO_FAR):
            found[span.season.name].append(span)
    return found


def _epidemic(spans: Sequence[Span], clock: Clock, caveats: set[Caveat]) -> Periods | None:
    """That of the higher peak. One that fills the weeks in which it was sought has no dates."""
    span = max(spans, key=lambda one: np.nan_to_num(one.peak, nan=np.inf))
    if span.window is None or span.epidemic is None:
        return None
    inside = span.window[span.epidemic.start : span.epidemic.stop].tolist()
    if len(inside) == len(span.window):
        return None
    if span.epidemic.start == 0:
        caveats.add(Caveat.OPEN_START)
    if span.epidemic.stop == len(span.window):
        caveats.add(Caveat.OPEN_END)
    return clock.span(inside[0], inside[-1] + 1 - inside[0])


def _windows(
    shares: Floats, first: int, slot: int | None, chance: float, clock: Clock, caveats: set[Caveat]
) -> dict[str, object]:
    """`chance` is about the share by which counting noise alone makes the best window better."""
    best = _window(shares, first, fullest(shares, clock.window), clock.window, clock)
    typical = None if slot is None else window_from(slot, shares, first, clock)
    if typical and typical[0] < best[0] - _MISSED - chance:
        caveats.add(Caveat.MOVED)
    found = {
        "best": best,
        "shortest": _window(shares, first, *shortest(shares, MOST_HELD), clock),
        "typical": typical,
    }
    return {name: Window(one[1], one[0]) for name, one in found.items() if one}


def window_from(slot: int, shares: Floats, first: int, clock: Clock) -> tuple[float, Periods]:
    """The share and periods of the five months from this place in the year.

    `shares` are a season's, from the step `first`. If it meets those months twice, the fuller count.
    """
    pad = clock.a_year
    starts = np.flatnonzero(clock.slots[first : first + pad + len(shares)] == slot) - pad
    options = (_window(shares, first, at, clock.window, clock) for at in starts.tolist())
    return max(options, key=itemgetter(0))


def _window(shares: Floats, first: int, start: int, size: int, clock: Clock) -> tuple[float, Periods]:
    held = shares[max(start, 0) : max(start + size, 0)].sum()
    return min(float(held), 1.0), clock.span(first + start, size)
