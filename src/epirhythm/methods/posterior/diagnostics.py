"""R-hat, effective sample size and leave-one-out, for all parameters or periods at once.

They follow Vehtari and others (2021, 2024) and agree with ArviZ, which takes one parameter at a
time and would spend longer on a region than sampling it does.
"""

import numpy as np
from scipy import fft, special

from epirhythm.core.arrays import Floats


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """Rank-normalised split R-hat and bulk effective sample size of (chain, draw, parameter)."""
    half = draws.shape[1] // 2
    split = np.ascontiguousarray(
        np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1)
    )
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    return np.maximum(_r_hat(bulk), _r_hat(folded)), _effective_size(bulk)


def _normal_scores(values: Floats) -> Floats:
    flat = values.reshape(len(values), -1)
    size = flat.shape[1]
    scores = np.empty(flat.shape)
    ordered = special.ndtri((np.arange(size) + 5 / 8) / (size + 1 / 4))
    np.put_along_axis(scores, np.argsort(flat, axis=1), ordered, axis=1)
    return scores.reshape(values.shape)


def _r_hat(chains: Floats) -> Floats:
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt(1 - 1 / chains.shape[2] + between / within))


def _effective_size(chains: Floats) -> Floats:
    """By Geyer's initial monotone sequence."""
    _, count, length = chains.shape
    means = chains.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(chains - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, : length - length % 2] / length
    within = covariance[:, :1] * length / (length - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    rho[:, 0] = 1
    pairs = np.minimum.accumulate(rho[:, ::2] + rho[:, 1::2], axis=1)
    after = np.take_along_axis(rho[:, ::2], np.argmax(pairs <= 0, axis=1)[:, None], axis=1)[:, 0]
    time = 2 * np.maximum(pairs, 0).sum(axis=1) - 1 + np.maximum(after, 0)
    return np.asarray(count * length / np.maximum(time, 1 / np.log10(count * length)))


def leave_one_out(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Each period's log predictive density without it, and the Pareto k that says how reliable.

    `log_likelihood` has a row for each draw. The largest importance ratios are replaced by the
    quantiles of a generalised Pareto distribution fitted to them.
    """
    ordered = -np.sort(-log_likelihood.T, axis=1)
    ratios = np.exp(ordered[:, -1:] - ordered)
    draws = ratios.shape[1]
    tail = int(np.ceil(min(draws / 5, 3 * np.sqrt(draws))))
    cut = ratios[:, -tail - 1, None]
    shape, scale = _pareto(np.maximum(ratios[:, -tail:] - cut, 1e-100))
    beyond = -np.log1p(-(np.arange(tail) + 0.5) / tail)
    smooth = cut + scale[:, None] * beyond * special.exprel(shape[:, None] * beyond)
    ratios[:, -tail:] = np.minimum(smooth, 1)
    density = special.logsumexp(ordered, b=ratios, axis=1) - np.log(ratios.sum(axis=1))
    return density, shape


def _pareto(excess: Floats) -> tuple[Floats, Floats]:
    """Zhang and Stephens's shape (shrunk towards 1/2) and scale for each sorted row."""
    size = excess.shape[1]
    points = 30 + int(np.sqrt(size))
    grid = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = grid[:, None] / (3 * excess[:, int(size / 4 + 0.5) - 1]) + 1 / excess[:, -1]
    shapes = np.array([np.log1p(-rate[:, None] * excess).mean(axis=1) for rate in rates])
    weights = special.softmax(size * (np.log(-rates / shapes) - shapes - 1), axis=0)
    rate = (weights * rates).sum(axis=0)
    shape = np.log1p(-rate[:, None] * excess).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / rate
