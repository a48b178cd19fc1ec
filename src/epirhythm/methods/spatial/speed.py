"""Speed of spread from each place: how the lags of its followers grow with their distance."""

import numpy as np
import pandas as pd
from scipy import stats

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.spatial.scan import Lags, Singles

FEWEST_FOLLOWERS = 3
TOO_FEW, NO_TREND, NO_INTERVAL = (
    "too few followers",
    "lag does not grow with distance",
    "no interval",
)


def slope_contrast(km: Singles, link: Bools) -> Singles:
    """Source by target: the weights whose sum with a source's lags is their slope on distance."""
    contrast = np.zeros_like(km)
    for weights, distances, followers in zip(contrast, km, link & ~np.isnan(km), strict=True):
        if followers.sum() >= FEWEST_FOLLOWERS and np.ptp(distances[followers]) > 0:
            offsets = distances[followers] - distances[followers].mean(dtype=float)
            weights[followers] = offsets / (offsets @ offsets)
    return contrast


def speed_table(
    regions: tuple[str, ...],
    km: Singles,
    link: Bools,
    lag: Lags,
    resampled_slopes: Floats,
    weeks_a_step: float,
) -> pd.DataFrame:
    """A row for each place that leads another, both with coordinates.

    The speed is one over the slope of lag on distance. That slope's variance is the sum of its
    variance over resampled years and its least-squares variance from the scatter of the followers,
    which is at least that of rounding a lag to whole steps.
    """
    rows = []
    for source, followers in enumerate(link & ~np.isnan(km)):
        if not followers.any():
            continue
        x, weeks = km[source, followers].astype(float), lag[source, followers] * weeks_a_step
        speeds, flag = [np.nan] * 3, TOO_FEW
        if len(x) >= FEWEST_FOLLOWERS and np.ptp(x) > 0:
            flag = NO_INTERVAL
        if flag == NO_INTERVAL and len(resampled_slopes):
            offsets = x - x.mean()
            slope = offsets @ weeks / (offsets @ offsets)
            scatter = np.var(weeks - slope * offsets, ddof=2)
            variance = max(scatter, weeks_a_step**2 / 12) / (offsets @ offsets)
            variance += np.var(resampled_slopes[:, source] * weeks_a_step, ddof=1)
            margin = stats.t.ppf(0.975, len(x) - 2) * np.sqrt(variance)
            flag = NO_TREND
            if slope > margin:
                speeds, flag = [1 / slope, 1 / (slope + margin), 1 / (slope - margin)], ""
        rows.append((regions[source], len(x), *speeds, np.mean(x / weeks), flag))
    speed = ["km_per_week", "km_per_week_low", "km_per_week_high", "crude_km_per_week"]
    table = pd.DataFrame(rows, columns=["region", "followers", *speed, "flag"])
    return table.astype(dict.fromkeys(speed, float)).astype({"followers": int})
