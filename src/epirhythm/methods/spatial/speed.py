"""Speed of spread from a place: how the lags of others grow with their distance from it."""

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.spatial.scan import Singles

FEWEST_FOLLOWERS = 3

_SECTORS = 8


def slope_contrast(km: Singles, link: Bools) -> Singles:
    """Source by target: the weights whose sum with a source's lags is their slope on distance."""
    contrast = np.zeros_like(km)
    for weights, distances, followers in zip(contrast, km, link & ~np.isnan(km), strict=True):
        if followers.sum() >= FEWEST_FOLLOWERS and np.ptp(distances[followers]) > 0:
            offsets = distances[followers] - distances[followers].mean(dtype=float)
            weights[followers] = offsets / (offsets @ offsets)
    return contrast


def slope_of_followers(
    km: Floats, lags: Floats, resampled: Floats, step: float
) -> tuple[float, float]:
    """The slope of lag on distance, and half its 95% interval.

    Its variance is the sum of that of the `resampled` slopes and its least-squares variance from
    the scatter of the followers, which is at least that of rounding a lag to a whole `step`.
    """
    offsets = km - km.mean()
    slope = offsets @ lags / (offsets @ offsets)
    scatter = np.var(lags - slope * offsets, ddof=2)
    variance = max(scatter, step**2 / 12) / (offsets @ offsets) + np.var(resampled, ddof=1)
    return float(slope), float(special.stdtrit(len(km) - 2, 0.975) * np.sqrt(variance))


def slope_by_sector(x: Floats, y: Floats, bearings: Floats) -> tuple[float, float, float]:
    """A least-squares slope, half its 95% interval, and its p-value.

    Neighbours share their errors, so the jackknife leaves out a whole compass sector at a time.
    """
    sectors = np.array_split(np.argsort(bearings, kind="stable"), _SECTORS)
    samples = [(x, y), *((np.delete(x, sector), np.delete(y, sector)) for sector in sectors)]
    if any(np.ptp(xs) < 1e-6 for xs, _ in samples):
        return np.nan, np.nan, np.nan
    slope, *without = (np.cov(xs, ys)[0, 1] / np.var(xs, ddof=1) for xs, ys in samples)
    error = max(np.sqrt((_SECTORS - 1) * np.var(without)), 1e-9)
    p_value = 2 * special.stdtr(_SECTORS - 1, -abs(slope) / error)
    return float(slope), float(special.stdtrit(_SECTORS - 1, 0.975) * error), float(p_value)
