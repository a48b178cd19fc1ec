"""Simulated regions whose epidemics come early or late by known amounts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR, calendar_named
from epirhythm.core.defaults import SEED
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spatial.distances import EARTH_RADIUS_KM

SIDE_KM = 1000.0
"""The regions lie at random in a square of this side, on the equator."""
_WEEKS = DAYS_A_YEAR / 7


@dataclass(frozen=True)
class Planted:
    """A panel, and the weeks by which each region is truly ahead of the median one."""

    panel: Panel
    weeks_ahead: Floats


def timed_regions(
    *,
    regions: int = 20,
    seasons: int = 12,
    step: str = "week",
    every: float = 1,
    mean: float | tuple[float, float] = 50,
    width: float = 5,
    skew: float = 0,
    baseline: float | tuple[float, float] = 0.1,
    second_peak: ArrayLike = 0,
    ahead: ArrayLike = 0,
    km_per_week: float = np.inf,
    bearing: float = 45,
    per_doubling: float = 0,
    jitter: float = 2,
    lasting: float = 0,
    alike_km: float = 0,
    wander: float = 0,
    absent: tuple[int, ...] = (),
    missing: float = 0,
    seed: int = SEED,
) -> Planted:
    """Negative binomial counts with an epidemic `every` so many years, of varying size and date.

    The record starts on 1 July 2001, and the first epidemic peaks half a cycle later.

    Args:
        mean: The mean count, or the range over which it is spread on a log scale.
        width: The standard deviation of an epidemic in time, in weeks.
        skew: How much longer it takes to fall than to rise, from 0 to 1.
        baseline: The share of cases that have no season, or its range.
        second_peak: The size of another wave half a year later, over the first's; or one a region.
        ahead: Weeks by which the first regions are early, one number for each.
        km_per_week, bearing: A sweep, and where it heads in degrees clockwise from north.
        per_doubling: Weeks earlier for each doubling of the population.
        jitter: The standard deviation in weeks of a region's date from season to season.
        lasting: That of a random lead which each region keeps for good.
        alike_km: The distance at which the correlation of both falls to 1/e; 0 for none.
        wander: The standard deviation, in weeks from side to side, of a sweep new to each season.
        absent: The seasons, from 0, in which cases collapse to a hundredth.
        missing: The share of values lost: half singly, and half in runs of about four months.
    """
    rng = seeded(seed, "timed regions")
    calendar = calendar_named(step, "iso")
    periods = Periods.starting(calendar, "2001-07-01", round(seasons * every * calendar.per_year))
    km = SIDE_KM * (rng.random((regions, 2)) - 0.5)
    least, most = np.log(np.broadcast_to(mean, 2))
    sizes = np.exp(rng.uniform(least, most, regions))
    population = np.round(2000 * sizes * rng.lognormal(0, 0.7, regions))
    noise = rng.normal(size=(regions, seasons + 3))
    if alike_km:
        noise = np.linalg.cholesky(np.exp(-cdist(km, km) / alike_km)) @ noise
    heading = np.radians(bearing)
    lead = lasting * noise[:, 0] - km @ [np.sin(heading), np.cos(heading)] / km_per_week
    lead += per_doubling * np.log2(population)
    lead[: np.size(ahead)] += np.asarray(ahead, dtype=float)
    lead -= np.median(lead)
    peaks = (np.arange(-1, seasons + 1) + 0.5) * every * _WEEKS + rng.normal(0, 2, seasons + 2)
    peaks = peaks - lead[:, None] + jitter * noise[:, 1:]
    peaks += km @ rng.normal(0, wander / SIDE_KM, (2, seasons + 2))
    heights = rng.lognormal(0, 0.4, seasons + 2) * rng.lognormal(0, 0.3, peaks.shape)
    weeks = (periods.middles - 2001.5) * _WEEKS
    second = np.broadcast_to(second_peak, regions)[:, None]
    curve = np.zeros((regions, len(weeks)))
    for peak, height in zip(peaks.T, heights.T, strict=True):
        for part in (-1 / 3, 0, 1 / 3):
            since = weeks + part * _WEEKS / calendar.per_year - peak[:, None]
            waves = _wave(since, width, skew) + second * _wave(since - _WEEKS / 2, width, skew)
            curve += height[:, None] * waves
    least, most = np.broadcast_to(baseline, 2)
    flat = rng.uniform(least, most, (regions, 1))
    curve = flat + (1 - flat) * curve / curve.mean(axis=1, keepdims=True)
    curve[:, np.isin(weeks // (every * _WEEKS), absent)] /= 100
    expected = sizes[:, None] * curve * periods.lengths
    counts = rng.poisson(expected * rng.gamma(20, 1 / 20, curve.shape)).astype(float)
    runs = (weeks + rng.uniform(0, 17, (regions, 1)) + 17).astype(int) // 17
    lost = np.take_along_axis(rng.random((regions, runs.max() + 1)), runs, axis=1)
    counts[np.minimum(lost, rng.random(curve.shape)) < missing / 2] = np.nan
    names = tuple(f"Region {number + 1}" for number in range(regions))
    east, north = np.degrees(km / EARTH_RADIUS_KM).T
    columns = {"longitude": east, "latitude": north, "population": population}
    attributes = {key: dict(zip(names, by.tolist(), strict=True)) for key, by in columns.items()}
    return Planted(Panel(counts.T, periods, names, attributes=attributes), lead)


def seasonless_regions(
    *,
    regions: int = 8,
    years: int = 10,
    step: str = "week",
    memory: float = 0,
    shared: float = 0,
    growth: float = 0,
    own_growth: float = 0,
    season: float = 0,
    seed: int = SEED,
) -> Panel:
    """Counts around 100 with lognormal noise, in which no region is early or late.

    Args:
        memory: The weeks over which the noise's autocorrelation falls to 1/e; 0 for white noise.
        shared: The share of the noise's variance that all regions have in common.
        growth: The rise of every region's logarithm in a year.
        own_growth: The standard deviation of each region's own such rise.
        season: The amplitude in the logarithm of a yearly wave that all share, if one is wanted.
    """
    rng = seeded(seed, "seasonless regions")
    calendar = calendar_named(step, "iso")
    periods = Periods.starting(calendar, "2001-01-01", round(years * calendar.per_year))
    kept = np.exp(-_WEEKS / calendar.per_year / memory) if memory else 0
    shocks = rng.normal(0, 0.3 * np.sqrt(1 - kept**2), (regions + 1, 300 + len(periods)))
    noise = lfilter([1], [1, -kept], shocks)[:, 300:]
    time = periods.middles - periods.middles.mean()
    logs = np.sqrt(1 - shared) * noise[1:] + np.sqrt(shared) * noise[0]
    logs += rng.normal(growth, own_growth, (regions, 1)) * time + season * np.cos(2 * np.pi * time)
    counts = rng.poisson(100 * np.exp(logs) * periods.lengths).T.astype(float)
    return Panel(counts, periods, tuple(f"Region {number + 1}" for number in range(regions)))


def _wave(weeks: Floats, width: float, skew: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (weeks / (width * (1 + skew * np.sign(weeks)))) ** 2))
