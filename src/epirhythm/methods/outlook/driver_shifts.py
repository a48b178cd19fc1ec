"""What drivers, such as the weather, add to a forecast that already knows the recent cases.

The forecast's past errors in logs are regressed on the drivers' recent anomalies. Anomalies and
slopes are made afresh at each origin from what was known then, so the gain is out of sample.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats
from epirhythm.methods.outlook.running import earlier_by
from epirhythm.methods.outlook.scores import MEDIAN, MOST, interval_score

LEAST_GAIN, LEVEL = 0.02, 0.05
"""Drivers are used if they lower the score by this share, with a one-sided p-value under this."""
FEWEST_ORIGINS = 60
BLOCKS = 10
"""Stretches of time are the units of the test, as neighbouring origins and regions err alike."""
NORMAL_YEARS = 10
_LAG_EDGES = (0, 1, 2, 3, 7, 16)
_PRIOR_ORIGINS = 30  # The prior that a slope is 0 is worth so many origins.
_LEAST_ANOMALY = 0.1  # of a driver's own spread; less is what the calendar leaves of a pure season


class Gain(NamedTuple):
    """The share by which the score fell over so many `origins`, and the `slopes` as they are now.

    Those are by horizon and feature. With too few origins, `share` and `p_value` are NaN.
    """

    origins: int
    share: float
    p_value: float
    slopes: Floats

    @property
    def clear(self) -> bool:
        return self.share >= LEAST_GAIN and self.p_value < LEVEL


def _mean(parts: Sequence[Floats]) -> Floats:
    seen = sum(~np.isnan(part) for part in parts)
    return np.asarray(sum(np.nan_to_num(part) for part in parts) / np.where(seen, seen, np.nan))


def _so_far(values: Floats) -> Floats:
    """The mean of the known values up to each row."""
    return np.asarray(np.nancumsum(values, 0) / np.cumsum(~np.isnan(values), 0).clip(1))


def lag_edges(per_year: float) -> list[int]:
    """Where the windows of lags begin, and the last one ends: within about half a year."""
    return [edge for edge in _LAG_EDGES if edge <= max(0.7 * per_year, 2)]


def features(values: Floats, per_year: float, delay: int) -> Floats | None:
    """By period, region and window of lags: a driver's mean anomaly, known `delay` periods late.

    An anomaly is the departure from the same time of earlier years, in its standard deviations so
    far. There are none if the driver is constant, or repeats itself every year.
    """
    normal = _mean([earlier_by(values, round(k * per_year)) for k in range(1, NORMAL_YEARS + 1)])
    anomaly = values - normal
    if np.isnan(anomaly).all():
        return None
    spread = np.sqrt(_so_far(anomaly**2))
    whole = np.sqrt(_so_far((values - _so_far(values)[-1]) ** 2))[-1]
    varies = spread[-1] > _LEAST_ANOMALY * whole + 1e-9 * np.abs(_so_far(values)[-1])
    if not varies.any():
        return None
    scores = (anomaly / np.where(varies & (spread > 0), spread, np.nan)).clip(-3, 3)
    edges = lag_edges(per_year)
    windows = [
        _mean([earlier_by(scores, delay + lag) for lag in range(first, stop)])
        for first, stop in pairwise(edges)
    ]
    found = np.stack(windows, axis=-1)
    # Centred, or a driver with a trend would be credited with mending the forecast's bias.
    return found - _so_far(found)


def gain(counts: Floats, quantiles: Floats, known: Floats) -> Gain:
    """How much shifting the forecasts by the features would have lowered their score.

    All have a row for each origin and a column for each region. `quantiles` are then by horizon
    and level, and the features that were `known` are NaN where they were not.
    """
    logs, horizons = np.log1p(quantiles), quantiles.shape[2]
    present, known = ~np.isnan(known).all(axis=-1), np.nan_to_num(known)
    slopes, scores = np.zeros((horizons, known.shape[-1])), np.zeros((2, len(counts)))
    for ahead in range(1, horizons + 1):
        forecast, truth = logs[:, :, ahead - 1], np.log1p(earlier_by(counts[::-1], ahead)[::-1])
        errors = truth - forecast[..., MEDIAN]
        usable = present & ~np.isnan(errors)
        size = np.nan_to_num(forecast[..., MOST[1]] - forecast[..., MOST[0]]) / 4 + 0.1
        errors = np.nan_to_num(errors).clip(-3 * size, 3 * size)
        # Series of next to no cases have narrow forecasts, yet nothing to teach.
        weights = usable * -np.expm1(-np.nan_to_num(forecast[..., MEDIAN])) / size**2
        learnt = _slopes(known, errors, weights, ahead)
        shifted = (forecast + np.einsum("trf,tf->tr", known, learnt)[..., None]).clip(0)
        scored = usable & learnt.any(axis=1, keepdims=True)
        for row, one in enumerate((forecast, shifted)):
            scores[row] += np.where(scored, interval_score(one, truth), 0).sum(axis=1)
        slopes[ahead - 1] = learnt[-1]
    plain, helped = scores[:, scores[0] > 0]
    if len(plain) < FEWEST_ORIGINS:
        return Gain(len(plain), np.nan, np.nan, slopes)
    blocks = np.array([part.mean() for part in np.array_split(plain - helped, BLOCKS)])
    t = blocks.mean() / max(blocks.std(ddof=1), 1e-300) * np.sqrt(BLOCKS)
    p_value = float(special.stdtr(BLOCKS - 1, -t))
    return Gain(len(plain), float(1 - helped.sum() / plain.sum()), p_value, slopes)


def _slopes(known: Floats, errors: Floats, weights: Floats, ahead: int) -> Floats:
    """By origin: ridge slopes, shared by the regions, from the errors seen by then."""
    weighted = known * weights[..., None]
    square, cross, total, origins = (
        np.nan_to_num(earlier_by(np.cumsum(part, axis=0, dtype=float), ahead))
        for part in (
            weighted.transpose(0, 2, 1) @ known,
            np.einsum("trf,tr->tf", weighted, errors),
            weights.sum(axis=1),
            weights.any(axis=1),
        )
    )
    prior = _PRIOR_ORIGINS * total / origins.clip(1) + 1e-9
    ridge = square + prior[:, None, None] * np.eye(known.shape[-1])
    return np.asarray(np.linalg.solve(ridge, cross[..., None])[..., 0])
