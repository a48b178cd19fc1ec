"""The Laplace approximation, which integrates over the yearly deviations.

Fisher scoring finds the mode of everything in the mean, while the spreads and the noise climb the
marginal likelihood that is left when all that is integrated out. The result doubles as the
coordinates in which NUTS samples.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.compiled import kernel
from epirhythm.methods.epidemics.bump.density import Coordinates
from epirhythm.methods.epidemics.bump.likelihood import MEAN, WORK, information, log_likelihood
from epirhythm.methods.epidemics.bump.model import EFFECTS, NOISE, SPREADS, Data, Model

_MOST_STEPS = 200
_FARTHEST = 1.0
"""Standard deviations by which `recentred` may move any parameter."""
_TOLERANCE = 1e-3
"""The search ends when a step would gain less than this in log density."""


@dataclass(frozen=True)
class Mode:
    """The top of the posterior.

    Attributes:
        point: The parameters.
        precision: Their precision. The spreads and the noise have a block of their own.
        covariance: Its inverse.
        mean: The fitted mean of each period.
        used: The effective number of parameters in the mean.
        converged: Whether the search came to rest.
    """

    point: Floats
    precision: Floats
    covariance: Floats
    mean: Floats
    used: float
    converged: bool


def find_mode(model: Model, start: Floats | None = None) -> Mode:
    """Climb to the top of the posterior, from `start` or else from the prior's mean."""
    point = (
        np.append(model.prior_mean, np.zeros(len(model.features)))
        if start is None
        else start.copy()
    )
    precision, mean, used, converged = _climb(point, *_arguments(model), model.free, _MOST_STEPS)
    return Mode(point, precision, np.asarray(np.linalg.inv(precision)), mean, used, converged)


def recentred(model: Model, mode: Mode) -> Mode:
    """The approximation moved from the mode to the posterior mean, with the curvature there.

    With few cases the posterior is lopsided and its mode overstates the amplitude. To second order
    the mean lies a Newton step away, along the gradient averaged over the normal approximation.
    """
    moving = model.moving
    moving[SPREADS : NOISE + 1] = False
    axes = np.asarray(np.linalg.cholesky(mode.covariance).T[moving])
    step = mode.covariance @ np.where(
        moving, _mean_gradient(mode.point, *_arguments(model), axes), 0
    )
    reach = np.max(np.abs(step) / np.sqrt(np.diag(mode.covariance)))
    point = mode.point + step / max(reach / _FARTHEST, 1)
    precision = _climb(point, *_arguments(model), model.free, 0)[0]
    covariance = np.asarray(np.linalg.inv(precision))
    return replace(mode, point=point, precision=precision, covariance=covariance)


def _arguments(model: Model) -> tuple[Data, Floats, Floats, Ints]:
    return model.data, model.prior_mean, model.prior_precision, model.features


def coordinates(model: Model, mode: Mode) -> Coordinates:
    """Coordinates in which the approximate posterior is standard normal."""
    general, features = model.general, model.features
    deviations = mode.point[general:]
    prior = np.exp(-2 * mode.point[SPREADS + features])
    variance = np.diag(np.linalg.inv(mode.precision[general:, general:]))
    known = np.maximum(1 / variance - prior, 0)
    pull = known * mode.point[features] + deviations / variance

    # How the mode moves with the spreads, and then how the standardised deviations do.
    size = len(mode.point)
    yearly = np.arange(general, size)
    push = np.zeros((size, 4))
    push[yearly, features] = 2 * deviations * prior
    factor = np.linalg.cholesky(mode.covariance)
    factor += mode.covariance @ push @ factor[SPREADS:NOISE]
    factor[general:] += (known * variance)[:, None] * factor[features]
    factor[general:] -= (2 * deviations * variance * prior)[:, None] * factor[SPREADS + features]
    factor[general:] /= np.sqrt(variance)[:, None]
    centre = np.append(mode.point[:general], np.zeros(len(features)))
    return Coordinates(centre, np.ascontiguousarray(factor.T[model.moving]), known, pull)


def laplace_draws(model: Model, mode: Mode, draws: int, rng: np.random.Generator) -> Floats:
    """Parameter vectors as one chain. They come in mirrored pairs, which steadies the medians.

    Each draw takes its own spreads, and scales the deviations and typical values to them.
    """
    space = coordinates(model, mode)
    half = rng.standard_normal(((draws + 1) // 2, len(space.axes))) @ space.axes
    moves = np.stack([half, -half], axis=1).reshape(-1, half.shape[1])[:draws]
    # A typical value is less certain in draws whose years spread more, which gives it the heavy
    # tails of a mean of few years. `share` is the part of its variance that the spreads cause.
    prior = np.exp(-2 * mode.point[SPREADS + model.features])
    parts = mode.covariance[:4, model.general :] ** 2 * prior / np.diag(mode.covariance)[:4, None]
    share = parts @ np.eye(4)[model.features]
    moves[:, :4] *= np.sqrt(1 + np.expm1(2 * moves[:, SPREADS:NOISE]) @ share.T)
    return space.moved(moves)[None]


@kernel
def _objective(
    x: Floats,
    data: Data,
    mean: Floats,
    precision: Floats,
    features: Ints,
    work: Floats,
    gradient: Floats,
) -> float:
    """The log posterior for given spreads."""
    total = log_likelihood(x, data, work, gradient)
    for i in range(len(mean)):
        for j in range(len(mean)):
            pull = precision[i, j] * (x[j] - mean[j])
            gradient[i] -= pull
            total -= pull * (x[i] - mean[i]) / 2
    for i in range(len(features)):
        pull = x[len(mean) + i] * math.exp(-2 * x[SPREADS + features[i]])
        gradient[len(mean) + i] -= pull
        total -= pull * x[len(mean) + i] / 2
    return total


@kernel
def _mean_gradient(
    x: Floats, data: Data, mean: Floats, prior: Floats, features: Ints, axes: Floats
) -> Floats:
    """What the gradient gains on average, from its second differences along each of `axes`."""
    work = np.empty((WORK, data.rows.shape[1]))
    total, here, there, trial = np.zeros(len(x)), x.copy(), x.copy(), x.copy()
    _objective(x, data, mean, prior, features, work, here)
    for j in range(2 * len(axes)):
        for i in range(len(x)):
            trial[i] = x[i] + (j % 2 - 0.5) * axes[j // 2, i]
        _objective(trial, data, mean, prior, features, work, there)
        for i in range(len(x)):
            total[i] += 2 * (there[i] - here[i])
    return total


@kernel
def _climb(
    x: Floats, data: Data, mean: Floats, prior: Floats, features: Ints, free: Bools, steps: int
) -> tuple[Floats, Floats, float, bool]:
    """Move `x` towards the mode. Returns `precision`, `mean`, `used` and `converged`."""
    size, general, periods = len(x), len(mean), data.rows.shape[1]
    work = np.empty((WORK, periods))
    gradient, other, step, trial = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    last, damping = np.zeros(EFFECTS), np.ones(EFFECTS)
    for iteration in range(steps + 1):
        height = _objective(x, data, mean, prior, features, work, gradient)
        matrix = information(x, data, work)
        for i in range(general):
            for j in range(general):
                matrix[i, j] += prior[i, j]
        for i in range(general, size):
            matrix[i, i] += math.exp(-2 * x[SPREADS + features[i - general]])
        for i in range(general):
            if not free[i]:
                for j in range(size):
                    matrix[i, j] = matrix[j, i] = 0.0
                matrix[i, i], gradient[i] = 1.0, 0.0
        covariance = np.linalg.inv(matrix)
        gain = longest = 0.0
        for i in range(size):
            step[i] = 0.0
            if not SPREADS <= i <= NOISE:
                for j in range(size):
                    step[i] += covariance[i, j] * gradient[j]
            gain += step[i] * gradient[i] / 2
            longest = max(longest, abs(step[i]))

        # The slope and expected curvature of the marginal likelihood in the log spreads.
        used = 0.0
        for i in range(general):
            used += 1 - covariance[i, i] * prior[i, i] if free[i] else 0.0
        for i in range(general, size):
            trial[i] = math.exp(-x[SPREADS + features[i - general]])
        for i in range(general, size):
            spread = SPREADS + features[i - general]
            learnt = 1 - covariance[i, i] * trial[i] ** 2
            used += learnt
            gradient[spread] += ((x[i] + step[i]) * trial[i]) ** 2 - learnt
            for j in range(general, size):
                shared = learnt if i == j else covariance[i, j] * trial[i] * trial[j]
                matrix[spread, SPREADS + features[j - general]] += 2 * shared * shared
        if free[NOISE]:
            share = squares = 0.0
            for t in range(periods):
                extra = 1 - 1 / (1 + work[MEAN, t] * math.exp(2 * x[NOISE]))
                share += extra / periods
                squares += extra * extra * data.weight
            x[NOISE] += 0.01
            _objective(x, data, mean, prior, features, work, other)
            x[NOISE] -= 0.01
            bend = (gradient[NOISE] - other[NOISE]) / 0.01
            matrix[NOISE, NOISE] = max(bend, prior[NOISE, NOISE] + squares / 2)
            gradient[NOISE] += used * share
        settling = 0.0
        for i in range(SPREADS, NOISE + 1):
            settling += (damping[i] * gradient[i]) ** 2 / matrix[i, i] / 2

        if iteration == steps:
            break
        length, gained = min(1.0, 1 / longest), 0.0
        while length > 1e-4:
            for i in range(size):
                trial[i] = x[i] + length * step[i]
            gained = _objective(trial, data, mean, prior, features, work, other) - height
            if gained >= length * gain / 2:
                for i in range(size):
                    x[i] = trial[i]
                break
            length /= 2
        if gained < _TOLERANCE and settling < _TOLERANCE:
            return matrix, work[MEAN].copy(), used, gain < 0.5
        if iteration:
            for i in range(SPREADS, NOISE + 1):
                # A step that turns back is shortened, which ends any see-saw with the mode.
                turned = gradient[i] * last[i] < 0
                damping[i] = damping[i] * 0.7 if turned else min(1.0, damping[i] * 1.1)
                last[i] = gradient[i]
                x[i] += damping[i] * min(max(gradient[i] / matrix[i, i], -0.7), 0.7)
    return matrix, work[MEAN].copy(), used, False
