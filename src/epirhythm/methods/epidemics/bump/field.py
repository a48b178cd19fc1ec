"""The prior that ties regions together, combined with normal summaries of their likelihoods.

Each pooled parameter is, across regions, a regression on their covariates plus a Leroux field,

    value ~ Normal(design @ coefficients, scale ** 2 * inverse(rho * L + (1 - rho) * I)),

where L is the Laplacian of the graph of neighbours. A region without neighbours is drawn towards
the regression alone. The hyperparameters are the log of each scale and the logit of rho.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, sparse, special
from scipy.sparse.linalg import splu

from epirhythm.core.arrays import Floats, Ints

_RHO_PRIOR = (0.5, 1.5)
_SCALE_DEVIATION = 1.0
_BATCH = 64
_SETTLED_FROM = 200
"""With this many regions the hyperparameters are known well enough to stay at their mode."""


@dataclass(frozen=True)
class Field:
    """R regions, F pooled parameters and C coefficients for each.

    Attributes:
        pairs: The neighbours.
        design: R x C, the first column ones.
        prior_mean, prior_precision: C x F, of the coefficients.
        scales: F, the median of each scale's prior.
        precisions, pulls: R x F x F and R x F, each region's likelihood in natural parameters.
    """

    pairs: Ints
    design: Floats
    prior_mean: Floats
    prior_precision: Floats
    scales: Floats
    precisions: Floats
    pulls: Floats

    @cached_property
    def _parts(self) -> tuple[Any, Any, Any, Floats]:
        regions = len(self.design)
        links: Any = sparse.coo_array(
            (np.ones(len(self.pairs)), tuple(self.pairs.T)), (regions, regions)
        )
        links = links + links.T
        laplacian = sparse.diags_array(links.sum(axis=0), dtype=float) - links
        residual = sparse.hstack([sparse.eye_array(regions), sparse.coo_array(-self.design)], "csc")
        coefficients = sparse.diags_array(self.prior_precision.ravel())
        known = sparse.block_diag([*self.precisions, coefficients], "csc")
        pull = np.append(self.pulls, self.prior_precision * self.prior_mean)
        return laplacian, residual, known, pull

    def _factor(self, hyper: Floats) -> tuple[Any, float]:
        """The factorised posterior precision of values and coefficients, and the log marginal."""
        laplacian, residual, known, pull = self._parts
        regions, rho = len(self.design), special.expit(hyper[-1])
        spatial = rho * laplacian + (1 - rho) * sparse.eye_array(regions)
        prior = sparse.kron(
            residual.T @ spatial @ residual, sparse.diags_array(np.exp(-2 * hyper[:-1]))
        )
        factor = _factorised(prior + known)
        twice = (
            len(self.scales) * _log_determinant(_factorised(spatial))
            - 2 * regions * hyper[:-1].sum()
            - _log_determinant(factor)
            + pull @ factor.solve(pull)
            - np.sum(((hyper[:-1] - np.log(self.scales)) / _SCALE_DEVIATION) ** 2)
            - ((hyper[-1] - _RHO_PRIOR[0]) / _RHO_PRIOR[1]) ** 2
        )
        return factor, float(twice / 2)

    def hyperparameters(self, integrate: bool) -> Floats:
        """Equally weighted points (rows) that stand for their posterior; or else just its mode."""
        start = np.append(np.log(self.scales), _RHO_PRIOR[0])
        top = self._factor(start)[1]

        def cost(hyper: Floats) -> float:
            return top - self._factor(hyper)[1]

        bounds = [(value - 6, value + 6) for value in start]
        options: Any = {"eps": 1e-4, "ftol": 1e-6, "gtol": 0.02}
        mode = optimize.minimize(cost, start, method="L-BFGS-B", bounds=bounds, options=options).x
        if not integrate or len(self.design) >= _SETTLED_FROM:
            return mode[None]
        step = 0.2
        axes = step * np.eye(len(mode))
        least, single = cost(mode), np.array([cost(mode + axis) for axis in axes])
        bend = np.diag(single + [cost(mode - axis) for axis in axes] - 2 * least)
        for i, j in zip(*np.tril_indices(len(mode), -1), strict=True):
            bend[i, j] = cost(mode + axes[i] + axes[j]) - single[i] - single[j] + least
        sizes, directions = np.linalg.eigh(bend / step**2)
        reach = (directions * np.sqrt(len(mode) / np.maximum(sizes, _RHO_PRIOR[1] ** -2))).T
        return np.vstack([mode + reach, mode - reach])

    def posterior(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """What all the others say of each region, and the coefficients.

        Returns R x F means with their R x F x F covariances, then C x F means and deviations.
        """
        regions = len(self.design)
        means, covariances = [], []
        for hyper in points:
            mean, covariance = self._marginals(self._factor(hyper)[0])
            precision = np.linalg.inv(covariance[:regions])
            pull = np.einsum("rij,rj->ri", precision, mean[:regions]) - self.pulls
            covariance[:regions] = np.linalg.inv(precision - self.precisions)
            mean[:regions] = np.einsum("rij,rj->ri", covariance[:regions], pull)
            means.append(mean)
            covariances.append(covariance)
        mean = np.mean(means, axis=0)
        apart = np.array(means) - mean
        covariance = np.mean(covariances, axis=0)
        covariance += np.einsum("kri,krj->rij", apart, apart) / len(points)
        deviation = np.sqrt(np.einsum("rii->ri", covariance[regions:]))
        return mean[:regions], covariance[:regions], mean[regions:], deviation

    def _marginals(self, factor: Any) -> tuple[Floats, Floats]:
        pull, width = self._parts[3], len(self.scales)
        blocks = []
        for first in range(0, len(pull), _BATCH * width):
            count = min(_BATCH * width, len(pull) - first)
            solved = factor.solve(np.eye(len(pull), count, -first, order="F"))[
                first : first + count
            ]
            blocks.append(np.einsum("rirj->rij", solved.reshape(-1, width, count // width, width)))
        return factor.solve(pull).reshape(-1, width), np.concatenate(blocks)


def _factorised(matrix: Any) -> Any:
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def _log_determinant(factor: Any) -> float:
    return float(np.log(np.abs(factor.U.diagonal())).sum())
