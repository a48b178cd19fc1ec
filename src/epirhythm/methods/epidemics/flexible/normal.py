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
from epirhythm.methods.compiled import kernel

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
        band = np.zeros((len(self.shocks) + REACH, REACH + 1))
        band[:REACH, :2] = _FIRST
        _add_shocks(self.taps, self.shocks, band)
        return band


@kernel
def _add_shocks(taps: Floats, shocks: Floats, band: Floats) -> None:
    for i in range(REACH + 1):
        for j in range(REACH + 1 - i):
            product, entries = taps[i] * taps[i + j], band[REACH - i :, j]
            for t in range(len(shocks)):
                entries[t] += product * shocks[t]


@kernel
def _add_products(spread: Floats, band: Floats) -> None:
    """Add the band of the transpose of `spread` times itself."""
    for j in range(REACH + 1):
        entries = band[j, j:]
        for k in range(len(spread)):
            later, earlier = spread[k, j:], spread[k]
            for t in range(len(entries)):
                entries[t] += later[t] * earlier[t]


@kernel
def _filter(taps: Floats, band: Floats, along: Floats) -> None:
    for i in range(REACH + 1):
        row = along[i]
        for j in range(REACH + 1):
            tap, entries = taps[j], band[abs(i - j), REACH - min(i, j) :]
            for t in range(len(row)):
                row[t] += tap * entries[t]


class Normal:
    """The posterior given the last column of `both` as values, with the precisions `weights`.

    Its other columns are those of the curve.
    """

    def __init__(self, prior: Prior, both: Floats, weights: Floats) -> None:
        self.prior, self.both, self.weights = prior, both, weights
        self.columns, self.values = both[:, :-1], both[:, -1]
        self._factor = prior.band()
        self._factor[:, 0] += weights
        banded.factorise(self._factor)
        weighted = np.multiply(both, weights[:, None], order="C")
        self._smoothed = weighted.copy()
        banded.forward(self._factor, self._smoothed)
        banded.backward(self._factor, self._smoothed)
        # What the departure cannot follow is all that informs the coefficients.
        self._left = both - self._smoothed
        self._products = weighted.T @ self._left
        information, score = self._products[:-1, :-1], self._products[:-1, -1]
        root, failed = lapack.dpotrf(information + np.diag(prior.coefficients), lower=True)
        if failed:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        self._root: Floats = lapack.dtrtri(root, lower=True)[0].T
        self.coefficients = self._root @ (score @ self._root)
        self.departure = self._smoothed[:, -1] - self._smoothed[:, :-1] @ self.coefficients
        self.curve = self.departure + self.columns @ self.coefficients

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without the terms in the weights alone."""
        logs = np.log(self.prior.shocks).sum() - 2 * np.log(self._factor[:, 0]).sum()
        logs += np.log(self.prior.coefficients * self._root.diagonal() ** 2).sum()
        fitted = self._products[:-1, -1] @ self.coefficients
        return float(logs - self._products[-1, -1] + fitted) / 2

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
        return np.asarray(self._inverse[:, 0] + np.vecdot(spread, spread))

    def shocks(self) -> tuple[Floats, Floats]:
        """The mean of each shock, and its covariance with each of the four values filtered."""
        taps, band = self.prior.taps, self._inverse.T.copy()
        _add_products(self._root.T @ self._smoothed[:, :-1].T, band)
        along = np.zeros((REACH + 1, len(self.prior.shocks)))
        _filter(taps, band, along)
        return np.convolve(self.departure, taps, "valid"), along

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws (columns) of the departure and of the coefficients, in mirrored pairs."""
        half = (count + 1) // 2
        coefficients = self._root @ rng.standard_normal((len(self._root), half))
        departures = rng.standard_normal((len(self._factor), half))
        banded.backward(self._factor, departures)
        departures -= self._smoothed[:, :-1] @ coefficients
        return _mirrored(self.departure, departures, count), _mirrored(
            self.coefficients, coefficients, count
        )


def _mirrored(mean: Floats, away: Floats, count: int) -> Floats:
    draws = np.concatenate([away, -away[:, : count // 2]], axis=1)
    draws += mean[:, None]
    return draws
