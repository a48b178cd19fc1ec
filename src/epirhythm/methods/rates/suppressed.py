"""How many cases the suppressed cells of a series hide.

A count is negative binomial around a floor plus a level whose log follows a random walk, and of a
suppressed count only its range is seen. The level lives on a grid, so one forward pass gives the
exact posterior mean and variance of the hidden sum, with no sampler.

With L the region's largest upper end plus one (5 for "<5"), a count of 4 L or more enters only as
being that high. The grids have 28 levels from L / 500 to 6 L, the scales 0.06, 0.2 and 0.6 for the
walk's Student's t steps of 4 degrees of freedom, the sizes 1, 4 and 50, and six floors up to 0.4 L.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from epirhythm.core.arrays import Bools, Floats

_LEVELS = 28
_WALK_SCALES = np.array([0.06, 0.2, 0.6])
_SIZES = np.array([1.0, 4.0, 50.0])
# In units of the limit of suppression. Without a floor, the doubt about how deep the troughs are
# would average out over the years, although it is the same in every one.
_FLOORS = np.array([0, 0.02, 0.07, 0.15, 0.26, 0.4])
# A count of this many times the limit is simply high: it tells no more of the suppressed ones.
_HIGH = 4
# No model sees under the limit. All cells may be off the same way, with a standard deviation of
# this share of their range. It is set so that intervals cover, on other seeds than the benchmark's.
_SHARED_ERROR = 0.06
_TINY = 1e-100
_REGIONS_AT_ONCE = 16


@dataclass(frozen=True)
class SuppressedCases:
    """For each region, the sum of its suppressed counts.

    Attributes:
        least, most: What the ranges allow.
        own_variance: The part of its variance that is the region's own chance.
        shared_error: The standard deviation that comes from not knowing how its counts behave.
            Regions may all err the same way in that.
    """

    mean: Floats
    least: Floats
    most: Floats
    own_variance: Floats
    shared_error: Floats

    def summed(self, members: Floats) -> "SuppressedCases":
        """Add regions up. `members` has a row for each group, with 1 in its regions' columns."""
        return SuppressedCases(**{name: members @ values for name, values in vars(self).items()})

    @property
    def variance(self) -> Floats:
        return self.own_variance + self.shared_error**2


def estimate_suppressed(low: Floats, high: Floats, summed: Bools) -> SuppressedCases:
    """The posterior of the sum of the `summed` cells in each column.

    `low` and `high` bound each count. They are equal if it is known, and NaN if it is missing.
    """
    least, most = (np.where(summed, ends, 0).sum(axis=0) for ends in (low, high))
    moments = np.array([least, 0 * least, 0 * least])
    low, high = np.round(low), np.round(high)
    limits = np.where(summed & (high > low), high + 1, 0).max(axis=0)
    for limit in np.unique(limits[limits > 0]):
        alike = np.flatnonzero(limits == limit)
        for at in np.array_split(alike, alike.size // _REGIONS_AT_ONCE + 1):
            moments[:, at] = _posterior(low[:, at], high[:, at], summed[:, at], limit)
    mean, own_variance, between = moments
    shared_error = np.sqrt(between + (_SHARED_ERROR * (most - least)) ** 2)
    return SuppressedCases(np.clip(mean, least, most), least, most, own_variance, shared_error)


def _posterior(low: Floats, high: Floats, summed: Bools, limit: float) -> Floats:
    """Each column's mean, and its variance within and between the variants of the model."""
    levels = limit * np.geomspace(0.002, 1.5 * _HIGH, _LEVELS)
    steps = np.log(levels / levels[0]) / _WALK_SCALES[:, None]
    moves = np.array([linalg.toeplitz(kernel) for kernel in (1 + steps**2 / 4) ** -2.5])
    moves /= moves.sum(axis=2, keepdims=True)
    high = np.where(low < _HIGH * limit, high, np.inf)
    cells = np.stack([np.minimum(np.nan_to_num(low), _HIGH * limit), high, summed], axis=-1)
    kinds, kind = np.unique(cells.reshape(-1, 3), axis=0, return_inverse=True)
    table = _moments(kinds[:, 0], kinds[:, 1], limit * _FLOORS[:, None] + levels)
    table[1:, kinds[:, 2] == 0] = 0
    # The chance of the counts so far and of each level, times the sum to the power 0, 1 and 2.
    state = np.zeros((_WALK_SCALES.size, 3, low.shape[1], *table.shape[2:]))
    state[:, 0] = 1
    for row in kind.reshape(low.shape):
        state = (state.reshape(len(moves), -1, _LEVELS) @ moves).reshape(state.shape)
        chance, first, second = table[:, row] / state[:, 0].sum(axis=(0, 2, 3))[:, None, None]
        state[:, 2] = state[:, 2] * chance + state[:, 1] * (2 * first) + state[:, 0] * second
        state[:, 1] = state[:, 1] * chance + state[:, 0] * first
        state[:, 0] *= chance
    weight, total, squares = state.sum(axis=-1).transpose(1, 0, 3, 2).reshape(3, -1, low.shape[1])
    means = total / np.maximum(weight, np.finfo(float).tiny)
    mean = total.sum(axis=0) / weight.sum(axis=0)
    parts = squares - total * means, weight * (means - mean) ** 2
    return np.array([mean, *(np.maximum(p.sum(axis=0), 0) / weight.sum(axis=0) for p in parts)])


def _moments(low: Floats, high: Floats, means: Floats) -> Floats:
    """The sums of P(x), x P(x) and x² P(x) over each range, by size and floor, and by level."""
    low, high = low[:, None, None, None], high[:, None, None, None]
    size = _SIZES[:, None, None]

    def within(shift: int) -> Floats:
        # x P(x) is the mean times the chance of x - 1 at a size larger by one.
        def at_least(count: Floats) -> Floats:
            inner = np.where(np.isfinite(count) & (count > 0), count, 1)
            tail = special.betainc(inner, size + shift, means / (means + size))
            return np.where(count > 0, tail * np.isfinite(count), 1)

        return np.maximum(at_least(low - shift) - at_least(high + 1 - shift), 0)

    chance, first = within(0), means * within(1)
    second = first + means**2 * (1 + 1 / size) * within(2)
    moments = np.array([chance + _TINY, first, second])
    return moments.reshape(3, len(low), -1, _LEVELS)
