"""The test of whether a series follows the time of year at all.

The logs of four-week means are regressed on a line and three harmonics of the
year. An F test sets the first two harmonics, singly and together, against the power that the
residuals have at the same frequencies.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.record.curves import WEEKS, Curves, known_mean

_BLOCK = 4  # weeks
_FEWEST_BLOCKS = 20
_TESTS = (([0], 0.005), ([1], 0.001), ([0, 1], 0.005))
"""The harmonics of each test, and its level."""
_FOLLOWS = 0.025
"""The level of the one-sided test that a region follows the total's pattern."""
_CLOSE = np.array([-0.5, -0.4, -0.3, -0.2, 0.2, 0.3, 0.4, 0.5])  # cycles a year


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
    variance, covariance, _ = _autocovariances(_regression(values)[2])
    carried = (covariance / variance).clip(0)[:, None]
    values = values[:, 1:] - carried * values[:, :-1]
    waves, powers, residuals = _regression(values)
    ratios = powers / np.column_stack([_noise_power(residuals, cycles) for cycles in (1, 2)])
    freedom = np.maximum(3 * np.isfinite(values).sum(axis=1) * _BLOCK / WEEKS - 1, 1)
    found = np.zeros(count, dtype=bool)
    for some, level in _TESTS:
        least = special.fdtri(2 * len(some), len(some) * freedom, 1 - level)
        found |= ratios[:, some].mean(axis=1) > least
    if found[0]:
        phases = np.angle(waves / (1 - carried * np.exp(1j * _turns(2, np.array([1.0, 2]))[1])))
        scores = np.sqrt(2 * ratios) * np.cos(phases - phases[0])
        found |= scores @ scores[0] / np.hypot(*scores[0]) > special.stdtrit(freedom, 1 - _FOLLOWS)
    return found


def _turns(size: int, cycles: Floats) -> Floats:
    """The angles of `size` blocks (rows) at so many cycles a year (columns)."""
    return np.asarray(2 * np.pi * np.outer(np.arange(size) * _BLOCK / WEEKS, cycles))


def _regression(values: Floats) -> tuple[NDArray[np.complex128], Floats, Floats]:
    """The first two harmonics as cosine + i sine, their mean squares, and the residuals.

    Those are 0 where nothing is known, and scaled so that their squares sum to their variance.
    """
    known, size = np.isfinite(values), values.shape[1]
    angles = _turns(size, np.arange(1.0, 4))
    design = np.column_stack(
        [np.cos(angles), np.sin(angles), np.vander(np.linspace(-1, 1, size), 2)]
    )
    terms = design.shape[1]
    products = known @ (design[:, :, None] * design[:, None]).reshape(size, -1)
    inverse = np.linalg.inv(products.reshape(-1, terms, terms) + 1e-6 * np.eye(terms))
    fitted = inverse @ (np.nan_to_num(values) @ design)[..., None]
    powers = [
        (fitted[:, pair] * np.linalg.solve(inverse[:, pair][:, :, pair], fitted[:, pair])).sum(
            (1, 2)
        )
        for pair in ([0, 3], [1, 4])
    ]
    freedom = known.sum(axis=1, keepdims=True) - terms
    residuals = np.nan_to_num(values - fitted[..., 0] @ design.T) / np.sqrt(np.maximum(freedom, 1))
    waves = fitted[:, :2, 0] + 1j * fitted[:, 3:5, 0]
    return waves, np.column_stack(powers) / 2 * (freedom > terms / 2), residuals


def _autocovariances(residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """At lags 0, 1 and 2."""
    first, second = ((residuals[:, lag:] * residuals[:, :-lag]).sum(axis=1) for lag in (1, 2))
    return (residuals**2).sum(axis=1) + 1e-9, first, second


def _noise_power(residuals: Floats, cycles: int) -> Floats:
    """The larger of the mean periodogram close by, and a second-order autoregression's spectrum.

    The first is unsteady in a short record, and the second can miss a bump in the spectrum.
    """
    c0, c1, c2 = _autocovariances(residuals)
    b = (c0 * c2 - c1**2) / (c0**2 - c1**2)
    a = c1 / c0 * (1 - b)
    turn = np.exp(2j * np.pi * cycles * _BLOCK / WEEKS)
    spectrum = (c0 - a * c1 - b * c2) / np.abs(1 - a * turn - b * turn**2) ** 2
    close = np.abs(residuals @ np.exp(1j * _turns(residuals.shape[1], cycles + _CLOSE))) ** 2
    return np.asarray(np.maximum(spectrum, close.mean(axis=1)))
