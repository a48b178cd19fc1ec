"""The flexible model of one series, and how much its counts favour each setting of its smoothness.

    ln mean = offset + typical year + departure + effects

The typical year is a sum of harmonics. The departure's change from one period to the next is a
second-order autoregression, so it can be anything from a slow drift to a curve that passes through
every count.

Seven settings say how rough the curve is and how counts scatter round it. Their priors are normal,
and `_hyperprior` lists them. The first harmonic's coefficients have standard deviation 2, and each
effect has 1.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.banded import REACH
from epirhythm.methods.compiled import kernel
from epirhythm.methods.epidemics.flexible.counts import Counts
from epirhythm.methods.epidemics.flexible.normal import Normal, Prior

SETTINGS = (
    *("log_change", "atanh_persistence", "atanh_bend"),
    *("log_noise", "log_clustering", "log_detail", "detail_decay"),
)
"""The standard deviation of the departure's changes, and their two partial autocorrelations; the
root of b, and a - 1, of the counts' variance; and h and p, where harmonic k > 1 has the standard
deviation h (k / 2) ** -p."""
CHANGE, PERSISTENCE, BEND, NOISE, CLUSTERING, DETAIL, DECAY = range(7)
MOST_HARMONICS = 10
_FIRST_HARMONIC = 2.0
_EFFECT = 1.0
LIMITS = np.array([[-10, -0.5, -2.5, -5.5, -9, -6, 0], [1.5, 4, 1, 1, 18, 2, 5]])
"""The least and most that each setting may be, which keep the algebra sound."""
_GENTLE, _SHARP = 0.012, 0.02
"""The root mean square second difference of a weekly log curve that is mild, and that is not."""
_BRIEF, _BROAD = 3.5, 5.5
"""The same for the weeks in which it turns: its slope over that. A yearly cosine takes 8.3."""


def harmonic_columns(times: Floats, count: int) -> Floats:
    """The cosine and sine of each harmonic in turn, at `times` in years."""
    turns = np.exp(2j * np.pi * (times % 1))[:, None].repeat(count, axis=1)
    return np.asarray(turns.cumprod(axis=1).view(np.float64))


def scatter(settings: Floats) -> tuple[float, float]:
    """The a and b of `counts.variance`."""
    return 1 + math.exp(settings[CLUSTERING]), math.exp(2 * settings[NOISE])


@lru_cache(maxsize=8)
def _hyperprior(weeks: float, rates: bool, mildness: float) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each of the `SETTINGS`, for periods of so many `weeks`.

    Counts say little about how rough a curve is, yet roughness makes a flat top's highest point
    wander. So a mild season has priors of its own: its years differ smoothly, its harmonics die
    out fast, and both may shrink further.
    """
    usual = np.array(
        [
            (np.log(0.06 * weeks**0.8), 1.2),
            (np.arctanh(0.8**weeks), 0.6),
            (-0.3, 0.5),
            (np.log(0.1), 1.2),
            (1 if rates else -2, 3),
            (np.log(0.2), 1.2),
            (2, 0.7),
        ]
    )
    mild = usual.copy()
    mild[CHANGE] = np.log(0.04 * weeks), 1.5
    # Periods count as at least 0.2 weeks here, which keeps the persistence within its limit.
    mild[PERSISTENCE] = np.arctanh(0.975 ** (max(weeks, 0.2) ** 2)), 0.25
    mild[BEND] = -np.arctanh(0.75**weeks), 0.25
    mild[DETAIL] = np.log(0.05), 2.2
    mild[DECAY] = 3.3, 1
    means, spreads = (usual + mildness * (mild - usual)).T
    return means, spreads


@cache
def _orders(harmonics: int) -> Floats:
    """For each coefficient of a harmonic k after the first, ln(k / 2)."""
    return np.log(np.arange(2, harmonics + 1) / 2).repeat(2)


@dataclass(frozen=True)
class Model:
    """Counts with the columns of the curve.

    Attributes:
        columns: The cosines and sines of so many `harmonics`, and then the effects.
        trust: The weight of each count, which is near 0 for one far out of line.
        unrest: How many times its usual variance each of the departure's shocks has.
        rates: Whether the counts are rates that were scaled.
        mildness: From 0 to 1, how far the settings take the priors of a mild season.
    """

    counts: Counts
    per_year: float
    harmonics: int
    columns: Floats
    trust: Floats
    unrest: Floats
    rates: bool
    mildness: float = 0.0

    @property
    def hyperprior(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each setting's normal prior."""
        return _hyperprior(52 / self.per_year, self.rates, self.mildness)

    def prior(self, settings: Floats) -> Prior:
        """The curve's prior under these settings."""
        return Prior(*_prior(settings, self.unrest, _orders(self.harmonics), self.columns.shape[1]))


def mildness_of(model: Model, normal: Normal) -> float:
    """How mild a fitted curve is: 1 if it bends gently and broadly, and 0 if sharp or rough."""
    harmonics, step = slice(2 * model.harmonics), max(round(model.per_year / 52), 1)
    curve = normal.departure + model.columns[:, harmonics] @ normal.coefficients[harmonics]
    seen, weeks = model.counts.seen[::step], step * 52 / model.per_year
    slope, bend = (
        np.sqrt(np.average(np.diff(curve[::step], n) ** 2, weights=seen[n:] + 1e-9)) / weeks**n
        for n in (1, 2)
    )
    gentle = np.interp(bend, [_GENTLE, _SHARP], [1, 0])
    return float(gentle * np.interp(slope / (bend + 1e-12), [_BRIEF, _BROAD], [0, 1]))


@kernel
def _prior(
    settings: Floats, unrest: Floats, orders: Floats, columns: int
) -> tuple[Floats, Floats, Floats]:
    first, second = math.tanh(settings[PERSISTENCE]), math.tanh(settings[BEND])
    lead = first * (1 - second)
    variance = math.exp(2 * settings[CHANGE]) * (1 - first**2) * (1 - second**2)
    taps, shocks, coefficients = np.empty(REACH + 1), np.empty(len(unrest)), np.empty(columns)
    taps[0], taps[1], taps[2], taps[3] = 1, -1 - lead, lead - second, second
    for t in range(len(unrest)):
        shocks[t] = 1 / (variance * unrest[t])
    for i in range(columns):
        coefficients[i] = (_FIRST_HARMONIC if i < 2 else _EFFECT) ** -2
    for i in range(len(orders)):
        coefficients[2 + i] = math.exp(2 * (settings[DECAY] * orders[i] - settings[DETAIL]))
    return taps, shocks, coefficients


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
        self._augmented = np.concatenate([model.columns, (curve + self._gap)[:, None]], axis=1)

    def normal(self, settings: Floats) -> Normal:
        """The curve's posterior under these settings."""
        a, b = scatter(settings)
        weights = self._exposure / (a + b * self.mean)
        return Normal(self.model.prior(settings), self._augmented, weights)

    def log_posterior(self, settings: Floats, normal: Normal) -> tuple[float, Floats]:
        """The settings' log density by Laplace's method, and the likelihood's slopes in a."""
        logs, slopes = self.model.counts.log_likelihood(self.mean, *scatter(settings))
        centre, spread = self.model.hyperprior
        scores = (settings - centre) / spread
        total = normal.log_evidence + normal.weights @ self._gap**2 / 2 + self.model.trust @ logs
        return float(total - scores @ scores / 2), slopes

    def cost(self, settings: Floats) -> tuple[float, Floats]:
        """Minus the log posterior, and its gradient."""
        model, normal = self.model, self.normal(settings)
        value, slopes = self.log_posterior(settings, normal)
        centre, spread = model.hyperprior
        gradient, prior = (centre - settings) / spread**2, normal.prior

        (a, b), moved = scatter(settings), normal.curve - self.curve
        by_weight = (moved * (2 * self._gap - moved) - normal.variances) / 2
        by_excess = model.trust * slopes - by_weight * normal.weights / (a + b * self.mean)
        gradient[NOISE] += 2 * b * (by_excess @ self.mean)
        gradient[CLUSTERING] += (a - 1) * by_excess.sum()

        shocks, along = normal.shocks()
        by_tap = -np.correlate(normal.departure, shocks * prior.shocks)[::-1] - along @ prior.shocks
        by_size = (normal.coefficients**2 + normal.coefficient_variances) * prior.coefficients - 1
        _add_prior_slopes(
            settings, prior.taps, by_tap, len(shocks), by_size, _orders(model.harmonics), gradient
        )
        return -value, -gradient


@kernel
def _add_prior_slopes(
    settings: Floats,
    taps: Floats,
    by_tap: Floats,
    shocks: int,
    by_size: Floats,
    orders: Floats,
    gradient: Floats,
) -> None:
    """Carry the slopes in each tap and in each coefficient's log size back through `_prior`."""
    first, second = math.tanh(settings[PERSISTENCE]), math.tanh(settings[BEND])
    by_first, by_second = by_tap[2] - by_tap[1], by_tap[3] - by_tap[2]
    by_spread = -float(shocks)
    for i in range(len(taps)):
        by_spread -= by_tap[i] * taps[i]
    gradient[CHANGE] += by_spread
    gradient[PERSISTENCE] += by_first * (1 - second) * (1 - first**2) - first * by_spread
    gradient[BEND] += (by_second - first * by_first) * (1 - second**2) - second * by_spread
    for i in range(len(orders)):
        gradient[DETAIL] += by_size[2 + i]
        gradient[DECAY] -= by_size[2 + i] * orders[i]
