"""The test of a cycle against the same years in another order.

The mean of many regions has little noise left but the size and date of each epidemic. That is one
or two numbers a year, far fewer than red noise has, and gives higher peaks by chance.
"""

import numpy as np

from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.lines import peak_ratios
from epirhythm.methods.cycles.peak_fit import grid_of
from epirhythm.methods.spectral.series import Series

SHUFFLES = 999

_FEWEST_YEARS = 4
_FASTEST_SHUFFLED = 2
"""Cycles a year. Above it the series keeps its own power: shuffled years meet in jumps, which would
fill the fast end of the spectrum, change the fitted background and lower the peaks."""


def shuffled_p_value(series: Series, method: Method) -> float:
    """The share of orders of the whole years, cut at the season's low, with a peak as high.

    It is 0 for yearly data, whose red noise includes independent years, and where gaps leave too
    few whole ones.
    """
    size, steps = series.values.size, round(series.per_year)
    low = method.preparation.mean_season(series.values, series.per_year)[:steps].argmin()
    starts = np.arange(low, size - steps + 0.4, series.per_year).round().astype(int)
    years = starts[:, None] + np.arange(steps)
    years = years[series.observed[years].all(axis=1)]
    if steps < 2 or len(years) < _FEWEST_YEARS:
        return 0
    steady, search = method.steady(series), method.search(series)
    orders = np.tile(np.arange(len(years)), (SHUFFLES, 1))
    orders = seeded(method.seed, "shuffled years").permuted(orders, axis=1)
    rows = np.tile(steady, (SHUFFLES + 1, 1))
    rows[1:, years.ravel()] = steady[years][orders].reshape(SHUFFLES, -1)
    # Like the series, its shuffles must have no trend.
    rows = method.preparation.residuals(rows.T, series.per_year).T
    grid = grid_of(search)
    coefficients, fast = grid.coefficients(rows), grid.kept > 2 * search.years * _FASTEST_SHUFFLED
    ratios = peak_ratios(np.where(fast, coefficients[0], coefficients), search)
    return float(np.mean(ratios >= ratios[0] - 1e-4))
