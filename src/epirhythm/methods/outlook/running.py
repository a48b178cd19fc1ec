"""Sums, means and regressions that at each row know only that row and those before it."""

import numpy as np

from epirhythm.core.arrays import Bools, Floats

_BLOCK = 64


def lagged(values: Floats, rows: int) -> Floats:
    """What stood so many rows earlier; 0 before the first."""
    rows = min(rows, len(values))
    return np.concatenate([np.zeros_like(values[:rows]), values[: len(values) - rows]])


def fading_sum(values: Floats, half_life: float) -> Floats:
    """The sum up to each row, in which a row's weight halves every `half_life` rows."""
    ages = np.arange(_BLOCK)[:, None] - np.arange(-1, _BLOCK)
    weights = np.where(ages >= 0, 0.5 ** (np.abs(ages) / half_life), 0)
    flat = values.reshape(len(values), -1)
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
        self.squares = weighted @ design.transpose(0, 2, 1)
        self.products = (weighted @ (outcome - prior @ design)[..., None])[..., 0]

    def predict(self, memory: Floats, firmness: Floats) -> Floats:
        """`memory` gives, for each row, the weight of every row in its fit."""
        squares = (memory @ self.squares.reshape(len(memory), -1)).reshape(self.squares.shape)
        change = np.linalg.solve(squares + np.diag(firmness), (memory @ self.products)[..., None])
        return np.asarray(((self.prior + change[..., 0])[:, None] @ self.design)[:, 0])


def memory(rows: int, delay: int, half_life: float) -> Floats:
    """Weights that fade with age, and are 0 for the rows whose outcome is still `delay` away."""
    ages = np.arange(rows)[:, None] - np.arange(rows) - delay
    return np.where(ages >= 0, (0.5 ** (np.arange(2 * rows + delay) / half_life))[np.abs(ages)], 0)
