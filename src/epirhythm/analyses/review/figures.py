"""The figures of each season of one series: size, peak, epidemic and windows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from epirhythm.analyses.review.clock import Clock
from epirhythm.analyses.review.values import Caveat, Figures, Window
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.epidemics.windows import (
    fullest,
    fullest_in_year,
    high_at_an_end,
    peak_shape,
    shortest,
)
from epirhythm.methods.outlook.mem import filled
from epirhythm.methods.outlook.phase import Span, spans_of, with_epidemics

MOST_EARLIER = 10
"""A season is compared with up to so many before it."""
TYPICAL_SEASONS, _FEWEST_TYPICAL = 5, 2
"""The typical window is of the last so many seasons, which follows one that moves."""
FEWEST_AT_PEAK, FEWEST_CASES = 10, 50
"""A season with fewer cases has no dates, and no windows."""
MOST_HELD = 0.75
_MOST_LACKING, _WORTH_TELLING = 0.15, 0.02  # of a season's cases
_DIGITS = 4  # of a share
_RISE = 1.5  # A peak under so many times its season's median is a mere swell, with no start or end.
_MISSED = 0.15  # of them
_UNEVEN_WEEKS, _FLAT_WEEKS = 8, 6


@dataclass(frozen=True)
class Series:
    """The total, a region or an age group.

    Attributes:
        values: By period.
        levels: By step: the same, or the means of seven days.
        case: The value of one case, or 0 if that is not known.
        dated: Whether `seasons` are its own or serve as well, so that it has peaks and epidemics.
        estimated: By period, whether the value is other than what was reported.
    """

    values: Floats
    levels: Floats
    seasons: Seasons
    case: float
    dated: bool = True
    estimated: Bools | None = None


@dataclass(frozen=True)
class Sums:
    """The share of a season's cases that came `before` each of its steps, and before its end."""

    clock: Clock
    first: int
    before: list[float]

    def held(self, start: int, size: int | None = None) -> float:
        """By so many steps, or five months, from the step `start`."""
        at, last = start - self.first, len(self.before) - 1
        stop = at + (size or self.clock.window)
        return self.before[min(max(stop, 0), last)] - self.before[min(max(at, 0), last)]

    def window(self, start: int, size: int | None = None) -> Window:
        periods = self.clock.span(start, size or self.clock.window)
        return Window(periods, round(self.held(start, size), _DIGITS))

    def start_in(self, slot: int) -> int:
        """Of the five months from this place in the year; of the fuller, if the season has two."""
        first, stop = self.first - self.clock.a_year, self.first + len(self.before)
        return max(self.clock.steps_in(slot, first, stop), key=self.held)


@dataclass(frozen=True)
class Measured:
    """A season's figures, with its `values` by step as reported.

    If it has windows, it has `sums`, and its cases' shares `by_slot` of the year.
    """

    season: Season
    figures: Figures
    values: Floats
    sums: Sums | None = None
    by_slot: Floats | None = None

    @cached_property
    def comparable(self) -> bool:
        return not {Caveat.INCOMPLETE, Caveat.COLLAPSE} & set(self.figures.caveats)


def measure(series: Series, clock: Clock, last: str | None = None) -> list[Measured]:
    """Every season in which something was reported, up to that of the name `last`."""
    time, seasons, size = clock.time, series.seasons, len(clock.steps)
    wanted = [one for one in seasons.each if last is None or one.name[:4] <= last[:4]]
    shown = np.rint(series.levels * 7) if clock.sums_days else series.levels
    padded, epidemics = _padded(shown, clock), _epidemics(series, wanted, clock)
    cuts = time.rows.searchsorted([*(one.first for one in seasons.each), len(clock.periods)])
    found: list[Measured] = []
    for season, (first, stop) in zip(wanted, pairwise(cuts.tolist()), strict=False):
        reported = shown[first:stop]
        if np.isnan(reported).all():
            continue
        values, lacking, caveats = _completed(padded, first, stop, season, seasons, clock)
        rows = slice(time.rows[first - 1] + 1 if first else 0, time.rows[stop - 1] + 1)
        total = float(np.nansum(series.values[rows]))
        thin, quiet = total < FEWEST_CASES * series.case or not total, season.epidemic is False
        whole, collapsed = Caveat.INCOMPLETE not in caveats, clock.collapsed[time.rows[first:stop]]
        # Neither a wave that came before a collapse, nor one that ended it, belongs to it.
        if 2 * np.count_nonzero(collapsed) > len(collapsed) and (
            quiet or collapsed[values.argmax()]
        ):
            caveats.add(Caveat.COLLAPSE)
        if series.estimated is not None and series.estimated[rows].any():
            caveats.add(Caveat.ESTIMATED)
        if not (thin or quiet) and high_at_an_end(values, 52 / clock.a_year):
            caveats.add(Caveat.CUT)
        facts: dict[str, Any] = {}
        sums = by_slot = None
        if seasons.seasonal:
            if (
                abs(stop - first - clock.a_year) * time.weeks > _UNEVEN_WEEKS
                and 0 < first < stop < size
            ):
                caveats.add(Caveat.UNEVEN)
            if series.dated and (whole or season.peak_seen):
                facts["height"] = float(np.fmax.reduce(reported))
            if quiet:
                caveats.add(Caveat.NO_EPIDEMIC)
            elif thin or not series.dated or values.max() < FEWEST_AT_PEAK * series.case:
                caveats.add(Caveat.THIN)
            elif season.peak_seen:
                facts |= _peak(reported, values, first, series.case, clock, caveats)
                if values.max() >= _RISE * median(values.tolist()):
                    facts["epidemic"] = _epidemic(epidemics[season.name], shown, clock, caveats)
            elif whole:
                caveats.add(Caveat.FLAT)
            if whole and not (thin or quiet):
                shares = values / values.sum()
                chance = np.sqrt(series.case / total)
                sums = Sums(clock, first, [0, *shares.cumsum().tolist()])
                facts |= _windows(shares, sums, typical_slot(found, clock), chance, caveats)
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
        found.append(Measured(season, figures, reported, sums, by_slot))
    return found


def typical_slot(earlier: Sequence[Measured], clock: Clock) -> int | None:
    """Where in the year the five months begin that held most on average in the last seasons."""
    shares = [one.by_slot for one in earlier if one.by_slot is not None and one.comparable]
    if len(shares) < _FEWEST_TYPICAL:
        return None
    return fullest_in_year(np.add.reduce(shares[-TYPICAL_SEASONS:]), clock.window)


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
        "peak": clock.span(first + int((reported == np.fmax.reduce(reported)).argmax())),
        "top": top,
        "second_peak": None if shape.second is None else clock.span(first + shape.second),
    }


def _epidemics(series: Series, wanted: Sequence[Season], clock: Clock) -> dict[str, list[Span]]:
    """By season, its one or two epidemics as `outlook` finds them, and a running one's too."""
    found, seasons = defaultdict[str, list[Span]](list), series.seasons
    if seasons.seasonal and series.dated:
        names = {one.name for one in wanted}
        spans = [span for span in spans_of(seasons, clock.time) if span.season.name in names]
        for span in with_epidemics(spans, series.levels, clock.time, seasons):
            found[span.season.name].append(span)
    return found


def _epidemic(
    spans: Sequence[Span], values: Floats, clock: Clock, caveats: set[Caveat]
) -> Periods | None:
    """That of the higher peak. One that fills the weeks in which it was sought has no dates."""
    span = max(spans, key=lambda one: one.peak if one.peak >= 0 else np.inf)
    if span.window is None or span.epidemic is None:
        return None
    inside = span.window[span.epidemic.start : span.epidemic.stop].tolist()
    if len(inside) == len(span.window):
        return None
    least = np.fmin.reduce(values[inside])

    def goes_on(step: int) -> bool:
        return not (0 <= step < len(values) and values[step] < least)

    if span.epidemic.start == 0 and goes_on(inside[0] - 1):
        caveats.add(Caveat.OPEN_START)
    if span.epidemic.stop == len(span.window) and goes_on(inside[-1] + 1):
        caveats.add(Caveat.OPEN_END)
    return clock.span(inside[0], inside[-1] + 1 - inside[0])


def _windows(
    shares: Floats, sums: Sums, slot: int | None, chance: float, caveats: set[Caveat]
) -> dict[str, object]:
    """`chance` is about the share by which counting noise alone makes the best window better."""
    best = sums.first + fullest(shares, sums.clock.window)
    start, size = shortest(shares, MOST_HELD)
    typical = None if slot is None else sums.start_in(slot)
    if typical is not None and sums.held(typical) < sums.held(best) - _MISSED - chance:
        caveats.add(Caveat.MOVED)
    return {
        "best": sums.window(best),
        "shortest": sums.window(sums.first + start, size),
        "typical": None if typical is None else sums.window(typical),
    }
