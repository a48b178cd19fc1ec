"""The working covariance of a year's residuals: a slow autoregression plus independent noise.

It only weights the periods. The intervals come from the jackknife and do not rely on it.
Arrays are regions x years x periods of the year.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from epirhythm.core.arrays import Bools, Floats

CORRELATIONS = (0.4, 0.75, 0.93, 0.985)
NOISES = (*product((0.02, 0.3), (1.0, 5.0, 25.0)), (2.0, 200.0))
"""The constant noise and the factor of the counting noise, for an autoregression of variance 1."""
LEAST_DISPERSION = 0.3
"""Against Poisson's, so that a region with hardly a case cannot seem precise."""


@dataclass(frozen=True)
class Covariance:
    """`scale` times the sum of an AR(1) correlation matrix and a diagonal of 1 / `weights`."""

    correlation: Floats
    weights: Floats
    scale: Floats

    def solve(self, columns: Floats) -> tuple[Floats, Floats]:
        """The inverse times columns (along a last axis), and each region's log determinant.

        With the tridiagonal precision Q of the autoregression, the inverse is W - W (Q + W)^-1 W.
        """
        rho, weights = self.correlation[:, None, None], self.weights
        place = np.arange(weights.shape[2])
        inner = (place > 0) * 1.0 + (place < place[-1]) - 1
        beside = np.broadcast_to(-rho / (1 - rho**2) * (place < place[-1]), weights.shape)
        diagonal = (1 + inner * rho**2) / (1 - rho**2) + weights
        pivots, factors, _ = dpttrf(diagonal.ravel(), beside.ravel()[:-1])
        weighted = weights[..., None] * columns
        smooth = dpttrs(pivots, factors, weighted.reshape(weights.size, -1))[0]
        smooth *= weights.reshape(-1, 1)
        weighted -= smooth.reshape(columns.shape)
        weighted /= self.scale[:, None, None, None]
        noise = np.where(weights > 0, weights, 1)
        determinant = np.log(pivots.reshape(weights.shape) / noise).sum(axis=(1, 2))
        steps = weights.shape[1] * place[-1]
        return weighted, determinant + steps * np.log(1 - self.correlation**2)


def _covariance(settings: Floats, expected: Floats, used: Bools) -> Covariance:
    """From a row for each region: correlation, constant noise, counting noise and scale."""
    constant, counting = settings[:, 1, None, None], settings[:, 2, None, None]
    return Covariance(settings[:, 0], used / (constant + counting / expected), settings[:, 3])


def rough(expected: Floats, used: Bools) -> Covariance:
    """A covariance for the first fit, which gives the residuals that choose a better one."""
    return _covariance(np.tile([0.6, 0.5, 4.0, 0.3], (len(used), 1)), expected, used)


def likeliest(residuals: Floats, expected: Floats, used: Bools, levels: bool) -> Covariance:
    """Choose each region's covariance from a grid, by restricted likelihood."""
    columns = np.stack([residuals, np.ones_like(residuals)], axis=-1)
    present = used.any(axis=2)
    free = np.maximum(used.sum(axis=(1, 2)) - levels * present.sum(axis=1), 1)
    best, least = np.ones((len(used), 4)), np.full(len(used), np.inf)
    for correlation, (constant, counting) in product(CORRELATIONS, NOISES):
        settings = np.tile([correlation, constant, counting, 1.0], (len(used), 1))
        solved, loss = _covariance(settings, expected, used).solve(columns)
        squares = np.einsum("ryp,ryp->r", solved[..., 0], residuals)
        if levels:
            total = np.where(present, solved[..., 1].sum(axis=2), 1)
            squares -= (solved[..., 0].sum(axis=2) ** 2 / total).sum(axis=1)
            loss += np.log(total).sum(axis=1)
        settings[:, 3] = np.maximum(squares / free, LEAST_DISPERSION / counting)
        loss += free * np.log(settings[:, 3]) + squares / settings[:, 3]
        better = loss < least
        best[better], least[better] = settings[better], loss[better]
    return _covariance(best, expected, used)
