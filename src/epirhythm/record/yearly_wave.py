"""The test of whether a series follows the time of year at all.

The logs of four-week means are regressed on a line and three harmonics of the year. An F test sets
the first two harmonics, singly and together, against the power at the same frequencies of a
second-order autoregression fitted to the residuals.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.record.curves import Curves, known_mean

_BLOCK = 4  # weeks
_FEWEST_BLOCKS = 20
_TURNS = 2 * np.pi * _BLOCK / WEEKS * np.arange(1, 4)
"""The angle by which each harmonic turns from one block to the next."""
_TESTS = (([0], 0.005), ([1], 0.001), ([0, 1], 0.003))
"""The harmonics of each test, and its level."""
_FOLLOWS = 0.025
"""The level of the one-sided test that a region follows the total's pattern."""
_LEAST_AMPLITUDE = 0.04
"""In logs. The calendar alone makes waves nearly this large, as months differ in working days."""


class _Regression(NamedTuple):
    """By series: the first two harmonics, and the noise.

    Attributes:
        waves: Their coefficients, as cosine + i sine.
        powers: Their mean squares.
        noise: The autocovariances at lags 0, 1 and 2, which are its rows.
    """

    waves: NDArray[np.complex128]
    powers: Floats
    noise: Floats


def has_yearly_wave(curves: Curves) -> Bools:
    """For each series, whether it has a yearly pattern that noise seldom gives.

    The first is the total. If that has a pattern, a region need only follow it.
    """
    count, size = len(curves.raw), (curves.last + 1 - curves.first) // _BLOCK
    if size < _FEWEST_BLOCKS:
        return np.zeros(count, dtype=bool)
    blocks = curves.raw[:, curves.first :][:, : size * _BLOCK].reshape(count, size, _BLOCK)
    values = curves.logs(np.sqrt(known_mean(blocks.swapaxes(1, 2) ** 2)))
    # Slow swings would leak into every frequency, so most of each value's carry-over is taken out.
    variance, covariance, _ = _regression(values).noise
    carried = (covariance / variance).clip(0)[:, None]
    values = values[:, 1:] - carried * values[:, :-1]
    fit = _regression(values)
    ratios = fit.powers / _spectrum(*fit.noise[..., None])
    # The noise spectrum's degrees of freedom, set on simulated records of two to eight years.
    freedom = np.maximum(4 * np.isfinite(values).sum(axis=1) * _BLOCK / WEEKS - 2, 1)
    found = np.zeros(count, dtype=bool)
    for some, level in _TESTS:
        least = special.fdtri(2 * len(some), len(some) * freedom, 1 - level)
        found |= ratios[:, some].mean(axis=1) > least
    waves = fit.waves / (1 - carried * np.exp(1j * _TURNS[:2]))
    sizeable = np.linalg.norm(waves, axis=1) > _LEAST_AMPLITUDE
    if found[0] and sizeable[0]:
        phases = np.angle(waves)
        scores = np.sqrt(2 * ratios) * np.cos(phases - phases[0])
        found |= scores @ scores[0] / np.hypot(*scores[0]) > special.stdtrit(freedom, 1 - _FOLLOWS)
    known = np.isfinite(values)
    span = size - known.argmax(axis=1) - known[:, ::-1].argmax(axis=1)
    return np.asarray(found & sizeable & (span >= _FEWEST_BLOCKS))


def _regression(values: Floats) -> _Regression:
    known, size = np.isfinite(values), values.shape[1]
    angles, line = np.outer(np.arange(size), _TURNS), np.vander(np.linspace(-1, 1, size), 2)
    design = np.column_stack([np.cos(angles), np.sin(angles), line])
    terms = design.shape[1]
    products = known @ (design[:, :, None] * design[:, None]).reshape(size, -1)
    inverse = np.linalg.inv(products.reshape(-1, terms, terms) + 1e-6 * np.eye(terms))
    fitted = inverse @ (np.nan_to_num(values) @ design)[..., None]
    squares = [
        fitted[:, pair] * np.linalg.solve(inverse[:, pair][:, :, pair], fitted[:, pair])
        for pair in ([0, 3], [1, 4])
    ]
    count = np.maximum(known.sum(axis=1), terms + 1)
    residuals = np.nan_to_num(values - fitted[..., 0] @ design.T)
    sums = np.array([np.vecdot(residuals[:, k:], residuals[:, : size - k]) for k in range(3)])
    # The fit took the noise at its own frequencies too, which matters in a short record.
    taken = 2 + 2 * np.cos(np.outer(np.arange(3), _TURNS)).sum(axis=1, keepdims=True)
    return _Regression(
        fitted[:, :2, 0] + 1j * fitted[:, 3:5, 0],
        np.mean(squares, axis=(2, 3)).T * (count > 1.5 * terms)[:, None],
        (sums + taken * (sums[0] + 1e-9) / (count - terms)) / count,
    )


def _spectrum(c0: Floats, c1: Floats, c2: Floats) -> Floats:
    """At the first two harmonics, that of the autoregression with these autocovariances."""
    b = (c0 * c2 - c1**2) / (c0**2 - c1**2)
    a = c1 / c0 * (1 - b)
    turn = np.exp(1j * _TURNS[:2])
    return np.asarray((c0 - a * c1 - b * c2) / np.abs(1 - a * turn - b * turn**2) ** 2)
