"""The period of a spectral peak, and how sure it is."""

from functools import lru_cache

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.cycles.peak_fit import (
    HEIGHTS,
    WIDTHS,
    Grid,
    Search,
    centres_of,
    grid_of,
    reciprocals,
    resonances,
)

QUANTILES = (np.arange(200) + 0.5) / 200

_BACKGROUNDS_WEIGHED = 600
_BACKGROUNDS_AVERAGED = 40


def period_quantiles(series: Floats, search: Search, evenness: float) -> Floats:
    """The `QUANTILES` of a peak's period, in years: its posterior with a flat prior on frequency,
    averaged over widths, heights and the likely backgrounds.
    """
    grid = grid_of(search)
    power = grid.power(series)
    half = evenness * grid.sizes.sum() / 2
    likely = grid.backgrounds[_likely_backgrounds(power, grid, half)]
    centres, peaks = _fine_peaks(search)
    logs = -half * np.log(peaks @ (power * likely).T)
    logs = logs.reshape(centres.size, WIDTHS + 1, -1, len(likely))
    # Overtones are weaker than their fundamental. If not, they are the cycle.
    offsets = (grid.frequencies - np.multiply.outer([1, 2, 3], centres)[..., None]) * search.years
    near = np.exp(-(offsets**2)) @ power
    logs[near[0] < 0.7 * near[1:].max(axis=0), WIDTHS] = -np.inf
    mass = special.softmax(logs, axis=(0, 1, 2)).sum(axis=(1, 2, 3))
    below = np.concatenate([[0], np.cumsum(mass[1:] + mass[:-1])])
    return np.asarray(1 / np.interp(1 - QUANTILES, below / below[-1], centres))


def _likely_backgrounds(power: Floats, grid: Grid, half: float) -> Ints:
    """An even sample from the backgrounds' posterior, given a moderate peak anywhere in the band.

    Those that suit the best peak alone would make its period look surer than it is.
    """
    backgrounds, peaks = grid.single_precision
    moderate = peaks.reshape(-1, WIDTHS + 1, HEIGHTS.size, power.size)[::2, :WIDTHS, 1]
    misfit = (moderate.reshape(-1, power.size) * power / power.mean()).astype(np.float32)
    misfit = misfit @ backgrounds.T
    least = misfit.min(axis=0)
    best = np.flatnonzero(least <= np.partition(least, _BACKGROUNDS_WEIGHED)[_BACKGROUNDS_WEIGHED])
    best = best[np.argsort(least[best], kind="stable")[:_BACKGROUNDS_WEIGHED]]
    below = special.softmax(-half * np.log(misfit[:, best])).sum(axis=0).cumsum()
    marks = (np.arange(_BACKGROUNDS_AVERAGED) + 0.5) / _BACKGROUNDS_AVERAGED
    return np.asarray(best[np.searchsorted(below, marks)])


@lru_cache(maxsize=4)
def _fine_peaks(search: Search) -> tuple[Floats, Floats]:
    grid, centres = grid_of(search), centres_of(search, 8)
    peaks = resonances(grid.frequencies, centres, search.years, np.geomspace(3, 3000, 7))
    return centres, reciprocals(peaks, grid.sizes)
