"""What could have been found: the weakest regular cycle that a test finds nine times in ten.

Sinusoids are planted in noise like the data's own, and the test is run on them. A cycle's size is
the ratio of its peaks to its troughs.
"""

import numpy as np
from scipy import fft

from epirhythm.core.arrays import Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles.cycle_test import passing_ratio
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.lines import peak_ratios
from epirhythm.methods.cycles.peak_fit import Search, evenness_of, fit_background, grid_of
from epirhythm.methods.spectral.series import Series

POWER, POWER_FOR_THE_MEAN = 0.9, 0.97
"""The regions' mean must also pass its shuffled years, which are too slow to try here. In
simulations, that and its fitted background take about what the second figure adds."""
LARGEST_RATIO = 100

_PERIODS = (2, 3, 5)
_TRIALS = 100
_HALVINGS = 7


def _periods(search: Search) -> list[float]:
    """Round periods that lie well within the band, or else its middle."""
    inside = [float(p) for p in _PERIODS if search.shortest <= p <= search.longest / 1.1]
    return inside or [round(float(np.sqrt(search.shortest * search.longest)), 1)]


def response(series: Series) -> float:
    """How far the transformed counts move when the log of their mean moves by 1.

    For Poisson counts X and a transform g, that is the mean of X (g(X) - g(X - 1)).
    """
    values = series.values[series.observed]
    if np.isnan(series.offset):
        return float(values.mean() / 2)
    cases = np.maximum(np.exp(values) / series.offset - 1, 0)
    return float(np.mean(cases * np.log1p(1 / np.maximum(cases, 1))))


def detectable(
    series: Series, gain: float, method: Method, level: float, power: float
) -> dict[float, float]:
    """Find the weakest cycle at each of a few periods; NaN if `LARGEST_RATIO` is not enough.

    `gain` is the series' `response`, and `level` the p-value that the test must reach in the
    share `power` of the trials.
    """
    search, steady = method.search(series), method.steady(series)
    grid, rng = grid_of(search), seeded(method.seed, "planted")
    spectrum = fit_background(steady, search).variance(np.arange(search.size) / (2 * search.years))
    noise = fft.idct(np.sqrt(spectrum) * rng.standard_normal((_TRIALS, search.size)), norm="ortho")

    noise = np.where(series.observed, noise, np.nan)
    left = [method.preparation.residuals(row, search.per_year) for row in noise]
    noise = grid.coefficients(np.array(left))
    phases = gain * _circle((np.arange(_TRIALS) + rng.random()) / _TRIALS).T
    needed = passing_ratio(search, method.seed, level)

    def weakest(period: float) -> float:
        """Bisect for the log amplitude that is found often enough, and return it as a ratio."""
        turns = (np.arange(search.size) + 0.5) / search.per_year / period
        waves = method.preparation.residuals(_circle(turns).T, search.per_year).T
        # Across gaps the test sees a cycle unbroken, at the observed share of its size.
        cycles = search.observed * phases @ grid.coefficients(waves)
        low, high = 0.005, (largest := np.log(LARGEST_RATIO) / 2)
        for _ in range(_HALVINGS):
            amplitude = float(np.sqrt(low * high))
            evenness = evenness_of(steady + search.observed * gain * amplitude * waves[0], search)
            found = peak_ratios(noise + amplitude * cycles, search, evenness) > needed
            low, high = (low, amplitude) if found.mean() >= power else (amplitude, high)
        return np.nan if high == largest else float(np.exp(2 * high))

    return {period: weakest(period) for period in _periods(search)}


def _circle(turns: Floats) -> Floats:
    return np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
