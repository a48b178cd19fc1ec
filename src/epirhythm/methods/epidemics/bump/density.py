"""The log posterior and its gradient, in coordinates where it is close to standard normal.

Two changes of variable lead from a point z to the parameters. The first is linear and undoes the
correlations that the Laplace fit found. The second gives each yearly deviation d the mean and
variance that it would have for the current spread if the data said `known` (a precision) about it:

    variance = 1 / (known + 1 / spread ** 2)
    d = (pull - known * general) * variance + u * sqrt(variance)

That is the centred form for a rich season and the non-centred form for a thin one, so there is no
funnel in either. Both changes are exact: a poor Laplace fit costs time and never accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.compiled import exp, inner, kernel, log
from epirhythm.methods.epidemics.bump.likelihood import WORK, log_likelihood
from epirhythm.methods.epidemics.bump.model import SPREADS, Data


class Coordinates(NamedTuple):
    """The point ``centre + z @ axes`` holds the general parameters, then each u."""

    centre: Floats
    axes: Floats
    known: Floats
    pull: Floats

    def moved(self, moves: Floats) -> Floats:
        """The parameter vectors of the points whose ``z @ axes`` are the rows of `moves`."""
        result = moves + self.centre
        _all_deviations(result, self.known, self.pull)
        return result


@inner
def _span(feature: int, deviations: int) -> range:
    """Where one feature's lie among the yearly deviations."""
    seasons = deviations // 4
    return range(
        np.uint64(feature * seasons + (feature > 0)), np.uint64((feature + 1) * seasons + 1)
    )


@inner
def _deviations(x: Floats, known: Floats, pull: Floats) -> None:
    """Turn each u in `x` into its deviation."""
    own = x[len(x) - len(known) :]
    for feature in range(4):
        prior, general = exp(-2 * x[SPREADS + feature]), x[feature]
        for i in _span(feature, len(known)):
            variance = 1 / (known[i] + prior)
            own[i] = (pull[i] - known[i] * general) * variance + own[i] * math.sqrt(variance)


@kernel
def _all_deviations(points: Floats, known: Floats, pull: Floats) -> None:
    for i in range(len(points)):
        _deviations(points[i], known, pull)


@kernel
def log_density(
    z: Floats, data: Data, mean: Floats, precision: Floats, space: Coordinates, slope: Floats
) -> float:
    """The log posterior at `z`, less a constant. Fills `slope` with its gradient."""
    centre, axes, known, pull = space
    size, general = len(centre), len(mean)
    x, gradient, shrinks = centre.copy(), np.empty(size), np.empty(len(known))
    for j in range(len(z)):
        along = z[j]
        for i in range(size):
            x[i] += along * axes[j, i]
    _deviations(x, known, pull)
    total = log_likelihood(x, data, np.empty((WORK, data.rows.shape[1])), gradient)
    for i in range(general):
        tug = 0.0
        for j in range(general):
            tug += precision[i, j] * (x[j] - mean[j])
        gradient[i] -= tug
        total -= tug * (x[i] - mean[i]) / 2
    own, own_gradient = x[general:], gradient[general:]
    for feature in range(4):
        prior, level = exp(-2 * x[SPREADS + feature]), x[feature]
        by_general = by_spread = 0.0
        for i in _span(feature, len(known)):
            d, variance = own[i], 1 / (known[i] + prior)
            shrink = variance * prior
            by_d = own_gradient[i] - d * prior
            expected = (pull[i] - known[i] * level) * variance
            total -= d * d * prior / 2
            by_general -= by_d * known[i] * variance
            by_spread += d * d * prior - 1 + shrink + by_d * shrink * (d + expected)
            own_gradient[i] = by_d * math.sqrt(variance)
            shrinks[i] = shrink
        gradient[feature] += by_general
        gradient[SPREADS + feature] += by_spread
    for i in range(len(known)):
        total += log(shrinks[i]) / 2
    for j in range(len(z)):
        along = 0.0
        for i in range(size):
            along += axes[j, i] * gradient[i]
        slope[j] = along
    return total
