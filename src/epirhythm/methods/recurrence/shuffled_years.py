"""The test of a cycle against the same years in another order.

The mean of many regions has little noise left but the size and date of each epidemic. That is one
or two numbers a year, far fewer than red noise has, and gives higher peaks by chance.
"""

import numpy as np
from scipy import fft

from epirhythm.core.eras.series import Series
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spectral.find_cycle import Method
from epirhythm.methods.spectral.peak_fit import fit_peak, grid_of

SHUFFLES = 999

_FEWEST_YEARS = 4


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
    steady, grid = method.steady(series), grid_of(method.search(series))
    orders = np.tile(np.arange(len(years)), (SHUFFLES, 1))
    orders = seeded(method.seed, "shuffled years").permuted(orders, axis=1)
    rows = np.tile(steady, (SHUFFLES + 1, 1))
    rows[1:, years.ravel()] = steady[years][orders].reshape(SHUFFLES, -1)
    coefficients = fft.dct(rows, norm="ortho")[:, grid.kept]
    ratios = fit_peak(np.add.reduceat(coefficients**2, grid.bins, axis=1), grid)[0]
    return float(np.mean(ratios >= ratios[0] - 1e-4))
