"""A cycle that keeps its phase: a sinusoid on red noise, and so a line in the spectrum.

A resonance is judged by the power of the cosine coefficients alone. A line also predicts their
signs, so a regular cycle is found sooner. Likelihoods are on the scale of those in `peak_fit.py`.

Intervals do not use lines. They would narrow for a regular cycle, but a wandering one passes for a
line often enough to bring its coverage down to about 90%.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats
from epirhythm.methods.cycles.peak_fit import Grid, Search, centres_of, fit_peak, grid_of
from epirhythm.methods.spectral.preparation import Preparation

_HEIGHTS = np.geomspace(4, 2000, 5)
"""The prior variances of the sinusoid's two amplitudes, over those of their estimates."""
_PER_RESOLUTION = 5
_REACH = 4
"""In steps of 1 / T. Beyond it a sinusoid has only the leakage of its two ends, which an outbreak
at an end of the record would match."""
_ODDS = 5
"""The prior weight of a line. `fit_peak` adds five ratios, so the two have about even odds."""


def peak_ratios(
    coefficients: Floats, search: Search, evenness: float = 1, grid: Grid | None = None
) -> Floats:
    """For each row, the log likelihood ratio of a peak, or with `search.lines` of a line too.

    The background under a line is fitted again, to what the best line leaves.
    """
    grid = grid or grid_of(search)
    power = np.add.reduceat(coefficients**2, grid.bins, axis=1)
    ratios = fit_peak(power, grid, evenness)[0]
    if not search.lines:
        return ratios
    waves, half = _sinusoids(search), evenness * grid.sizes.sum() / 2
    bins = np.repeat(np.arange(grid.bins.size), grid.sizes.astype(int))
    misfit = power @ grid.backgrounds.T
    logs = _line_logs(coefficients, grid.backgrounds[misfit.argmin(axis=1)][:, bins], waves, half)
    best = waves[:, logs.max(axis=0).argmax(axis=1)]
    sizes = (best * coefficients).sum(axis=2) / ((best**2).sum(axis=2) + 1e-12)
    left = coefficients - (sizes[..., None] * best).sum(axis=0)
    under = (np.add.reduceat(left**2, grid.bins, axis=1) @ grid.backgrounds.T).argmin(axis=1)
    logs = _line_logs(coefficients, grid.backgrounds[under][:, bins], waves, half)
    line = special.logsumexp(logs, axis=(0, 2), b=_ODDS / logs[:, 0].size)
    return np.asarray(np.logaddexp(ratios, line + half * np.log(misfit.min(axis=1))))


@lru_cache(maxsize=4)
def _sinusoids(search: Search) -> Floats:
    """The kept coefficients of cosines, then sines, less trend and season: a row a frequency.

    Time runs from the middle, so that the cosines have the even coefficients and the sines the odd.
    """
    frequencies, grid = centres_of(search, _PER_RESOLUTION), grid_of(search)
    years = (np.arange(search.size) - (search.size - 1) / 2) / search.per_year
    angles = 2 * np.pi * np.outer(years, frequencies)
    both = Preparation().residuals(np.cos(angles) + np.sin(angles), search.per_year)
    away = ((grid.kept / 2 - frequencies[:, None] * search.years) / _REACH) ** 4
    coefficients = grid.coefficients(both.T) * np.exp(-away) * (away < 30)
    return np.array([coefficients * (grid.kept % 2 == odd) for odd in (0, 1)])


def _line_logs(coefficients: Floats, weights: Floats, waves: Floats, half: float) -> Floats:
    """Log likelihoods by height, row and frequency. `weights` are the reciprocal backgrounds."""
    total = (weights * coefficients**2).sum(axis=1, keepdims=True)
    along = sum(((weights * coefficients) @ w.T) ** 2 / (weights @ w.T**2 + 1e-12) for w in waves)
    shrunk = (_HEIGHTS / (1 + _HEIGHTS))[:, None, None]
    return np.asarray(np.log1p(-shrunk) - half * np.log(total - shrunk * along))
