"""Which periods in a row hold most of a season's cases, and the shape of its peak.

The values are those of one season, without gaps.
"""

from typing import NamedTuple

import numpy as np

from epirhythm.core.arrays import Floats

_AS_HIGH, _NOISE = 0.9, 2.5  # of the peak; standard deviations
_SECOND, _DIP, _APART_WEEKS = 0.5, 0.25, 6
_MEDIAN_BEND = 0.6745 * 6**0.5  # of noise with a standard deviation of 1
_CUT = 1 / 3  # of the way from a season's lowest point to its highest


def fullest(values: Floats, length: int) -> int:
    """Where the `length` values in a row with the largest sum begin; in a tie, the middle ones."""
    sums = np.correlate(values, np.ones(min(length, len(values))))
    (best,) = (sums >= sums.max() * (1 - 1e-12)).nonzero()
    return int(best[len(best) // 2])


def fullest_in_year(year: Floats, length: int) -> int:
    """The same where the last value is followed by the first."""
    low = int(year.argmin()) if year.min() == 0 else 0  # so that no tie runs round the end
    turned = np.concatenate([year, year, year])[low : low + len(year) + length - 1]
    return (low + fullest(turned, length)) % len(year)


def shortest(values: Floats, share: float) -> tuple[int, int]:
    """The start and length of the shortest run with this share of the sum; the fullest of those."""
    sums = np.concatenate([[0], values.cumsum()])
    stops = sums.searchsorted(sums + share * sums[-1] * (1 - 1e-12))
    length = int((stops - np.arange(len(sums)))[stops < len(sums)].min())
    return fullest(values, length), length


class Shape(NamedTuple):
    """Places among a season's values.

    Attributes:
        peak: The highest.
        first, last: The outermost ones of its wave that are about as high.
        second: The top of another wave that is at least half as high, if there is one.
    """

    peak: int
    first: int
    last: int
    second: int | None


def peak_shape(values: Floats, weeks: float, case: float) -> Shape:
    """Of values that each stand for so many `weeks`. `case` is the value of one case, or 0.

    A value is about as high as the peak if it is within a tenth of it, or within the noise.
    """
    roots, peak, size = np.sqrt(values), int(values.argmax()), _smoothing(weeks)
    noise = np.sqrt(case) / 2
    bends = np.sort(np.abs(np.diff(roots, 2))[values[1:-1] >= values.mean() / 2])
    if size > 1 and bends.size:  # The bends of longer periods are mostly the wave's own.
        noise = max(noise, bends[len(bends) // 2] / _MEDIAN_BEND)
    smooth = _smoothed(roots, size)
    top, places = int(smooth.argmax()), np.arange(len(values))
    inner = np.concatenate([_lows(smooth[top::-1])[:0:-1], _lows(smooth[top:])])
    base = np.maximum(inner, np.where(places < top, _lows(smooth), _lows(smooth[::-1])[::-1]))
    other = (smooth**2 >= _SECOND * smooth[top] ** 2) & (base**2 <= (1 - _DIP) * smooth**2)
    other &= (smooth - base > _NOISE * noise * 2 / np.sqrt(size)) & (
        np.abs(places - top) * weeks >= _APART_WEEKS
    )
    high = roots >= min(np.sqrt(_AS_HIGH) * roots[peak], roots[peak] - _NOISE * noise)
    second = None
    if other.any():
        ends = sorted((top, int((smooth * other).argmax())))
        own = places > ends[0] + smooth[ends[0] : ends[1]].argmin()
        own = own == own[peak]
        high &= own
        second = int(np.where(own, -1, values).argmax())
    else:
        high[top] = True  # The highest value may be a stray one, far from the wave.
    found = np.flatnonzero(high)
    return Shape(peak, int(found[0]), int(found[-1]), second)


def high_at_an_end(values: Floats, weeks: float) -> bool:
    """Whether a wave is under way at the first value or at the last."""
    smooth = _smoothed(values, _smoothing(weeks))
    low, high = smooth.min(), smooth.max()
    level = max(low + _CUT * (high - low), 3 * low)
    return bool(max(smooth[0], smooth[-1]) > level)


def _lows(values: Floats) -> Floats:
    return np.minimum.accumulate(values)


def _smoothing(weeks: float) -> int:
    return 3 if weeks < 2 else 1


def _smoothed(values: Floats, size: int) -> Floats:
    if size == 1:
        return values
    padded = np.concatenate([values[:1], values, values[-1:]])
    return np.asarray((padded[:-2] + values + padded[2:]) / 3)
