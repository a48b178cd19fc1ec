"""The posterior of the curve when the log counts are taken as normal with known precisions.

The curve is a departure, a value for each period, plus some columns times their coefficients. The
departure's prior is that a filter of four successive values gives independent normal shocks. So its
precision is a band, and all the work grows in proportion to the number of periods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods import banded
from epirhythm.methods.banded import REACH

_LEVEL, _START = 1e-2, 1e4
"""The precisions of the departure's first value, and of its first two changes."""
_FIRST = np.array([[_LEVEL + _START, 0], [2 * _START, -_START], [_START, -_START]])


@dataclass(frozen=True)
class Prior:
    """The filter, the precision of each shock from the fourth period on, and each coefficient's."""

    taps: Floats
    shocks: Floats
    coefficients: Floats

    def band(self) -> Floats:
        size = len(self.shocks) + REACH
        shifted, products = np.zeros((size, REACH + 1)), np.zeros((REACH + 1, REACH + 1))
        for i in range(REACH + 1):
            shifted[REACH - i : size - i, i] = self.shocks
            products[i, : REACH + 1 - i] = self.taps[i] * self.taps[i:]
        band = shifted @ products
        band[:REACH, :2] += _FIRST
        return band


class Normal:
    """The posterior given `values` with the precisions `weights`."""

    def __init__(self, prior: Prior, columns: Floats, values: Floats, weights: Floats) -> None:
        self.prior, self.columns, self.values, self.weights = prior, columns, values, weights
        self._factor = prior.band()
        self._factor[:, 0] += weights
        banded.factorise(self._factor)
        both = np.column_stack([columns, values])
        self._smoothed = both * weights[:, None]
        weighted = self._smoothed.copy()
        banded.forward(self._factor, self._smoothed)
        banded.backward(self._factor, self._smoothed)
        # What the departure cannot follow is all that informs the coefficients.
        self._left = both - self._smoothed
        products = weighted.T @ self._left
        information, score = products[:-1, :-1], products[:-1, -1]
        root = np.linalg.cholesky(information + np.diag(prior.coefficients))
        self._root = np.linalg.inv(root).T
        self.coefficients = self._root @ (score @ self._root)
        self.departure = self._smoothed[:, -1] - self._smoothed[:, :-1] @ self.coefficients
        self.curve = self.departure + columns @ self.coefficients
        logs = np.log(prior.shocks).sum() + np.log(prior.coefficients).sum()
        logs -= 2 * (np.log(self._factor[:, 0]).sum() + np.log(np.diag(root)).sum())
        self.log_evidence = float(logs - products[-1, -1] + score @ self.coefficients) / 2
        """The log marginal likelihood, without the terms in the weights alone."""

    @cached_property
    def _inverse(self) -> Floats:
        band = np.zeros(self._factor.shape)
        banded.invert(self._factor, band)
        return band

    @cached_property
    def covariance(self) -> Floats:
        """That of the coefficients."""
        return np.asarray(self._root @ self._root.T)

    @cached_property
    def variances(self) -> Floats:
        """Those of the curve."""
        spread = self._left[:, :-1] @ self._root
        return np.asarray(self._inverse[:, 0] + np.einsum("ij,ij->i", spread, spread))

    @cached_property
    def _moments(self) -> Floats:
        """The band of the departure's covariance."""
        band, spread = self._inverse.copy(), self._smoothed[:, :-1] @ self._root
        for j in range(REACH + 1):
            band[j:, j] += np.einsum("ij,ij->i", spread[j:], spread[: len(spread) - j])
        return band

    def shocks(self) -> tuple[Floats, Floats]:
        """The mean of each shock, and its covariance with each of the four values filtered."""
        taps, band = self.prior.taps, self._moments
        size = len(band)
        along = np.zeros((REACH + 1, size - REACH))
        for i in range(REACH + 1):
            for j in range(REACH + 1):
                along[i] += taps[j] * band[REACH - min(i, j) : size - min(i, j), abs(i - j)]
        return np.convolve(self.departure, taps, "valid"), along

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws (columns) of the departure and of the coefficients, in mirrored pairs."""
        half = (count + 1) // 2
        coefficients = self._root @ rng.standard_normal((len(self._root), half))
        departures = rng.standard_normal((len(self._factor), half))
        banded.backward(self._factor, departures)
        departures -= self._smoothed[:, :-1] @ coefficients
        departures, coefficients = (
            np.hstack([mean[:, None] + away, mean[:, None] - away[:, : count - half]])
            for mean, away in ((self.departure, departures), (self.coefficients, coefficients))
        )
        return departures, coefficients
