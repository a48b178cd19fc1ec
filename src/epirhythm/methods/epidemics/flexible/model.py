"""The flexible model of one series, and how much its counts favour each setting of its smoothness.

    ln mean = offset + typical year + departure + effects

The typical year is a sum of harmonics. The departure's change from one period to the next is a
second-order autoregression, so it can be anything from a slow drift to a curve that passes through
every count.

The settings have normal priors, given here as mean and standard deviation for weekly data:

    ln sd of the departure's change                  ln 0.06, 1.2
    artanh of its two partial autocorrelations       artanh 0.8, 0.6 and -0.3, 0.5
    ln sqrt(b)                                       ln 0.1, 1.2
    ln(a - 1)                                        -2, 3; for rates 1, 3
    ln h and p, where harmonic k > 1 has
    the standard deviation h (k / 2) ** -p           ln 0.2, 1.2 and 2, 0.7

The first harmonic's coefficients have standard deviation 2, and each effect has 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.banded import REACH
from epirhythm.methods.epidemics.flexible.counts import Counts
from epirhythm.methods.epidemics.flexible.normal import Normal, Prior

SETTINGS = (
    *("log_change", "atanh_persistence", "atanh_bend"),
    *("log_noise", "log_clustering", "log_detail", "detail_decay"),
)
"""The size of the departure's changes and their two partial autocorrelations; the root of b and
a - 1 of the counts' variance; and the second harmonic's size with its decay over higher ones."""
CHANGE, PERSISTENCE, BEND, NOISE, CLUSTERING, DETAIL, DECAY = range(7)
MOST_HARMONICS = 10
_FIRST_HARMONIC = 2.0
_EFFECT = 1.0
LIMITS = np.array([[-10, -0.5, -2.5, -5.5, -9, -6, 0], [1.5, 4, 1, 1, 18, 2, 5]])
"""The least and most that each setting may be, which keep the algebra sound."""


def harmonics(times: Floats, count: int) -> Floats:
    """The cosine and sine of each harmonic in turn, at `times` in years."""
    angles = 2 * np.pi * np.multiply.outer(times % 1, np.arange(1, count + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(times), -1)


def scatter(settings: Floats) -> tuple[float, float]:
    """The a and b of `counts.variance`."""
    return 1 + math.exp(settings[CLUSTERING]), math.exp(2 * settings[NOISE])


def _partials(settings: Floats) -> tuple[float, float]:
    return math.tanh(settings[PERSISTENCE]), math.tanh(settings[BEND])


@dataclass(frozen=True)
class Model:
    """Counts with the columns of the curve.

    Attributes:
        columns: The `waves` harmonics' cosines and sines, and then the effects.
        trust: The weight of each count, which is near 0 for one far out of line.
        unrest: How many times its usual variance each of the departure's shocks has.
        rates: Whether the counts are rates that were scaled.
    """

    counts: Counts
    per_year: float
    waves: int
    columns: Floats
    trust: Floats
    unrest: Floats
    rates: bool

    @cached_property
    def hyperprior(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each setting's normal prior."""
        weeks = 52 / self.per_year
        priors = [
            (np.log(0.06 * weeks**0.8), 1.2),
            (np.arctanh(0.8**weeks), 0.6),
            (-0.3, 0.5),
            (np.log(0.1), 1.2),
            (1 if self.rates else -2, 3),
            (np.log(0.2), 1.2),
            (2, 0.7),
        ]
        means, spreads = np.transpose(priors)
        return means, spreads

    def prior(self, settings: Floats) -> Prior:
        first, second = _partials(settings)
        lead = first * (1 - second)
        taps = np.array([1, -1 - lead, lead - second, second])
        variance = math.exp(2 * settings[CHANGE]) * (1 - first**2) * (1 - second**2)
        spreads = np.full(self.columns.shape[1], _EFFECT)
        spreads[:2] = _FIRST_HARMONIC
        spreads[2 : 2 * self.waves] = np.exp(settings[DETAIL] - settings[DECAY] * self.orders)
        return Prior(taps, 1 / (variance * self.unrest), spreads**-2.0)

    @cached_property
    def orders(self) -> Floats:
        """For each coefficient of a harmonic k after the first, ln(k / 2)."""
        return np.log(np.arange(2, self.waves + 1) / 2).repeat(2)


class Linearised:
    """The model with its likelihood replaced by a normal one that agrees with it at `curve`."""

    def __init__(self, model: Model, curve: Floats, settings: Floats) -> None:
        self.model, self.curve = model, curve
        self.mean = np.exp(curve + model.counts.offset)
        a, b = scatter(settings)
        self.expected, known = model.counts.expected(self.mean, a, b)
        curvature = known * (a + b * self.expected) / (a + b * self.mean)
        self._exposure = model.trust * curvature * self.mean
        self._gap = np.divide(
            self.expected / self.mean - 1,
            curvature,
            out=np.zeros(len(curve)),
            where=model.counts.seen,
        )
        self._both = np.column_stack([model.columns, curve + self._gap])

    def normal(self, settings: Floats) -> Normal:
        a, b = scatter(settings)
        weights = self._exposure / (a + b * self.mean)
        return Normal(self.model.prior(settings), self._both, weights)

    def log_posterior(self, settings: Floats, normal: Normal) -> tuple[float, Floats]:
        """The settings' log density by Laplace's method, and the likelihood's slopes in a."""
        logs, slopes = self.model.counts.log_likelihood(self.mean, *scatter(settings))
        centre, spread = self.model.hyperprior
        total = normal.log_evidence + normal.weights @ self._gap**2 / 2 + self.model.trust @ logs
        return float(total - (((settings - centre) / spread) ** 2).sum() / 2), slopes

    def cost(self, settings: Floats) -> tuple[float, Floats]:
        """Minus the log posterior, and its gradient."""
        model, normal = self.model, self.normal(settings)
        value, slopes = self.log_posterior(settings, normal)
        centre, spread = model.hyperprior
        gradient = (centre - settings) / spread**2

        (a, b), moved = scatter(settings), normal.curve - self.curve
        by_weight = (moved * (2 * self._gap - moved) - normal.variances) / 2
        by_excess = model.trust * slopes - by_weight * normal.weights / (a + b * self.mean)
        gradient[NOISE] += 2 * b * by_excess @ self.mean
        gradient[CLUSTERING] += (a - 1) * by_excess.sum()

        prior, (shocks, along) = normal.prior, normal.shocks()
        size = len(self.curve)
        along += shocks * [normal.departure[REACH - i : size - i] for i in range(REACH + 1)]
        by_tap = -along @ prior.shocks
        by_spread = -by_tap @ prior.taps - len(shocks)
        by_first, by_second = by_tap[2:] - by_tap[1:-1]
        first, second = _partials(settings)
        gradient[CHANGE] += by_spread
        gradient[PERSISTENCE] += by_first * (1 - second) * (1 - first**2) - first * by_spread
        gradient[BEND] += (by_second - first * by_first) * (1 - second**2) - second * by_spread

        squares = (normal.coefficients**2 + normal.covariance.diagonal()) * prior.coefficients
        by_size = squares[2 : 2 * model.waves] - 1
        gradient[DETAIL] += by_size.sum()
        gradient[DECAY] -= by_size @ model.orders
        return -value, -gradient
