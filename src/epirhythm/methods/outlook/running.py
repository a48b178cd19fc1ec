"""Sums, means and regressions that at each row know only that row and those before it."""

from functools import lru_cache

import numpy as np
from scipy import linalg

from epirhythm.core.arrays import Bools, Floats

_BLOCK = 64


def lagged(values: Floats, rows: int, fill: float = 0) -> Floats:
    """What stood so many rows earlier; `fill` before the first."""
    rows = min(rows, len(values))
    return np.concatenate([np.full_like(values[:rows], fill), values[: len(values) - rows]])


def earlier_by(values: Floats, rows: int) -> Floats:
    """Like `lagged`, where nothing is known before the first."""
    return lagged(values, rows, np.nan)


@lru_cache(maxsize=32)
def _fading(half_life: float) -> Floats:
    """For each row of a block, the weights of the sum before the block and of its rows."""
    return memory(_BLOCK + 1, 0, half_life)[1:]


def fading_sum(values: Floats, half_life: float) -> Floats:
    """The sum up to each row, in which a row's weight halves every `half_life` rows."""
    weights, flat = _fading(half_life), values.reshape(len(values), -1)
    sums = np.zeros((len(flat) + 1, flat.shape[1]))
    for start in range(0, len(flat), _BLOCK):
        size = len(block := flat[start : start + _BLOCK])
        sums[start + 1 : start + size + 1] = (
            weights[:size, 1 : size + 1] @ block + weights[:size, :1] * sums[start]
        )
    return sums[1:].reshape(values.shape)


def fading_mean(
    values: Floats, weights: Floats | Bools, half_life: float, prior: float = 0, firm: float = 1e-12
) -> Floats:
    """The weighted mean up to each row, with `prior` as one more value of the weight `firm`."""
    total = fading_sum(np.asarray(weights, dtype=np.float64), half_life)
    return np.asarray((fading_sum(values * weights, half_life) + prior * firm) / (total + firm))


def observed(seen: Bools) -> Floats:
    """A column that is 1 in the rows where any region is."""
    return np.asarray(seen.any(axis=1, keepdims=True), dtype=np.float64)


def across(values: Floats, weights: Floats | Bools) -> Floats:
    """The weighted mean of each row, as a column; 0 where nothing has weight."""
    total = weights.sum(axis=1, keepdims=True)
    return np.asarray((values * weights).sum(axis=1, keepdims=True) / np.maximum(total, 1e-12))


class Regression:
    """Ridge regressions over all regions, one for each row, from the outcomes known by then.

    Each row weighs the same however many regions it has, because regions err together. So the
    `firmness` of a prior coefficient is in rows.

    Args:
        design: Rows by predictors by regions.
        prior: The coefficients before anything is known.
        outcome, weights: Rows by regions.
    """

    def __init__(self, design: Floats, prior: Floats, outcome: Floats, weights: Floats) -> None:
        self.design, self.prior = design, prior
        weighted = design * weights[:, None]
        self._upper = np.triu_indices(len(prior))
        squares = (weighted @ design.transpose(0, 2, 1))[:, *self._upper]
        products = (weighted @ (outcome - prior @ design)[..., None])[..., 0]
        self._sums = np.hstack([products, squares])

    def predict(self, memory: Floats, firmness: Floats, shifts: Floats | None = None) -> Floats:
        """`memory` gives, for each row, the weight in its fit of every row up to it.

        `shifts` are added to the prior of each row's fit: rows by predictors.
        """
        size, found = len(self.prior), np.empty(self.design.shape[::2])
        places = np.zeros((size, size), dtype=np.int64)
        places[self._upper] = places.T[self._upper] = size + np.arange(len(self._upper[0]))
        for start in range(0, len(memory), _BLOCK):
            rows = slice(start, start + _BLOCK)
            sums = memory[rows, : rows.stop] @ self._sums[: rows.stop]
            sums[:, places.diagonal()] += firmness
            if shifts is not None:
                sums[:, :size] += firmness * shifts[rows]
            change = np.linalg.solve(sums[:, places], sums[:, :size, None])[..., 0]
            found[rows] = ((self.prior + change)[:, None] @ self.design[rows])[:, 0]
        return found


def memory(rows: int, delay: int, half_life: float) -> Floats:
    """Weights that fade with age, and are 0 for the rows whose outcome is still `delay` away."""
    ages = np.arange(rows) - delay
    return np.asarray(
        linalg.toeplitz((ages >= 0) * 0.5 ** (np.abs(ages) / half_life), np.zeros(rows))
    )
