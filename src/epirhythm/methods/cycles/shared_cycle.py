"""The test of a cycle in many regions together.

Their mean is one series, whose noise holds whatever the regions share, so the single test applies
to it, with a look for a regular cycle added. Their differences from it get a test of their own, and
the p-value allows for having both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.flags import Flags
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles.find_cycle import Method, band_flags, find_cycle
from epirhythm.methods.cycles.lines import peak_ratios
from epirhythm.methods.cycles.out_of_step import SharpPeak, sharp_peak
from epirhythm.methods.cycles.peak_fit import grid_of
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spectral.series import Series, rows_of

MEAN_SHARE = 0.8
"""The part of the level that the mean gets. The differences get the rest (Bonferroni)."""

_FEWEST_SHOWING, _BY_CHANCE = 0.4, 0.25
_WORTH_SHUFFLING = 0.2
_FEWEST_REPORTING = 0.25  # of the most that ever do
_SHUFFLES = 999
_FEWEST_YEARS = 4
_FASTEST_SHUFFLED = 2
"""Cycles a year. Above it the series keeps its own power: shuffled years meet in jumps, which would
fill the fast end of the spectrum, change the fitted background and lower the peaks."""


@dataclass(frozen=True)
class SharedCycle:
    """What the regions show together. `period` is NaN if nothing passes.

    The cycle is `in_step` if their `mean` shows it, and else it is the peak of their `differences`.
    `weights` are the regions' in the mean. `showing` counts those in step, or with the peak.
    """

    p_value: float
    period: float
    interval: tuple[float, float]
    in_step: bool
    showing: int
    flags: Flags
    mean: Series
    weights: Floats
    differences: SharpPeak


def shared_cycle(
    series: Sequence[Series], steady: Sequence[Floats], whole: Periods, method: Method
) -> SharedCycle:
    """Test the `series`, which lie within `whole`, for one cycle. `steady` are their residuals."""
    residuals = np.zeros((len(whole), len(series)))
    known, season = np.zeros(residuals.shape, bool), np.zeros(len(whole))
    spreads = np.array([left[one.observed].std() for one, left in zip(series, steady, strict=True)])
    weights = 1 / np.maximum(spreads, 1e-3)
    for column, (one, left) in enumerate(zip(series, steady, strict=True)):
        rows = rows_of(one.periods, whole)
        residuals[rows, column], known[rows, column] = weights[column] * left, one.observed
        season[rows] += weights[column] * method.preparation.mean_season(one.values, one.per_year)
    reporting = known.sum(axis=1)
    enough = reporting >= _FEWEST_REPORTING * reporting.max()
    rows = slice(int(enough.argmax()), len(whole) - int(enough[::-1].argmax()))
    known = (known & enough[:, None])[rows]
    residuals, per_year = residuals[rows] * known, whole.calendar.per_year
    # Dividing by all regions, reporting or not, keeps the mean from growing noisy where few do.
    level = residuals.mean(axis=1)
    season = method.preparation.mean_season(season[rows] / len(series), per_year)
    mean = Series("", whole[rows], np.where(enough[rows], level + season, np.nan), 0, 1)

    common = residuals.sum(axis=1) / np.maximum(reporting[rows], 1)
    differences, search = (residuals - common[:, None]) * known, method.search(mean)
    peak = sharp_peak(differences, np.sqrt(known.mean(axis=1)), search, method.seed)
    cycle = find_cycle(mean, method := replace(method, lines=True))
    of_mean = cycle.p_value
    if of_mean <= _WORTH_SHUFFLING:
        of_mean = max(of_mean, _shuffled_p_value(mean, cycle.steady, method))
    of_mean, of_differences = of_mean / MEAN_SHARE, peak.p_value / (1 - MEAN_SHARE)
    p_value = min(of_mean, of_differences, 1)
    period, interval, showing = np.nan, (np.nan, np.nan), 0
    flags: Flags = ()
    if in_step := bool(of_mean <= LEVEL):
        period, interval, flags = cycle.period, cycle.interval, cycle.flags
        if np.isfinite(period):
            showing = _in_step(residuals, period * per_year)
    # Strong cycles out of step never quite cancel in the mean.
    if of_differences <= LEVEL and are_few(showing, len(series)):
        period, interval, in_step = peak.period, (peak.low, peak.high), False
        flags = band_flags(period, search, mean.observed)
        showing = _with_peak(residuals, known, period * per_year)
    return SharedCycle(
        p_value, period, interval, in_step, showing, flags, mean, weights / len(series), peak
    )


def are_few(showing: int, regions: int) -> bool:
    """Whether too few regions show a cycle for it to be theirs. Some always do by chance."""
    few = showing <= _FEWEST_SHOWING * regions
    return bool(few or special.bdtrc(showing - 1, regions, _BY_CHANCE) > LEVEL)


def _in_step(residuals: Floats, steps: float) -> int:
    """The regions whose swing of that period is within an eighth of a turn of the others'."""
    swings = np.exp(-2j * np.pi * np.arange(len(residuals)) / steps) @ residuals
    return int((abs(np.angle(swings * (swings.sum() - swings).conj())) < np.pi / 4).sum())


def _with_peak(residuals: Floats, known: Bools, steps: float) -> int:
    """The regions with twice as much power at that period as on either side."""
    frequencies = 1 / steps + np.array([0, -2, -1, 1, 2]) / known.any(axis=1).sum()
    waves = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(residuals))))
    power = abs(waves @ residuals) ** 2
    return int((power[0] > 2 * power[1:].mean(axis=0)).sum())


def _shuffled_p_value(series: Series, steady: Floats, method: Method) -> float:
    """The share of orders of the whole years, cut at the season's low, with a peak as high.

    The mean of many regions has little noise left but the size and date of each epidemic. That is
    one or two numbers a year, far fewer than red noise has, and gives higher peaks by chance.
    The share is 0 for yearly data, whose red noise includes independent years, and where gaps leave
    too few whole ones.
    """
    size, steps = series.values.size, round(series.per_year)
    low = method.preparation.mean_season(series.values, series.per_year)[:steps].argmin()
    starts = np.arange(low, size - steps + 0.4, series.per_year).round().astype(int)
    years = starts[:, None] + np.arange(steps)
    years = years[series.observed[years].all(axis=1)]
    if steps < 2 or len(years) < _FEWEST_YEARS:
        return 0
    search = method.search(series)
    orders = np.tile(np.arange(len(years)), (_SHUFFLES, 1))
    orders = seeded(method.seed, "shuffled years").permuted(orders, axis=1)
    rows = np.tile(steady, (_SHUFFLES + 1, 1))
    rows[1:, years.ravel()] = steady[years][orders].reshape(_SHUFFLES, -1)
    # Like the series, its shuffles must have no trend.
    rows = method.preparation.residuals(rows.T, series.per_year).T
    grid = grid_of(search)
    coefficients, fast = grid.coefficients(rows), grid.kept > 2 * search.years * _FASTEST_SHUFFLED
    ratios = peak_ratios(np.where(fast, coefficients[0], coefficients), search)
    return float(np.mean(ratios >= ratios[0] - 1e-4))
