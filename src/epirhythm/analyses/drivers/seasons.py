"""One value a season: its size, its timing, and the driver before its usual peak."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import product

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import WEEKS_A_YEAR
from epirhythm.core.drivers import Driver
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Seasons
from epirhythm.methods.drivers.by_season import SeasonLink, season_link
from epirhythm.methods.significance import q_values
from epirhythm.record.record import record_of

SPANS = ((0, 6), (6, 12))
"""In months before the usual peak: the weather of the rise, and a climate that came earlier."""
_LEAST_SEEN = 0.85
"""Of a typical season's cases, or of a span's time."""
_FEWEST_CASES = 20
"""In a region's median season, for it to take part, and in a season, for it to be timed."""
_HARMONICS = 3


class Outcome(Enum):
    SIZE = "size"  # The log of the season's cases.
    TIMING = "timing"  # The week by which half of them had come.


@dataclass(frozen=True)
class Comparison:
    """One outcome of all regions' seasons against one driver in one of the `SPANS`.

    Attributes:
        q_value: Allows for the other comparisons with this driver.
        names: Of the seasons, in the order of the link's values.
    """

    driver: str
    outcome: Outcome
    span: tuple[int, int]
    link: SeasonLink
    q_value: float
    names: tuple[str, ...]


def compare_seasons(panel: Panel, levels: Floats, drivers: Sequence[Driver]) -> list[Comparison]:
    """Every comparison that has enough seasons. `levels` is the panel's, less what is left out."""
    if panel.calendar.per_year < 4 or not drivers:
        return []
    record = record_of(panel)
    seasons = [own if own.seasonal else record.total_seasons for own in record.seasons]
    names = tuple(sorted({season.name for own in seasons for season in own.each}))
    peaks, sizes, timings = np.full((3, len(names), len(seasons)), np.nan)
    for at, own in enumerate(seasons):
        if own.seasonal:
            rows = [names.index(season.name) for season in own.each]
            peaks[rows, at] = [season.start + own.peak for season in own.each]
            sizes[rows, at], timings[rows, at] = _size_and_timing(
                levels[:, at], panel.periods, own, record.case_worth[at]
            )
    outcomes = {Outcome.SIZE: sizes, Outcome.TIMING: timings}
    found = []
    for driver in drivers:
        before = dict(zip(SPANS, _anomalies_before(driver, peaks), strict=True))
        tried = {(o, s): season_link(before[s], outcomes[o]) for o, s in product(Outcome, SPANS)}
        links = {key: link for key, link in tried.items() if link}
        adjusted = q_values([link.p_value for link in links.values()])
        found += [
            Comparison(driver.name, *key, link, float(q), names)
            for (key, link), q in zip(links.items(), adjusted, strict=True)
        ]
    return found


def _edges(periods: Periods) -> Floats:
    return periods.calendar.edges(np.arange(periods.first, periods.first + periods.size + 1))


def _running_sum(values: Floats) -> Floats:
    return np.asarray(np.r_[0, np.nancumsum(values)])


def _size_and_timing(levels: Floats, periods: Periods, seasons: Seasons, case: float) -> Floats:
    """Both outcomes of each season, over exactly a year from its usual start.

    A season's own ends follow its low points, and would make a long season seem a large one.
    What little was not observed is filled in with the typical year's shares.
    """
    edges, weeks = _edges(periods), np.linspace(0, 1, len(seasons.shares) + 1)
    cases, seen = _running_sum(levels), _running_sum(np.diff(edges) * np.isfinite(levels))
    sizes, timings = np.full((2, len(seasons.each)), np.nan)
    for at, season in enumerate(seasons.each):
        weekly, time = (np.diff(np.interp(season.start + weeks, edges, v)) for v in (cases, seen))
        unseen = seasons.shares * np.clip(1 - time / np.diff(weeks), 0, 1)
        if season.rising or unseen.sum() > 1 - _LEAST_SEEN:
            continue
        sizes[at] = weekly.sum() / (1 - unseen.sum())
        if season.epidemic and sizes[at] > _FEWEST_CASES * case:
            so_far = _running_sum(weekly + unseen * sizes[at])
            timings[at] = WEEKS_A_YEAR * np.interp(sizes[at] / 2, so_far, weeks)
    known = sizes[np.isfinite(sizes)]
    if not known.size or np.median(known) <= _FEWEST_CASES * case:
        return np.full((2, len(sizes)), np.nan)
    return np.array([np.log(sizes + (case or known[known > 0].min() / 100)), timings])


def _anomalies_before(driver: Driver, peaks: Floats) -> Floats:
    """By span, season and region, the driver's mean departure from its usual year."""
    edges, angles = _edges(driver.periods), 2 * np.pi * driver.periods.middles
    turns = np.outer(angles, np.arange(_HARMONICS + 1))
    year = np.c_[np.cos(turns), np.sin(turns[:, 1:])]
    means = np.full((len(SPANS), *peaks.shape), np.nan)
    for at, values in enumerate(driver.values.T):
        if not (known := np.isfinite(values)).any():
            continue
        anomaly = values - year @ np.linalg.lstsq(year[known], values[known])[0]
        sums = [_running_sum(np.diff(edges) * v) for v in (anomaly, known)]
        for row, (near, far) in enumerate(SPANS):
            ends = peaks[:, at] - np.array([[far], [near]]) / 12
            area, time = (np.diff(np.interp(ends, edges, v), axis=0)[0] for v in sums)
            means[row, :, at] = area / np.where(
                time > _LEAST_SEEN * (far - near) / 12, time, np.nan
            )
    return means
