"""The panel's own epidemics: its typical curve, cut at the low points.

Series have a row for each region and NaN where nothing was observed.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, gaussian_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.epidemics.estimates import NO_EPIDEMIC

INCOMPLETE = "incomplete"
NEGLIGIBLE = 0.05
"""A rise under this share of the neighbouring seasons' is no epidemic, as in `seasons`."""
LEAST_SEEN = 0.55
"""The share of a season that must be observed: weeks 40 to 20 are enough."""

_NEIGHBOURS = 3
_LONGEST_YEARS = 5
_MOST_MOVED = 1 / 3
_SURELY_QUIET = 0.75


@dataclass(frozen=True)
class Epidemic:
    """The periods from `first` up to `stop`. It is timed if `flag` is empty.

    `begins` and `ends` are where it would be cut in a typical year, and may lie off the record.
    """

    first: int
    stop: int
    begins: int
    ends: int
    flag: str


def typical_curve(series: Floats) -> Floats:
    """The mean of the regions, each over its own mean; those far below the median count less."""
    seen = ~np.isnan(series)
    values = np.where(seen, series, 0)
    means = values.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    weights = 1 / (means + np.median(means) / 2 + 1e-300)
    expected = (weights * means) @ seen
    # A few regions cannot stand for all.
    expected[expected <= expected.max() / 10] = np.nan
    return np.asarray(weights @ values / expected)


def smoothed(curve: Floats, steps: float) -> Floats:
    """With straight lines across gaps, under a Gaussian whose deviation is so many steps."""
    known = np.flatnonzero(~np.isnan(curve))
    whole = np.interp(np.arange(len(curve)), known, curve[known])
    return np.asarray(gaussian_filter1d(whole, steps, mode="nearest"))


def years_between(curve: Floats, per_year: float) -> float:
    """1, unless the curve resembles itself after 1.5 to 5 years and hardly after one."""
    root, seen = np.sqrt(smoothed(curve, per_year / 52)), ~np.isnan(curve)
    swings = (root - uniform_filter1d(root, round(6 * per_year), mode="reflect")) * seen
    longest = int(min(_LONGEST_YEARS * per_year, len(curve) / 3))
    if longest <= 1.5 * per_year or not swings.any():
        return 1.0
    products, pairs = (
        np.correlate(x, x, "full")[len(x) - 1 :][: longest + 2] for x in (swings, seen * 1.0)
    )
    alike = products / np.maximum(pairs, pairs[0] / 2) / (products[0] / pairs[0])
    lags = find_peaks(alike, height=0.3)[0]
    lags = lags[lags > 1.5 * per_year]
    if not lags.size:
        return 1.0
    lag = lags[alike[lags] >= 0.7 * alike[lags].max()][0]
    return float(lag / per_year) if alike[round(per_year)] < alike[lag] / 4 else 1.0


def usual_low(curve: Floats, per_year: float) -> float:
    """The position, within the first year, of the typical year's lowest point."""
    root = np.sqrt(smoothed(curve, per_year / 26))
    bins = int(per_year)
    phases = (np.arange(len(curve)) / per_year * bins + 0.5).astype(int) % bins
    sums, sizes = np.bincount(phases, root), np.bincount(phases)
    year = sums[sizes > 0] / sizes[sizes > 0]
    return float(gaussian_filter1d(year, bins / 13, mode="wrap").argmin() * per_year / bins)


def find_epidemics(curve: Floats, per_year: float, years: float) -> list[Epidemic]:
    """Cut the typical curve about every so many `years`, where it is lowest."""
    length, size = years * per_year, len(curve)
    level = smoothed(curve, max(length / 35, 0.5))
    usual = _usual_cuts(curve, per_year, years)
    logs = np.log(level + 0.02 * np.median(level) + 1e-9 * level.max())
    swing = max(logs.std(), 0.2)
    edges = [_lowest_near(logs, swing, cut, length) for cut in usual]
    spans = [
        (first, stop, int(begins), int(ends))
        for (first, stop), (begins, ends) in zip(pairwise(edges), pairwise(usual), strict=True)
        if stop - first >= length / 6
    ]
    seen = ~np.isnan(curve)
    hole = np.ones(int(length / 12) + 1, dtype=bool)
    unseen = binary_opening(np.pad(~seen, len(hole), constant_values=True), hole)
    brink = binary_dilation(unseen)[len(hole) : len(hole) + size] & seen
    rises = np.array([_rise(level[first:stop]) for first, stop, *_ in spans])
    shares = np.array([seen[first:stop].sum() / length for first, stop, *_ in spans])
    heights = np.array([np.ptp(level[first:stop]) for first, stop, *_ in spans])
    quiet = negligible(np.where(shares >= LEAST_SEEN, heights, np.nan)[None])[0]
    # The curve may only fall from the epidemic before, or climb to the next.
    flank = rises <= NEGLIGIBLE * np.minimum(heights, _usual(rises[None])[0])
    found = []
    for number, (first, stop, begins, ends) in enumerate(spans):
        own = level[first:stop]
        cut_off = (own[brink[first:stop]] - own.min() > heights[number] / 2).any()
        if shares[number] < LEAST_SEEN or (cut_off and not quiet[number]):
            flag = INCOMPLETE
        elif quiet[number] or flank[number]:
            flag = NO_EPIDEMIC if seen[first:stop].mean() >= _SURELY_QUIET else INCOMPLETE
        else:
            flag = ""
        found.append(Epidemic(first, stop, begins, ends, flag))
    return found


def negligible(rises: Floats, share: float = NEGLIGIBLE) -> Bools:
    """Which rises, a column for each season, are under this share of their neighbours'."""
    return np.asarray(rises <= share * _usual(rises))


def _usual(rises: Floats) -> Floats:
    """The upper median of the neighbouring seasons, which a few absent ones do not decide."""
    padded = np.full((len(rises), rises.shape[1] + 2 * _NEIGHBOURS), np.nan)
    padded[:, _NEIGHBOURS:-_NEIGHBOURS] = rises
    apart = np.delete(np.arange(2 * _NEIGHBOURS + 1), _NEIGHBOURS)
    others = np.sort(padded[:, np.arange(rises.shape[1])[:, None] + apart])
    middle = np.isfinite(others).sum(axis=2, keepdims=True) // 2
    return np.asarray(np.fmax(np.take_along_axis(others, middle, 2)[..., 0], 0))


def _rise(level: Floats) -> float:
    """How far the curve stands at most over the higher of its lows before and after."""
    before, after = np.minimum.accumulate(level), np.minimum.accumulate(level[::-1])[::-1]
    return float((level - np.maximum(before, after)).max())


def _usual_cuts(curve: Floats, per_year: float, years: float) -> Ints:
    """From before the record to after it."""
    length = years * per_year
    lows = np.array([usual_low(curve, per_year)])
    if years > 1:
        slow = smoothed(np.sqrt(curve), length / 7)
        found = find_peaks(-slow, distance=0.6 * length)[0]
        lows = found if found.size else lows
    ends = [lows[0] - length * np.ceil(lows[0] / length + 1e-9), *lows]
    ends.append(lows[-1] + length * np.ceil((len(curve) - lows[-1]) / length))
    parts = [
        np.linspace(one, other, max(int((other - one) / length + 0.3), 1), endpoint=False)
        for one, other in pairwise(ends)
    ]
    return np.concatenate([*parts, ends[-1:]]).round().astype(np.int64)


def _lowest_near(logs: Floats, swing: float, cut: int, length: float) -> int:
    """A cut moves a quarter of a season for a low point that is lower by half the usual swing."""
    reach = int(_MOST_MOVED * length)
    rows = np.arange(max(cut - reach, 0), min(cut + reach + 1, len(logs)))
    if not rows.size:
        return int(np.clip(cut, 0, len(logs)))
    cost = logs[rows] + 16 * swing * ((rows - cut) / length) ** 2
    return int(rows[cost.argmin()])
