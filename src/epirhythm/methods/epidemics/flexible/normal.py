"""The posterior of the curve when the log counts are taken as normal with known precisions.

The curve is a departure, a value for each period, plus some columns times their coefficients. The
departure's prior is that a filter of four successive values gives independent normal shocks. So its
precision is a band, and all the work grows in proportion to the number of periods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from epirhythm.core.arrays import Floats
from epirhythm.methods import banded
from epirhythm.methods.banded import REACH
from epirhythm.methods.compiled import kernel, log

_LEVEL, _START = 1e-2, 1e4
"""The precisions of the departure's first value, and of its first two changes."""
_FIRST = np.array([[_LEVEL + _START, 0], [2 * _START, -_START], [_START, -_START]])


@dataclass(frozen=True)
class Prior:
    """The normal prior of the departure and the coefficients.

    Attributes:
        taps: The filter that turns the departure into shocks, the latest period first.
        shocks: The precision of each shock, from the fourth period on.
        coefficients: The precision of each coefficient.
    """

    taps: Floats
    shocks: Floats
    coefficients: Floats


class Normal:
    """The posterior of the curve, given normal observations of it with the precisions `weights`.

    `augmented` holds the curve's columns and, as its last column, the observed values.
    """

    def __init__(self, prior: Prior, augmented: Floats, weights: Floats) -> None:
        self.prior, self.augmented, self.weights = prior, augmented, weights
        self.columns, self.values = augmented[:, :-1], augmented[:, -1]
        self._factor = np.zeros((len(augmented), REACH + 1))
        self._smoothed, left = np.empty(augmented.shape), np.empty(augmented.shape)
        _smooth(prior.taps, prior.shocks, augmented, weights, self._factor, self._smoothed, left)
        # What the departure cannot follow is all that informs the coefficients.
        products = augmented.T @ left
        products.ravel()[: -1 : len(products) + 1] += prior.coefficients
        root, failed = lapack.dpotrf(products[:-1, :-1], lower=True)
        if failed:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        self._root: Floats = lapack.dtrtri(root, lower=True)[0].T
        standardised = products[-1, :-1] @ self._root
        self._misfit = products[-1, -1] - standardised @ standardised
        self.coefficients = self._root @ standardised
        self.departure = self._smoothed[:, -1] - self._smoothed[:, :-1] @ self.coefficients
        self.curve = self.departure + self.columns @ self.coefficients

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without the terms in the weights alone."""
        logs = _log_determinants(
            self.prior.shocks, self.prior.coefficients, self._factor, self._root
        )
        return float(logs - self._misfit) / 2

    @property
    def coefficient_variances(self) -> Floats:
        return np.asarray(np.vecdot(self._root, self._root))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        variances, along = (
            np.empty(len(self.augmented)),
            np.zeros((REACH + 1, len(self.prior.shocks))),
        )
        direct, absorbed = self._root.T @ self.columns.T, self._root.T @ self._smoothed[:, :-1].T
        _covariances(self.prior.taps, self._factor, direct, absorbed, variances, along)
        return variances, along

    @property
    def variances(self) -> Floats:
        """The curve's variance in each period."""
        return self._moments[0]

    def shocks(self) -> tuple[Floats, Floats]:
        """The mean of each shock, and its covariance with each of the four values filtered."""
        return np.convolve(self.departure, self.prior.taps, "valid"), self._moments[1]

    def deviations(
        self, count: int, kept: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draws (columns) of the curve and of the coefficients, less their means.

        That curve has only the columns for which `kept` is 1.
        """
        coefficients = self._root @ rng.standard_normal((len(self._root), count))
        curves = rng.standard_normal((len(self._factor), count))
        banded.backward(self._factor, curves)
        curves += (self.columns * kept - self._smoothed[:, :-1]) @ coefficients
        return curves, coefficients


@kernel
def _smooth(
    taps: Floats,
    shocks: Floats,
    augmented: Floats,
    weights: Floats,
    factor: Floats,
    smoothed: Floats,
    left: Floats,
) -> None:
    """Fit the departure alone to each column of `augmented`.

    Fills its precision's Cholesky `factor`, the `smoothed` columns, and the weighted residuals.
    """
    for t in range(REACH):
        factor[t, 0], factor[t, 1] = _FIRST[t, 0], _FIRST[t, 1]
    for i in range(REACH + 1):
        for j in range(REACH + 1 - i):
            product, entries = taps[i] * taps[i + j], factor[REACH - i :, j]
            for t in range(len(shocks)):
                entries[t] += product * shocks[t]
    for t in range(len(augmented)):
        weight = weights[t]
        factor[t, 0] += weight
        for i in range(augmented.shape[1]):
            smoothed[t, i] = weight * augmented[t, i]
    banded.factorise(factor)
    banded.forward(factor, smoothed)
    banded.backward(factor, smoothed)
    for t in range(len(augmented)):
        weight = weights[t]
        for i in range(augmented.shape[1]):
            left[t, i] = weight * (augmented[t, i] - smoothed[t, i])


@kernel
def _log_determinants(shocks: Floats, coefficients: Floats, factor: Floats, root: Floats) -> float:
    """The log determinant of the prior's precision less the posterior's, but for a constant."""
    total = 0.0
    for t in range(len(factor)):
        total += log((shocks[t] if t < len(shocks) else 1) / factor[t, 0] ** 2)
    for i in range(len(root)):
        total += log(coefficients[i] * root[i, i] ** 2)
    return total


@kernel
def _covariances(
    taps: Floats, factor: Floats, direct: Floats, absorbed: Floats, variances: Floats, along: Floats
) -> None:
    """Fill the curve's `variances`, and the shocks' covariances `along` the departure.

    Each row of `direct` is how the columns move with one independent part of the coefficients, and
    that of `absorbed` is how much of this the departure takes back.
    """
    band = np.empty((REACH + 1, len(factor)))
    banded.invert(factor, band)
    for t in range(len(factor)):
        variances[t] = band[0, t]
    for k in range(len(absorbed)):
        earlier = absorbed[k]
        for t in range(len(factor)):
            variances[t] += (direct[k, t] - earlier[t]) ** 2
        for j in range(REACH + 1):
            entries, later = band[j, j:], earlier[j:]
            for t in range(len(entries)):
                entries[t] += later[t] * earlier[t]
    for i in range(REACH + 1):
        row = along[i]
        for j in range(REACH + 1):
            tap, entries = taps[j], band[abs(i - j), REACH - min(i, j) :]
            for t in range(len(row)):
                row[t] += tap * entries[t]
