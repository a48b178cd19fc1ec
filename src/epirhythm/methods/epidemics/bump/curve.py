"""The seasonal curve and the features that are read from it. Angles are radians; a year is 2 pi."""

import numpy as np
from numpy.typing import ArrayLike

from epirhythm.core.arrays import Floats


def bump(angle: ArrayLike, skew: ArrayLike = 0.0) -> Floats:
    """The season's shape at an `angle` from its peak: 1 there and 0 in the trough.

    Without skew it is the paper's (cos(angle) + 1) / 2. Skew warps time, by
    cot(warped / 2) = cot(angle / 2) + skew. That leaves the peak where it is and, when positive,
    brings the trough before it nearer: a fast rise and a slow fall.
    """
    half = np.divide(angle, 2)
    along = np.cos(half) + np.multiply(skew, np.sin(half))
    return np.asarray(along**2 / (along**2 + np.sin(half) ** 2))


def over_baseline(amplitude: float, sharpness: float, skew: float, share: float) -> float:
    """How many times the baseline the curve is, on average, in the lowest `share` of the year."""
    shape = np.sort(bump(np.linspace(0, 2 * np.pi, 365, endpoint=False), skew))
    return float(np.exp(min(amplitude * np.mean(shape[: round(365 * share)] ** sharpness), 80)))


def high_season(
    amplitude: Floats, sharpness: Floats, skew: Floats | float = 0.0, *, half_height: bool = False
) -> tuple[Floats, Floats]:
    """The angles from the onset to the peak, and from the peak to the end.

    The season lasts while cases are over twice the baseline, which gives NaN where they never are;
    or, with `half_height`, while they are nearer to the peak than to the baseline.

    With the amplitude A and the sharpness K,

        h = (ln 2 / A) ** (1 / K)        for half height, ln((1 + exp A) / 2) replaces ln 2
        angles = 2 atan2(sqrt(1 - h), sqrt(h) +- skew sqrt(1 - h))

    Without skew that is the paper's arccos(2 h - 1). With it, the whole rise from the trough takes
    arccot(skew) / pi of the year.
    """
    rise = np.logaddexp(0, amplitude) - np.log(2) if half_height else np.log(2)
    share = np.where(rise < amplitude, rise / amplitude, np.nan) ** (1 / sharpness)
    along, across = np.sqrt(share), np.sqrt(1 - share)
    before, after = (2 * np.arctan2(across, along + way * skew * across) for way in (1, -1))
    return before, after


def shape_with(amplitude: Floats, before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The sharpness and skew for which `high_season` gives these angles at half height, or NaN."""
    amplitude, before, after = (np.where(v > 0, v, np.nan) for v in (amplitude, before, after))
    rising, falling = 1 / np.tan(before / 2), 1 / np.tan(after / 2)
    middle = np.where(rising + falling > 0, (rising + falling) / 2, np.nan)
    half = 1 + np.log1p(np.expm1(-amplitude) / 2) / amplitude
    return np.log(half) / -np.log1p(middle**-2.0), (rising - falling) / 2
