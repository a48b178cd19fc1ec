"""The log levels that the years after a date would have had, from the years before it.

A year's log level is the sum of a constant, a trend, a random walk, and noise that may persist or
alternate. A few years cannot say which of these matter, so every mix on a grid makes its forecast,
and they are averaged by how well each explains the earlier years. Controls enter the same way. The
size of the noise has the usual flat prior on its log, which makes each forecast a Student's t.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.impact.years import Years
from epirhythm.methods.significance import LEVEL

DAMPING = 0.9
"""Each year after the date keeps this share of the last year's trend."""

# Each value with its prior probability. Variances are in units of the noise's.
_CORRELATIONS = {-0.99: 0.02, -0.9: 0.08, -0.5: 0.15, 0.0: 0.5, 0.5: 0.25}
_DRIFTS = {0.0: 0.25, 0.02: 0.2, 0.1: 0.2, 0.5: 0.2, 3.0: 0.15}
_TRENDS = {0.0: 0.45, 0.02: 0.4, 0.5: 0.15}
_POWERS = {0.5: 0.1, 0.75: 0.1, 1.0: 0.65, 1.25: 0.1, 1.5: 0.05}
_NO_CONTROL = 0.1
# Wild seasons need not mean a wild drift or trend: at these sizes a year, the prior is halved.
_LARGE_DRIFT, _LARGE_TREND = 0.3, 0.15

_MIXES = np.array(list(product(_CORRELATIONS.items(), _DRIFTS.items(), _TRENDS.items())))
_CORRELATION, _DRIFT, _TREND = _MIXES[:, :, 0].T[:, :, None, None]
_LOG_PRIOR = np.log(_MIXES[:, :, 1]).sum(axis=1, keepdims=True)
_UNKNOWN = 1e5  # the variance of what has no prior
_LEAST_NOISE = 0.02
_UNDAMPED = 0.25  # the probability that the trend goes on in full
_NEGLIGIBLE = 1e-3  # of the likeliest forecast's probability
MOST_SKEW = 1.5
"""A variance of the logs, past which the expansion for the log of their sum runs away."""


@dataclass(frozen=True)
class Forecast:
    """What is expected of the years after, on the log scale.

    Attributes:
        total: The median of their summed cases, and the ends of its 95% interval.
        centre, variance: Of each year's level, as a Student's t with `freedom`.
        levels: The years' levels, not as logs, that add up to the median of the sum.
        trend: The earlier change of the log level in a year, beyond that of any controls.
        tracking: The probability that the series follows its controls; 0 if it has none.
    """

    total: Floats
    centre: Floats
    variance: Floats
    levels: Floats
    freedom: int
    trend: float
    tracking: float


def forecast(years: Years, before: Bools, after: Bools, lent: Bools, controls: Floats) -> Forecast:
    """Forecast the years `after` from those `before`.

    Args:
        lent: None, or at least three of the years after. Their scatter about a line of their own
            helps to say how much years differ.
        controls: The log levels of each control by year, the first being all of them together.
    """
    offsets, prior = _candidates(controls, before)
    left = years.logs - offsets
    left -= (level := left[:, before].mean(axis=1, keepdims=True))
    ahead = years.numbers - years.numbers[before][-1]
    path = np.where(ahead > 0, DAMPING * (1 - DAMPING ** np.abs(ahead)) / (1 - DAMPING), ahead)

    def between(rows: Bools, columns: Bools) -> Floats:
        one, other = ahead[rows][:, None], ahead[columns]
        walk = (np.abs(one) + np.abs(other) - np.abs(one - other)) / 2
        trend = path[rows][:, None] * path[columns]
        noise = _CORRELATION ** np.abs(one - other)
        return np.asarray(noise + _DRIFT * walk + _TREND * trend + _UNKNOWN)

    def fitted(rows: Bools, more: Floats | float = 0) -> tuple[Floats, Floats, Floats]:
        covariance = between(rows, rows) + np.diag(1 / np.minimum(years.shares[rows], 1) - 1) + more
        inverse, values = np.linalg.inv(covariance), left[:, rows]
        squares = ((values @ inverse) * values).sum(axis=2)
        return inverse.astype(float), squares, np.linalg.slogdet(covariance)[1][:, None]

    inverse, squares, spread = fitted(before)
    freedom = int(before.sum()) - 1
    if lent.any():
        _, more_squares, more_spread = fitted(lent, _UNKNOWN * np.outer(ahead[lent], ahead[lent]))
        squares, spread = squares + more_squares, spread + more_spread
        freedom += int(lent.sum()) - 2
    counting = 1 / years.cases[before].mean() / (1 + _DRIFT[:, 0])
    noise = np.maximum(squares / freedom, counting + _LEAST_NOISE**2)  # by mix and candidate
    fits = _LOG_PRIOR + np.log(prior) - (spread + freedom * np.log(noise)) / 2
    wildness = noise * (_DRIFT / _LARGE_DRIFT**2 + _TREND / _LARGE_TREND**2)[:, 0]
    chances = np.exp(fits - fits.max()) / (1 + wildness)
    chances /= chances.sum()

    solved, across = left[:, before] @ inverse, between(before, after)
    centres = solved @ across + (offsets + level)[:, after]
    scales = between(after, after) - across.transpose(0, 2, 1) @ inverse @ across
    trends = _TREND[:, 0] * (solved @ path[before])
    trend, tracking = float((chances * trends).sum()), float(chances[:, 1:].sum())

    # Each forecast that matters is kept twice: with its trend damped, and in full.
    kept = np.nonzero(chances > _NEGLIGIBLE * chances.max())
    centres = np.r_[centres[kept], centres[kept] + np.outer(trends[kept], (ahead - path)[after])]
    scales = np.tile(noise[kept][:, None, None] * scales[kept[0]], (2, 1, 1))
    chances = np.outer([1 - _UNDAMPED, _UNDAMPED], chances[kept] / chances[kept].sum()).ravel()
    centre = chances @ centres
    variance = chances @ (scales.diagonal(0, 1, 2) + (centres - centre) ** 2)
    weights = years.weights[after]
    logs, errors, levels = _sums(centres, scales, weights, years.shares[after])
    total = _quantiles(chances, logs, errors, freedom)
    levels = np.exp(chances @ levels)
    levels *= np.exp(total[0]) / (levels @ weights)
    return Forecast(total, centre, variance, levels, freedom, trend, tracking)


def _sums(
    centres: Floats, scales: Floats, weights: Floats, shares: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each forecast: the log of the years' sum, its error, and the log levels that make it.

    Large years outweigh small ones in a sum, so it lies above the sum of the years' medians. This
    expands the sum's log to the second order.
    """
    parts = special.softmax(centres + np.log(weights), axis=1)
    with_sum = np.einsum("fij,fj->fi", scales, parts)
    variance = (parts * with_sum).sum(axis=1)
    apart = scales - with_sum[:, None] - with_sum[:, :, None] + variance[:, None, None]
    apart = np.clip(apart, -MOST_SKEW, MOST_SKEW)
    variance += (np.einsum("fij,fj->fi", apart**2, parts) * parts).sum(axis=1) / 4
    variance += (parts**2 * scales.diagonal(0, 1, 2)) @ (1 / np.clip(shares, 0.1, 1) - 1)
    levels = centres + apart.diagonal(0, 1, 2) / 2
    return np.log(np.exp(levels) @ weights), np.sqrt(variance), levels


def _quantiles(chances: Floats, centres: Floats, errors: Floats, freedom: int) -> Floats:
    """The median and the 95% interval of a mixture of Student's t, by halving."""
    wanted = np.array([0.5, LEVEL / 2, 1 - LEVEL / 2])
    each = centres + np.outer(special.stdtrit(freedom, wanted), errors)
    low, high = each.min(axis=1), each.max(axis=1)
    for _ in range(12):
        middle = (low + high) / 2
        short = special.stdtr(freedom, (middle[:, None] - centres) / errors) @ chances < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray((low + high) / 2)


def _candidates(controls: Floats, before: Bools) -> tuple[Floats, Floats]:
    """What the series may follow, and each one's prior: nothing, or a power of one control.

    The controls together have half of the prior, so that one of many cannot win by luck.
    """
    nothing = np.zeros((1, len(before)))
    if not len(controls):
        return nothing, np.ones(1)
    each = np.r_[max(len(controls) - 1, 1), np.ones(len(controls) - 1)]
    prior = (1 - _NO_CONTROL) * np.outer(list(_POWERS.values()), each / each.sum())
    offsets = np.concatenate([nothing, *(power * controls for power in _POWERS)])
    return offsets, np.r_[_NO_CONTROL, prior.ravel()]
