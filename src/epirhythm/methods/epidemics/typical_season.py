"""The typical season, as a summary of the seasons that happened.

Each feature is a 20% trimmed mean, on the log scale for ratio, height, size and duration. The split
of a shift is the one with the largest standardised difference in mean peak.
"""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Floats

_TRIMMED = 0.2
_LEAST_FREEDOM = 3
_LEAST_SEASONS = 3
_LEAST_SHIFT = 3 / 52
_SHIFT_LEVEL = 0.01
_SHUFFLES = 1999


def typical_value(yearly: Floats, usual_spread: float, rng: np.random.Generator) -> Floats:
    """The trimmed mean of the seasons (rows) on the first curve, and a draw of it on each other.

    A draw adds the error of having seen only these seasons, by Tukey's t for a trimmed mean.
    Two or three seasons say little of their variance, and `usual_spread` makes up the rest.
    """
    count = len(yearly)
    cut = int(_TRIMMED * count)
    ordered, kept = np.sort(yearly, axis=0), count - 2 * cut
    winsorised = np.clip(ordered, ordered[cut], ordered[-1 - cut])
    freedom = max(kept - 1, _LEAST_FREEDOM)
    squares = winsorised.var(axis=0) * count + (freedom - kept + 1) * usual_spread**2
    error = np.sqrt(squares / (kept * freedom))
    luck = np.append(0, rng.standard_t(freedom, len(error) - 1))
    return np.asarray(ordered[cut : count - cut].mean(axis=0) + error * luck)


@dataclass(frozen=True)
class Shift:
    """The first of the later seasons, and the median peak before it and from it on."""

    season: int
    before: float
    after: float


def timing_shift(peaks: Floats, rng: np.random.Generator) -> Shift | None:
    """Where the order of the seasons splits their peaks into early and late, if beyond chance."""
    count = len(peaks)
    sizes = np.arange(_LEAST_SEASONS, count - _LEAST_SEASONS + 1)
    if not sizes.size:
        return None
    orders = np.vstack([peaks, rng.permuted(np.tile(peaks, (_SHUFFLES, 1)), axis=1)])
    sums = (orders - peaks.mean()).cumsum(axis=1)[:, sizes - 1]
    gaps = np.abs(sums) / np.sqrt(sizes * (count - sizes))
    split = int(sizes[gaps[0].argmax()])
    shift = Shift(split, float(np.median(peaks[:split])), float(np.median(peaks[split:])))
    by_chance = np.mean(gaps.max(axis=1) >= gaps[0].max() - 1e-12) > _SHIFT_LEVEL
    return None if by_chance or abs(shift.after - shift.before) < _LEAST_SHIFT else shift
