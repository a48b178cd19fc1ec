"""The typical season, as a summary of the seasons that happened.

Each feature is a 20% trimmed mean, on the log scale for ratio, height, size and duration. The split
of a shift is the one with the largest standardised difference in mean peak.
"""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Floats

_TRIMMED = 0.2
_EFFICIENCY = 0.87
"""The variance of the mean of normal values over that of their 20% trimmed mean."""
_MOST_SPREAD = 1.5
_LEAST_SEASONS = 3
_LEAST_SHIFT = 3 / 52
_SHIFT_LEVEL = 0.01
_SHUFFLES = 1999


def typical_value(yearly: Floats, usual_spread: float, rng: np.random.Generator) -> Floats:
    """The trimmed mean of the seasons (rows) on the first curve, and a draw of it on each other.

    A draw adds the error of having seen only these n seasons: Student's t with n - 1 degrees of
    freedom. A season that was trimmed counts in their spread only up to a fence, so one wild year
    does not decide it. Two or three seasons cannot rule out an absurd spread, so it is held below
    what the observed one and `usual_spread` make likely.
    """
    count, draws = yearly.shape
    cut = int(_TRIMMED * count)
    kept = np.sort(yearly, axis=0)[cut : count - cut]
    # The range of a few seasons may be tiny by chance, so their fence is further out.
    reach = (kept[-1] - kept[0]) * (1 + 6 / len(kept))
    observed = yearly.clip(kept[0] - reach, kept[-1] + reach).std(axis=0, ddof=1)
    spread = observed * np.sqrt((count - 1) / rng.chisquare(count - 1, draws))
    spread = np.minimum(spread, _MOST_SPREAD * np.hypot(observed, usual_spread))
    errors = spread * rng.standard_normal(draws) / np.sqrt(count * _EFFICIENCY)
    errors[0] = 0
    return np.asarray(kept.mean(axis=0) + errors)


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

    def gaps(orders: Floats) -> Floats:
        sums = (orders - peaks.mean()).cumsum(axis=-1)[..., sizes - 1]
        return np.asarray(np.abs(sums) / np.sqrt(sizes * (count - sizes)))

    split = int(sizes[gaps(peaks).argmax()])
    shift = Shift(split, float(np.median(peaks[:split])), float(np.median(peaks[split:])))
    if abs(shift.after - shift.before) < _LEAST_SHIFT:
        return None
    shuffled = gaps(rng.permuted(np.tile(peaks, (_SHUFFLES, 1)), axis=1)).max(axis=1)
    as_large = 1 + np.sum(shuffled >= gaps(peaks).max() - 1e-12)
    return shift if as_large <= _SHIFT_LEVEL * (_SHUFFLES + 1) else None
