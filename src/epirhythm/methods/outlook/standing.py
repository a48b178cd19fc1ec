"""Where a region stands in its season, by the Moving Epidemic Method on its earlier seasons.

The method expects a table of seasons that a person has cut and sifted. This cuts the years at the
quiet time, keeps the 33 weeks that hold the epidemics, and sets aside the years that would mislead.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.outlook.mem import Epidemic, Thresholds, find_epidemic, thresholds
from epirhythm.methods.outlook.year import Year, cut_year

FEWEST_SEASONS, ENOUGH_SEASONS = 3, 5
_NO_EPIDEMIC = 0.15  # of a high season's peak
_SHARPEST_FOUR_WEEKS = 14  # percent of the year; a flat year has 7.7, and the method needs 11.2
_FEWEST_AT_PEAK = 10
_DIP_WEEKS = 3  # do not make two epidemics of one
_LATELY_WEEKS = 8  # for which last season's epidemic is still the one to speak of

Obstacle = Literal["", "few seasons", "few cases", "broad"]
INTENSITIES = ("baseline", "low", "medium", "high", "very high")


@dataclass(frozen=True)
class Season:
    """An earlier season, from row `first` to `last`, and the rows of its epidemic if it is used."""

    first: int
    last: int
    use: Literal["used", "incomplete", "no epidemic"]
    peak: float = np.nan
    rows: tuple[int, int] | None = None


@dataclass(frozen=True)
class Standing:
    """`first`, `began` and `ended` are the first rows of the season, of its epidemic, and after."""

    first: int
    seasons: list[Season] = field(default_factory=list)
    obstacle: Obstacle = ""
    limits: Thresholds = field(default_factory=Thresholds)
    began: int | None = None
    ended: int | None = None

    @property
    def used(self) -> int:
        return sum(season.use == "used" for season in self.seasons)

    @property
    def phase(self) -> str:
        if self.obstacle:
            return ""
        if self.began is None:
            return "pre-epidemic"
        return "epidemic" if self.ended is None else "post-epidemic"

    def intensity(self, value: float) -> str:
        if self.phase != "epidemic":
            return "" if self.obstacle else INTENSITIES[0]
        limits = self.limits
        if value <= np.fmin(limits.epidemic, limits.post_epidemic):
            return INTENSITIES[0]
        return INTENSITIES[
            1 + sum(value > x for x in (limits.medium, limits.high, limits.very_high))
        ]


def standing(values: Floats, year: Year, common: Floats, most: int, whole: bool) -> Standing:
    """At the last of `values`, from the latest `most` seasons that had an epidemic."""
    starts, watched = cut_year(year.profile(values), common)
    ids = len(starts) * year.year + np.searchsorted(starts, year.week, side="right")
    edges = np.r_[0, np.flatnonzero(np.diff(ids)) + 1]
    seen = ~np.isnan(values)
    # Many agencies count only in winter, so a season is complete if it has what most have.
    reported = np.bincount(year.week[seen], minlength=53)
    inside = watched[year.week - 1] & (reported[year.week] >= 0.4 * reported.max())
    shares = np.bincount(ids % len(starts), inside, len(starts)) / len(values)
    needed = 0.85 * np.minimum(52 * shares, watched.sum()) / year.weeks
    spans = [(int(a), int(b)) for a, b in pairwise(edges)]
    spans = [(a, b) for a, b in spans if seen[a:b].any() or a > np.argmax(seen)]
    found: dict[tuple[int, int], tuple[Ints, Epidemic | None]] = {}
    for start, stop in spans[-(2 * most + 4) :]:
        if (seen & inside)[start:stop].sum() >= max(needed[ids[start] % len(starts)], 3):
            rows = start + _watched_rows(values[start:stop], watched[year.week[start:stop] - 1])
            some = values[rows].any()
            found[start, stop] = rows, find_epidemic(values[rows], year.weeks) if some else None
    kept = _with_epidemics({k: one for k, (_, one) in found.items() if one}, most, year.weeks)
    seasons = []
    for span in spans[spans.index(min(kept)) if len(kept) == most else -(2 * most + 4) :]:
        if span not in found:
            seasons.append(Season(span[0], span[1] - 1, "incomplete"))
            continue
        rows, one = found[span][0], kept.get(span)
        ends = (int(rows[one.start]), int(rows[one.stop - 1])) if one else None
        use: Literal["used", "no epidemic"] = "used" if one else "no epidemic"
        seasons.append(Season(span[0], span[1] - 1, use, float(values[rows].max()), ends))

    limits = thresholds(list(kept.values()), year.weeks) if kept else Thresholds()
    complete = [values[a:b][seen[a:b]] for a, b in kept or found]
    if obstacle := _obstacle(complete, len(kept), limits, year.weeks, whole, len(starts)):
        return Standing(int(edges[-1]), seasons, obstacle)
    course = _course(values, int(edges[-2]), int(edges[-1]), limits, year.weeks)
    return Standing(int(edges[-1]), seasons, "", limits, *course)


def _watched_rows(values: Floats, watched: Bools) -> Ints:
    """The observed rows among the watched, or among as many around a peak outside them."""
    if not watched[np.nanargmax(values)]:
        size = int(watched.sum())
        start = int(np.convolve(np.nan_to_num(values), np.ones(size), "valid").argmax())
        watched = (np.arange(len(values)) >= start) & (np.arange(len(values)) < start + size)
    return np.flatnonzero(watched & ~np.isnan(values))


def _with_epidemics(
    found: dict[tuple[int, int], Epidemic], most: int, weeks: float
) -> dict[tuple[int, int], Epidemic]:
    """The latest seasons, less those tiny beside the others or never above their threshold."""
    peaks = {span: float(one.values.max()) for span, one in found.items()}
    if not found:
        return {}
    high = np.quantile(list(peaks.values())[-most:], 0.75)
    spans = [span for span in found if peaks[span] >= _NO_EPIDEMIC * high]
    typical = np.median([peaks[span] for span in spans[-most:]])
    while len(spans) > FEWEST_SEASONS:
        lowest = min(spans[-most:], key=peaks.__getitem__)
        others = [span for span in spans if span != lowest]
        threshold = thresholds([found[span] for span in others[-most:]], weeks).epidemic
        # One high year lifts the threshold above a mild epidemic, which is still one.
        if not peaks[lowest] <= min(threshold, typical / 2):
            break
        spans = others
    return {span: found[span] for span in spans[-most:]}


def _obstacle(
    years: list[Floats], used: int, limits: Thresholds, weeks: float, whole: bool, a_year: int
) -> Obstacle:
    if len(years) < FEWEST_SEASONS:
        return "few seasons"
    peak = float(np.median([y.max() for y in years]))
    if whole and peak < _FEWEST_AT_PEAK:
        return "few cases"
    if used < FEWEST_SEASONS:
        return "few seasons"
    size = max(round(4 / weeks), 1)
    best = np.array([np.convolve(y, np.ones(size), "valid").max() for y in years])
    # In thin counts, chance alone lifts the best weeks.
    shares = (best - whole * 1.5 * np.sqrt(best)) / [y.sum() for y in years]
    sharp = 100 * np.median(shares) * 4 / (size * weeks * a_year) >= _SHARPEST_FOUR_WEEKS
    reached = limits.epidemic < min(limits.high, peak)
    return "" if sharp and reached else "broad"


def _course(
    values: Floats, last_season: int, this_season: int, limits: Thresholds, weeks: float
) -> tuple[int | None, int | None]:
    """When the epidemic began and ended. One that runs on from last season is this season's too.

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
