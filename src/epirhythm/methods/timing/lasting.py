"""What the lasting differences between regions add to the error of a slope through their leads.

The regions' mean leads, less the slope, are the seasons' noise plus one of six models: nothing,
independent differences, or an exponential random field of one of four kinds. The noise is known
from the seasons' own swings, so weak differences are not mistaken for it. Each model's size is
fitted by restricted likelihood.
"""

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

from epirhythm.core.arrays import Floats

_FIELDS = ((0.15, 0.999), (0.5, 0.999), (2.0, 0.999), (2.0, 0.85))
"""Where the correlation falls to 1/e, over the typical distance; and the field's share."""
_SIZES = np.geomspace(0.3, 1e7, 200)
"""Variances over the noise's. A weaker field cannot be told from none."""
_NOTHING, _HEAD_STARTS = 0.37, (-0.2, -0.7, 0, 0.5, -0.3)
_SHARPNESS = 7
"""A model weighs exp(sharpness * (log likelihood + head start)); the head start of "nothing" is
times the log of the number of regions. Plain likelihoods leave so much weight on wide fields that
the test of a sweep rejects almost no independent regions, and still too many alike ones. These were
set on simulated maps, for a level near 5% under every model."""
_MOST_FITTED = 200
_BLOCK = 500


def fit_models(
    means: Floats,
    swings: Floats,
    errors: Floats,
    design: Floats,
    contrast: Floats,
    km: Floats | None,
) -> tuple[Floats, Floats, Floats]:
    """Fit the models: the covariance that each adds to the slopes, its freedom, and its weight.

    The slopes are `contrast @ means`. `swings @ swings.T` estimates the covariance of the means'
    noise, and `errors` its sizes. Without `km` there are no fields.
    """
    apart = contrast @ contrast.T
    some = np.arange(len(means))
    if km is not None:
        some = np.argsort(km[:, 0], kind="stable")
    some = some[:: -(-len(some) // _MOST_FITTED)]
    kernels, shapes, trends = [np.eye(len(some))], [apart], design[some]
    if km is not None and np.ptp(km, axis=0).any():
        km = (km - km.mean(axis=0)) / np.sqrt(2 * km.var(axis=0).sum())
        alike, between = _between_slopes(contrast, km), cdist(km[some], km[some])
        for reach, share in _FIELDS:
            kernels.append(share * np.exp(-between / reach) + (1 - share) * kernels[0])
            shapes.append(share * alike[reach] + (1 - share) * apart)
        trends = np.column_stack([trends, km[some]])
    free = linalg.null_space(design[some].T)
    noise = free.T @ _noise(swings[some], errors[some], trends, kernels) @ free
    whiten = linalg.solve_triangular(np.linalg.cholesky(noise), free.T, lower=True)
    residuals = whiten @ means[some]
    fits = [(0 * apart, np.inf, -residuals @ residuals / 2)]
    for kernel, shape in zip(kernels, shapes, strict=True):
        roots, vectors = np.linalg.eigh(whiten @ kernel @ whiten.T)
        variances = 1 + np.outer(_SIZES, roots / roots.mean())
        logs = -(np.log(variances) + (vectors.T @ residuals) ** 2 / variances).sum(axis=1) / 2
        best = logs.argmax()
        freedom = np.sum((1 - 1 / variances[best]) ** 2)
        fits.append((_SIZES[best] / roots.mean() * shape, freedom, logs[best]))
    starts = np.r_[_NOTHING * np.log(len(some)), _HEAD_STARTS[: len(kernels)]]
    covariances, freedoms, likelihoods = map(np.array, zip(*fits, strict=True))
    return covariances, freedoms, special.softmax(_SHARPNESS * (starts + likelihoods))


def _between_slopes(contrast: Floats, km: Floats) -> dict[float, Floats]:
    """For each reach, the slopes' covariance under a field of unit variance."""
    found = {reach: np.zeros((len(contrast),) * 2) for reach, _ in _FIELDS}
    for at in range(0, len(km), _BLOCK):
        between = cdist(km[at : at + _BLOCK], km)
        for reach, total in found.items():
            total += contrast[:, at : at + _BLOCK] @ np.exp(-between / reach) @ contrast.T
    return found


def _noise(swings: Floats, errors: Floats, trends: Floats, kernels: list[Floats]) -> Floats:
    """The noise's covariance: as observed along the `trends`, plus the likeliest of the kernels."""
    free = linalg.null_space(trends.T)
    rest, fits = free.T @ swings, []
    for kernel in kernels:
        covariance = kernel * np.outer(errors, errors)
        factor = np.linalg.cholesky(free.T @ covariance @ free)
        size = np.sum(linalg.solve_triangular(factor, rest, lower=True) ** 2) / len(rest) + 1e-6
        fits.append((2 * np.log(factor.diagonal()).mean() + np.log(size), size * covariance))
    along = swings - free @ rest
    return np.asarray(min(fits, key=lambda fit: fit[0])[1] + along @ along.T)
