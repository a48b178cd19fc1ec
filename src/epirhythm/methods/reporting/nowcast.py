"""The cases still to be reported for recent periods.

The log of the expected count follows a random walk with heavy tails, a period's final count is
negative binomial around it, and an uncertain share of that count has been reported. The walk lives
on a grid, so the posterior needs no sampler.

    ln level(t) = ln level(t - 1) + scale e(t)      e is Student's t with 4 degrees of freedom
    N(t) ~ negative binomial with mean level(t) and size k
    p(t) ~ beta with the chain-ladder share as its mean
    y(t) ~ binomial(N(t), p(t))                     the count so far

The scale has 7 values from 0.03 to 1.2, and k is 4, 20 or 150. The forward-backward algorithm gives
the posterior.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, special

from epirhythm.core.arrays import Floats
from epirhythm.methods.reporting.completeness import LOGIT_EDGES

_LEVELS = 140
# Counts under this are so noisy that a third of the levels does as well.
_SMALL = 10
_WALK_SCALES = np.geomspace(0.03, 1.2, 7)
_SIZES = np.array([4.0, 20.0, 150.0])
_LOGITS = (LOGIT_EDGES[1:] + LOGIT_EDGES[:-1]) / 2
_TINY = 1e-200


def still_to_come(
    reported: Floats,
    shares: Floats,
    share_weights: Sequence[Floats],
    draws: int,
    rng: np.random.Generator,
    coarse: bool = False,
) -> Floats:
    """Draws of the Poisson mean of the unreported cases: a row for each of the last periods.

    Args:
        reported: The counts so far, the oldest first; NaN where nobody was counting.
        shares: The share of each that is expected to be in.
        share_weights: For the last periods, the weights of the true share's logit on `LOGIT_EDGES`.
        coarse: Whether small counts may use a coarser grid, to save time.
    """
    settled = len(reported) - len(share_weights)
    unobserved = np.isnan(reported)
    reported = np.where(unobserved, 0 if unobserved.all() else np.nanmin(reported), reported)
    guesses = (reported + 0.5) / np.maximum(shares, 0.05)
    number = _LEVELS // 3 if coarse and reported.max() < _SMALL else _LEVELS
    levels = np.geomspace(max((reported.min() + 0.5) / 30, 0.02), guesses.max() * 30, number)
    old = _likelihood(
        reported[:settled, None, None], levels * shares[:settled, None, None], _SIZES[:, None]
    )
    old[unobserved[:settled]] = 1
    cells = [np.flatnonzero(weights > 1e-8) for weights in share_weights]

    def joint(at: int) -> Floats:
        means = levels[:, None] * special.expit(_LOGITS[cells[at]])
        fit = _likelihood(reported[settled + at], means, _SIZES[:, None, None])
        fit = np.ones_like(fit) if unobserved[settled + at] else fit
        return np.asarray(fit * share_weights[at][cells[at]] + _TINY)

    joints = [joint(at) for at in range(len(share_weights))]
    recent = np.array([weights.sum(axis=2) for weights in joints])
    posterior = _smooth(np.concatenate([old + _TINY, recent]), levels, len(share_weights))
    rest = np.empty((len(share_weights), draws))
    for at, count in enumerate(reported[settled:]):
        weights = joints[at] * (posterior[at] / recent[at])[..., None]
        chosen = rng.choice(weights.size, draws, p=weights.ravel() / weights.sum())
        which, level, cell = np.unravel_index(chosen, weights.shape)
        within = rng.uniform(-0.5, 0.5, draws) * (_LOGITS[1] - _LOGITS[0])
        share, size = special.expit(_LOGITS[cells[at][cell]] + within), _SIZES[which]
        final = rng.gamma(size + count) / (size / levels[level] + share)
        rest[at] = final * (1 - share)
    return rest


def _likelihood(count: Floats, mean: Floats, size: Floats) -> Floats:
    """The negative binomial probability."""
    ways = special.gammaln(count + size) - special.gammaln(size) - special.gammaln(count + 1)
    logs = size * np.log(size) + count * np.log(mean) - (size + count) * np.log(size + mean)
    return np.asarray(np.exp(ways + logs))


def _smooth(likelihoods: Floats, levels: Floats, last: int) -> Floats:
    """The posterior of size and level in the `last` periods, averaged over the walk's scales."""
    steps = np.log(levels / levels[0]) / _WALK_SCALES[:, None]
    kernels = (1 + steps**2 / 4) ** -2.5  # Student's t with 4 degrees of freedom
    moves = np.array([linalg.toeplitz(kernel) for kernel in kernels])
    moves /= moves.sum(axis=2, keepdims=True)
    state = np.ones((_WALK_SCALES.size, _SIZES.size, levels.size))
    forward = []
    for period, likelihood in enumerate(likelihoods):
        state = (state @ moves) * likelihood
        state /= state.sum()
        if period >= len(likelihoods) - last:
            forward.append(state)
    later = np.ones_like(state)
    posterior = []
    for state, likelihood in zip(forward[::-1], likelihoods[::-1], strict=False):
        posterior.append((state * later).sum(axis=0))
        later = (later * likelihood) @ moves.transpose(0, 2, 1)
        later /= later.max()
    return np.array(posterior[::-1])
