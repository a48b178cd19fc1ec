"""Whether a region is early season after season, with the seasons as the independent units."""

from typing import NamedTuple

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats

FEWEST_SEASONS = 4

_FEWEST_TO_POOL = 8
_MOST_BORROWED = 6.0
_MOST_CARRIED = 0.6
_MEDIAN = 1.0
"""Over the number of regions: the share of variance that estimating the median one's mean adds, in
simulations. The seasons' scatter does not show it. Between two regions there is none."""
_LEAST_VARIANCE = 0.05**2
"""In squared steps. No lead is known more finely, however alike the seasons are."""


class Habits(NamedTuple):
    """Each region's mean lead, its standard error, half its 95% interval, and its p-value."""

    mean: Floats
    error: Floats
    margin: Floats
    p_value: Floats


def habits(leads: Floats, sizes: Floats) -> Habits:
    """A t-test of each row of `leads`; NaN for one with too few seasons.

    The variance is moderated (Smyth 2004): it borrows a few degrees of freedom from regions of like
    size, and the fewer the more their variances differ.
    """
    seasons = np.isfinite(leads).sum(axis=1)
    enough = seasons >= FEWEST_SEASONS
    found = np.full((4, len(leads)), np.nan)
    if enough.sum() >= 2:
        mean, own = np.nanmean(leads[enough], axis=1), seasons[enough] - 1.0
        variance = np.maximum(np.nanvar(leads[enough], axis=1, ddof=1), _LEAST_VARIANCE)
        prior, borrowed = _prior(variance, own, np.log(sizes[enough]))
        error = np.sqrt((own * variance + borrowed * prior) / (own + borrowed) / (own + 1))
        error *= np.sqrt(carry_over(leads[enough]) * (1 + _MEDIAN * (len(own) > 2) / len(own)))
        margin = special.stdtrit(own + borrowed, 0.975) * error
        p_value = 2 * special.stdtr(own + borrowed, -np.abs(mean) / error)
        found[:, enough] = mean, error, margin, p_value
    return Habits(*found)


def carry_over(leads: Floats) -> float:
    """The factor on a mean's variance where a region's lead carries over into the next season.

    It is that of an autoregression, whose coefficient is pooled over the regions and lessened by
    its standard error, so that it is mostly 1 for independent seasons.
    """
    swings = leads - np.nanmean(leads, axis=1, keepdims=True)
    swings /= np.maximum(np.nanstd(swings, axis=1, keepdims=True), 1e-12)
    products = swings[:, 1:] * swings[:, :-1]
    if not (pairs := np.isfinite(products).sum()):
        return 1.0
    seasons = round(np.isfinite(leads).sum(axis=1).mean())
    apart = np.abs(np.subtract.outer(range(seasons), range(seasons)))
    carried = np.linspace(0, _MOST_CARRIED, 13)
    alike = carried[:, None, None] ** apart
    centre = np.eye(seasons) - 1 / seasons
    around = centre @ alike @ centre
    scatter = around.diagonal(0, 1, 2).mean(axis=1)
    # Both the centring and the scaling of a short series lower its autocorrelation.
    expected = around.diagonal(1, 1, 2).mean(axis=1) / scatter - 2 * carried / (seasons + 3)
    factors = alike.mean(axis=(1, 2)) * (seasons - 1) / scatter
    return float(np.interp(np.nanmean(products) - pairs**-0.5, expected, factors))


def _prior(variance: Floats, freedom: Floats, size: Floats) -> tuple[Floats, float]:
    """The variance expected at each size, and the degrees of freedom that this is worth."""
    if len(variance) < _FEWEST_TO_POOL:
        return variance, 0.0
    logs = np.log(variance) - special.digamma(freedom / 2) + np.log(freedom / 2)
    design = np.vander(size - size.mean(), 2)
    expected = design @ np.linalg.lstsq(design, logs)[0]
    excess = np.var(logs - expected, ddof=2) - special.polygamma(1, freedom / 2).mean()
    choices = np.geomspace(_MOST_BORROWED, 0.2, 60)
    borrowed = float(np.interp(excess, special.polygamma(1, choices / 2), choices))
    # Where the cap holds the weight down, the variances differ less than it implies.
    implied = np.geomspace(1e4, 0.2, 200)
    half = np.interp(excess, special.polygamma(1, implied / 2), implied) / 2
    return np.exp(expected + special.digamma(half) - np.log(half)), borrowed
