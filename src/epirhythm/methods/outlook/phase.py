"""The phase and intensity of a series now, by the Moving Epidemic Method on its earlier seasons.

The method expects a table of seasons that a person has cut and sifted. Here the record's seasons
stand in: of each, the method sees the 33 weeks that usually hold the epidemics.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from itertools import pairwise

import numpy as np

from epirhythm.core.arrays import Dates, Floats, Ints
from epirhythm.core.defaults import FEWEST_SEASONS
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.outlook.bounds import ceiling
from epirhythm.methods.outlook.mem import Epidemic, Thresholds, filled, find_epidemic, thresholds

ENOUGH_SEASONS = 5
_WINDOW_WEEKS, _AGENCIES_START = 33, 40
_ENOUGH, _ENOUGH_SO_FAR = 0.85, 0.6  # of those weeks, in an earlier season and in the last
_SMALL = 0.15  # of a high season's peak
_SHARPEST_FOUR_WEEKS = 14  # percent of the year; a flat year has 7.7, and the method needs 11.2
_FEWEST_AT_PEAK = 10
_NO_LIMITS = Thresholds()
_DIP_WEEKS = 3  # do not make two epidemic phases of one
_LATELY_WEEKS = 8  # for which last season's epidemic phase is still the one to speak of


class Phase(StrEnum):
    BEFORE = "pre-epidemic"
    EPIDEMIC = "epidemic"
    AFTER = "post-epidemic"


class Intensity(StrEnum):
    BASELINE = "baseline"
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"
    VERY_HIGH = "very high"


class Use(StrEnum):
    """Whether an earlier season lies behind the thresholds, or why not."""

    USED = "used"
    INCOMPLETE = "incomplete"
    NO_EPIDEMIC = "no epidemic"
    SMALL = "small epidemic"


class Obstacle(Enum):
    """Why a series has no thresholds."""

    BROAD = auto()
    FEW_CASES = auto()
    FEW_SEASONS = auto()


@dataclass(frozen=True)
class Timeline:
    """The values that the method sees: every period of a panel, or each seventh of its days.

    Attributes:
        rows: The panel's row of each value.
        starts: The first day that it stands for.
        middles: Its time in decimal years.
        week: Its week of the year, 1 to 52.
        weeks: How many weeks a value stands for.
    """

    rows: Ints
    starts: Dates
    middles: Floats
    week: Ints
    weeks: float


@dataclass(frozen=True)
class Span:
    """A season, or half of one with two peaks, from value `first` up to `stop`.

    `window` holds the places of the values that the method sees, and `epidemic` what it found.
    """

    season: Season
    first: int
    stop: int
    use: Use = Use.INCOMPLETE
    peak: float = np.nan
    window: Ints | None = None
    epidemic: Epidemic | None = None


@dataclass(frozen=True)
class Status:
    """Where a series stands, after its earlier `seasons`.

    This season begins at the value `first`. Its epidemic phase runs from `began` up to `ended`.
    `given` are those of the `limits` that the user gave.
    `beyond_record` says that levels of intensity were left out for lying far above every value.
    """

    first: int
    seasons: list[Span]
    obstacle: Obstacle | None = None
    limits: Thresholds = _NO_LIMITS
    began: int | None = None
    ended: int | None = None
    given: Thresholds = _NO_LIMITS
    beyond_record: bool = False

    @property
    def used(self) -> int:
        return sum(season.use is Use.USED for season in self.seasons)

    @property
    def phase(self) -> Phase | None:
        if self.obstacle:
            return None
        if self.began is None:
            return Phase.BEFORE
        return Phase.EPIDEMIC if self.ended is None else Phase.AFTER

    def intensity(self, value: float) -> Intensity | None:
        limits = self.limits
        if self.obstacle:
            return None
        if self.phase != Phase.EPIDEMIC or value <= np.fmin(limits.epidemic, limits.post_epidemic):
            return Intensity.BASELINE
        levels = (limits.medium, limits.high, limits.very_high)
        passed = max((1 + at for at, level in enumerate(levels) if value > level), default=0)
        return list(Intensity)[1 + passed] if passed or not np.isnan(limits.medium) else None


def find_status(
    values: Floats, time: Timeline, seasons: Seasons, most: int, case: float, top: float = np.inf
) -> Status:
    """The status at the last of `values`, from the latest `most` seasons that can be used.

    `case` is the value of one case, or 0 if that is not known. No value can exceed `top`.
    """
    spans, seen = spans_of(seasons, time), ~np.isnan(values)
    begun, now = int(seen.argmax()), spans[-1].first
    earlier = [span for span in spans[:-1] if span.stop > begun][-(2 * most + 4) :]
    past = with_epidemics(earlier, values, time, seasons)
    past = _without_small_epidemics(past, most, time.weeks)
    used = [season for season in past if season.use is Use.USED]
    epidemics = [season.epidemic for season in used if season.epidemic]
    limits = thresholds(epidemics, time.weeks) if used else _NO_LIMITS
    judged = used or [season for season in past if season.use is not Use.INCOMPLETE]
    years = [values[s.first : s.stop][seen[s.first : s.stop]] for s in judged]
    a_year = 1 if seasons.valley is None else 2
    if obstacle := _obstacle(years, len(used), limits, time.weeks, case, a_year):
        return Status(now, past, obstacle)
    # A few waves of very different sizes stretch the log scale on which the levels are set.
    levels = np.minimum(limits, top)
    beyond = levels > ceiling(np.nanmax(values, keepdims=True), case)
    limits = Thresholds(*np.where(beyond, np.nan, levels).tolist())
    course = _course(values, spans[-2].first, now, limits, time.weeks)
    return Status(now, past, None, limits, *course, beyond_record=bool(beyond.any()))


def with_epidemics(
    spans: Sequence[Span], values: Floats, time: Timeline, seasons: Seasons
) -> list[Span]:
    """Each span with its use, and with its epidemic if enough of it was reported."""
    seen = ~np.isnan(values)
    # Many agencies count only in winter, so a season is complete if it has what most have.
    reported = np.bincount(time.week[seen], minlength=53)
    usual = reported[time.week] >= 0.4 * reported.max()
    # A gap is filled, unless it is a 53rd week, for which tables of seasons often have no row.
    tabled = seen | (np.diff(time.week, prepend=0) != 0)
    opens = _window_start(seasons)
    in_window = (time.week - opens) % 52 < _WINDOW_WEEKS
    due = min(52 * (usual & in_window).mean(), _WINDOW_WEEKS) / time.weeks

    def judged(span: Span, window: Ints, complete: bool) -> Span:
        if (known := window[seen[window]]).size:
            window = window[(window >= known[0]) & (window <= known[-1]) & tabled[window]]
        return _judged(span, values, window, complete and len(known) >= 3, time.weeks)

    past = []
    for span in spans:
        enough = _ENOUGH if span.stop < len(values) else _ENOUGH_SO_FAR
        if seasons.valley is None:
            window = _calendar_window(time, span.season, opens)
            complete = (seen & usual)[window].sum() >= max(enough * due, 3)
            window = _holding_the_peak(values, window, span.first, span.stop)
        else:
            window = np.arange(span.first, span.stop)
            complete = span.first > 0 and seen[window].sum() >= max(enough * usual[window].sum(), 3)
        found = judged(span, window, complete)
        if _cuts_the_wave(found, values):
            found = judged(span, _fullest(values, len(window), span.first, span.stop), complete)
        past.append(found)
    return past


def status_with(status: Status, values: Floats, weeks: float) -> Status:
    """The status that other recent `values` would give under the same thresholds."""
    last_season = status.seasons[-1].first if status.seasons else 0
    began, ended = _course(values, last_season, status.first, status.limits, weeks)
    return replace(status, began=began, ended=ended)


def with_given(status: Status, given: Thresholds, values: Floats, weeks: float) -> Status:
    """The status by the user's levels. Ours stay for the phase or the intensity if it has none."""
    if np.isnan(given).all() or (status.obstacle and np.isnan(given.epidemic)):
        return status
    own = status.limits
    start = given.epidemic if given.epidemic > 0 else own.epidemic
    end = (own if np.isnan(given[:2]).all() else given).post_epidemic
    limits = Thresholds(start, end, *(own if np.isnan(given[2:]).all() else given)[2:])
    beyond = status.beyond_record and bool(np.isnan(given[2:]).all())
    status = replace(status, obstacle=None, limits=limits, given=given, beyond_record=beyond)
    return status_with(status, values, weeks)


def spans_of(seasons: Seasons, time: Timeline) -> list[Span]:
    """Each season with the places of its first value and of the next one's.

    A season with two peaks is two spans, or each peak would pass for the other's baseline.
    """
    spans = []
    for season in seasons.each:
        cuts = [season.first, season.valley, season.stop]
        edges = np.searchsorted(time.rows, [row for row in cuts if row is not None]).tolist()
        spans += [Span(season, a, b) for a, b in pairwise(edges) if a < b]
    return spans


def _window_start(seasons: Seasons) -> int:
    """Week 40, as European agencies have it, unless other weeks hold clearly more of the cases."""
    shares = np.roll(seasons.shares, round(52 * seasons.start))
    held = np.convolve(np.r_[shares, shares], np.ones(_WINDOW_WEEKS), "valid")[:52]
    usual = held[_AGENCIES_START - 1] >= 0.97 * held.max()
    return _AGENCIES_START if usual else int(held.argmax()) + 1


def _calendar_window(time: Timeline, season: Season, opens: int) -> Ints:
    """The places of the season's 33 weeks, which begin in the week `opens`."""
    middle = season.start + ((opens - 1 + _WINDOW_WEEKS / 2) / 52 - season.start) % 1
    near = np.arange(*np.searchsorted(time.middles, [middle - 0.45, middle + 0.45]))
    return near[(time.week[near] - opens) % 52 < _WINDOW_WEEKS]


def _holding_the_peak(values: Floats, window: Ints, first: int, stop: int) -> Ints:
    """The window's part in this season or, if the peak lies outside, the fullest run as long."""
    if window.size and first + np.fmax(values[first:stop], 0).argmax() not in window:
        return _fullest(values, len(window), first, stop)
    return window[(window >= first) & (window < stop)]


def _fullest(values: Floats, size: int, first: int, stop: int) -> Ints:
    run = np.ones(min(size, stop - first))
    start = np.convolve(np.fmax(values[first:stop], 0), run, "valid").argmax()
    return first + start + np.arange(len(run))


def _cuts_the_wave(span: Span, values: Floats) -> bool:
    """Whether the epidemic reaches an end of its window, and is at half its height beyond it."""
    if span.window is None or span.epidemic is None:
        return False
    beyond = [span.window[0] - 1] * (span.epidemic.start == 0)
    beyond += [span.window[-1] + 1] * (span.epidemic.stop == len(span.window))
    return any(span.first <= at < span.stop and values[at] > span.peak / 2 for at in beyond)


def _judged(span: Span, values: Floats, window: Ints, complete: bool, weeks: float) -> Span:
    """An earlier season with its use, and with its epidemic if that can be used."""
    peak = float(np.fmax.reduce(values[span.first : span.stop]))
    if span.season.epidemic is False:
        return replace(span, use=Use.NO_EPIDEMIC, peak=peak)
    if not (span.season.epidemic and complete):
        return span
    if not (values[window] > 0).any():
        return replace(span, use=Use.SMALL, peak=peak)
    epidemic = find_epidemic(filled(values[window]), weeks)
    return replace(span, use=Use.USED, peak=peak, window=window, epidemic=epidemic)


def _without_small_epidemics(past: list[Span], most: int, weeks: float) -> list[Span]:
    """The seasons back to the last `most` used ones, where small epidemics are not used.

    Those are tiny beside the others or never above their threshold, and would stretch the levels of
    intensity, which are set on a log scale.
    """
    found = {at: season.epidemic for at, season in enumerate(past) if season.epidemic}
    if not found:
        return past
    peaks = np.array([season.peak for season in past])
    high = np.quantile(peaks[list(found)[-most:]], 0.75)
    used = [at for at in found if peaks[at] >= _SMALL * high]
    typical = np.median(peaks[used[-most:]])
    while len(used) > FEWEST_SEASONS:
        lowest = min(used[-most:], key=peaks.__getitem__)
        others = [at for at in used if at != lowest]
        # One high year lifts the threshold above a mild epidemic, which is still one.
        if peaks[lowest] > typical / 2:
            break
        if not peaks[lowest] <= thresholds([found[at] for at in others[-most:]], weeks).epidemic:
            break
        used = others
    for at in found.keys() - used:
        past[at] = replace(past[at], use=Use.SMALL, window=None, epidemic=None)
    return past[used[-most] :] if len(used) >= most else past


def _obstacle(
    years: Sequence[Floats], used: int, limits: Thresholds, weeks: float, case: float, a_year: int
) -> Obstacle | None:
    """`years` holds the values of the seasons that can show their shape, `a_year` to a year."""
    years = [year for year in years if year.size]
    if len(years) < FEWEST_SEASONS:
        return Obstacle.FEW_SEASONS
    peak = float(np.median([year.max() for year in years]))
    if peak < (_FEWEST_AT_PEAK - 0.01) * case:
        return Obstacle.FEW_CASES
    if used < FEWEST_SEASONS:
        return Obstacle.FEW_SEASONS
    size = max(round(4 / weeks), 1)
    best = np.array([np.convolve(year, np.ones(size), "valid").max() for year in years])
    # In thin counts, chance alone lifts the best weeks.
    shares = (best - 1.5 * np.sqrt(best * case)) / [year.sum() for year in years]
    sharp = 100 * np.median(shares) * 4 / (size * weeks * a_year) >= _SHARPEST_FOUR_WEEKS
    return None if sharp and limits.epidemic < min(limits.high, peak) else Obstacle.BROAD


def _course(
    values: Floats, last_season: int, this_season: int, limits: Thresholds, weeks: float
) -> tuple[int | None, int | None]:
    """When the epidemic phase began and ended. One that runs on from last season still counts.

    It is over after two weeks under both thresholds, since one may be a holiday or chance.
    """
    end = np.fmin(limits.epidemic, limits.post_epidemic)
    began: int | None = None
    ended: int | None = None
    low: int | None = None
    for row, value in enumerate(values[last_season:].tolist(), last_season):
        if value > limits.epidemic:
            if began is None or (ended is not None and (row - ended) * weeks > _DIP_WEEKS):
                began = row
            ended = low = None
        elif ended is not None:
            if ended <= this_season <= row and (row - ended) * weeks > _LATELY_WEEKS:
                began = ended = None
        elif began is not None and value <= end:
            low = row if low is None else low
            ended = low if (row - low + 1) * weeks >= 2 else None
        elif value > end:
            low = None
    return began, ended
