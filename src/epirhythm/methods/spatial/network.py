"""From best lags to links, roles and ranks, by the rules of Cáceres and others."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from epirhythm.core.arrays import Bools, Floats, Ints

ROLES = ("isolated", "forerunner", "follower", "relay")


def is_link(
    h: NDArray[Any], lag: NDArray[Any], reverse_lag: NDArray[Any], threshold: float
) -> Bools:
    """Strong, best at a positive lag, and best at a negative one with the places swapped."""
    return np.asarray((h > threshold) & (lag > 0) & (reverse_lag < 0))


def earliness(h: NDArray[Any], lag: NDArray[Any]) -> NDArray[Any]:
    """A pair's vote on how early its source is: the best lag, weighted by h squared."""
    votes: NDArray[Any] = np.nan_to_num(h * h, copy=False)
    votes *= lag
    return votes


def roles(leads: Ints, follows: Ints) -> NDArray[np.str_]:
    """The paper's name for a place with so many links led and followed."""
    return np.array(ROLES)[(leads > 0) + 2 * (follows > 0)]


def ranks(leads: Ints, follows: Ints, early: Floats) -> Ints:
    """Along the last axis, 1 for the most links led less links followed; ties go to the earlier."""
    tie_break = early / (2.5 * np.abs(early).max(-1, keepdims=True) + 1e-300)
    scores = np.atleast_2d(follows - leads - tie_break).round(7)
    return pd.DataFrame(scores).rank(axis=1, method="min").to_numpy(np.int64).reshape(leads.shape)


def interval(
    resampled: NDArray[Any], estimate: NDArray[Any], years: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """A 95% interval from the resamples on the first axis, widened if need be to hold the estimate.

    Plain percentiles are too narrow for few `years`. These lie as far out as Student's t would.
    """
    tail = special.ndtr(special.stdtrit(years - 1, 0.025) * (years / (years - 1)) ** 0.5)
    outer = max(int(tail * (len(resampled) + 1)) - 1, 0)
    ordered = np.sort(resampled, axis=0)
    return np.minimum(ordered[outer], estimate), np.maximum(ordered[-1 - outer], estimate)
