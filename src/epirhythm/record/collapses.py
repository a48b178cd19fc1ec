"""Months in which most regions fell far below the same months of other years, and came back."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats, Ints

_REACH = 5  # years on each side that say what is usual
_FEWEST_YEARS, _ENOUGH_YEARS = 3, 10
_SHORTEST, _LONGEST = 1 / 3, 3.5  # years
_LOW = 0.5
_LEAST_LOST = 0.15  # of a usual year
_LEAST_GAP, _PLAIN_GAP = np.log(1 / 0.6), np.log(4)  # below the lowest other year


@dataclass(frozen=True)
class Collapse:
    """Rows `first` to `last` held the share `left` of what is usual at that time of year.

    Of the `judged` regions, which usually have cases then, `fallen` had under half of theirs.
    """

    first: int
    last: int
    left: float
    fallen: int
    judged: int


@dataclass(frozen=True)
class _Course:
    """The pooled level of each month, and what is usual for it. `year` months make a year."""

    seen: Floats
    usual: Floats
    year: int

    def share(self, start: int, size: int, like: int | None = None) -> float:
        """Some months' level over the usual one, or over that of the months from `like` on."""
        like = start if like is None else like
        seen, usual = self.seen[start : start + size], self.usual[like : like + size]
        if start < 0 or len(seen) < size or np.isnan(seen + usual).mean() > 0.5:
            return np.nan
        return float(np.divide(*_sums(seen, usual)))


def find_collapses(levels: Floats, middles: Floats, per_year: float) -> list[Collapse]:
    """The collapses in `levels` (periods by regions, NaN where not observed), earliest first.

    `middles` are the periods' times in decimal years. The regions are pooled, month by month, and
    set against the median of the same month in the five years on either side. A run of low months
    is a collapse if it lies further below the lowest other year than that lies below the middle
    one; so troughs and alternate low years are none. Cases must come back afterwards, so a lasting
    decline is none either, nor is a collapse still under way. benchmarks/collapse_detection.py
    measures how often this errs.
    """
    year = int(min(12, per_year))
    if year < 4 or len(levels) <= _FEWEST_YEARS * per_year or not (levels > 0).any():
        return []
    months = np.floor(middles * year).astype(np.int64)
    months -= months[0]
    regions = pd.DataFrame(levels).groupby(months).mean().reindex(range(months[-1] + 1)).to_numpy()
    pooled = _pooled(regions)
    usual = _usual(pooled[:, None], year, np.arange(len(pooled)))[:, 0]
    # A hundredth of the mean level, or one case a month, is as good as nothing.
    floor = max(0.01, levels[levels > 0].min() * len(pooled) / np.nansum(levels))
    course = _Course(pooled + floor, usual + floor, year)
    found = []
    for start, stop in _low_runs(np.log(course.usual / course.seen)):
        if not (_is_lost(course, start, stop) and _stands_out(course, start, stop)):
            continue
        inside = np.arange(start, stop)
        seen, expected = _sums(regions[inside], _usual(regions, year, inside))
        fallen, judged = int((seen < _LOW * expected).sum()), int((expected > 0).sum())
        if fallen > judged / 2:
            rows = np.flatnonzero((months >= start) & (months < stop))
            left = float(np.divide(*_sums(pooled[inside], usual[inside])))
            found.append(Collapse(int(rows[0]), int(rows[-1]), left, fallen, judged))
    return sorted(found, key=lambda collapse: collapse.first)


def _pooled(regions: Floats) -> Floats:
    """The level of all regions, with a mean near 1. Each weighs by the root of its size."""
    roots = np.sqrt(np.nan_to_num(pd.DataFrame(regions).mean().to_numpy()))
    weights = ~np.isnan(regions) @ roots
    sums = np.nan_to_num(regions) @ (1 / np.where(roots > 0, roots, np.inf))
    return np.asarray(sums / np.where(weights > 0, weights, np.nan))


def _usual(values: Floats, year: int, months: Ints) -> Floats:
    """For each of these months, each column's median in the same month of the years around."""
    shifts = year * np.r_[-_REACH:0, 1 : _REACH + 1]
    padded = np.pad(values, ((shifts[-1], shifts[-1]), (0, 0)), constant_values=np.nan)
    around = padded[shifts[-1] + shifts[:, None] + months]
    medians = pd.DataFrame(around.reshape(shifts.size, -1)).median().to_numpy()
    return medians.reshape(around.shape[1:])


def _sums(seen: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """Both, summed over the months in which both are known."""
    known = ~np.isnan(seen + usual)
    return np.where(known, seen, 0).sum(axis=0), np.where(known, usual, 0).sum(axis=0)


def _low_runs(deficits: Floats) -> Iterator[tuple[int, int]]:
    """The runs of months whose log deficits most exceed a halving, the deepest first."""
    scores = np.nan_to_num(np.clip(deficits + np.log(_LOW), -2, 1), nan=-0.1)
    while (scores > 1e-6).any():
        running = np.r_[0, np.cumsum(scores)]
        stop = int((running - np.minimum.accumulate(running)).argmax())
        start = int(running[:stop].argmin())
        yield start, stop
        scores[start:stop] = -float(scores.size)


def _is_lost(course: _Course, start: int, stop: int) -> bool:
    """Whether many cases went missing for months, and the level came back within two years."""
    year = course.year
    if not _SHORTEST <= (stop - start) / year <= _LONGEST:
        return False
    yearly = year * np.nanmean(course.usual[max(start - year, 0) : stop + year])
    # A season that only came early or late makes up its cases in the months on either side.
    around, after = slice(max(start - year // 4, 0), stop + year // 4), slice(stop, stop + 2 * year)
    lost = np.nansum(course.usual[around] - course.seen[around])
    back, expected = _sums(course.seen[after], course.usual[after])
    return bool(lost > _LEAST_LOST * yearly and back > max(_LOW * expected, yearly / 4))


def _stands_out(course: _Course, start: int, stop: int) -> bool:
    """Whether these months were lower than the other years' differences can explain."""
    year, size = course.year, min(stop - start, course.year)
    left = course.share(start, stop - start)

    def apart(at: int) -> bool:
        return at <= start - size or at >= stop

    # The same months of each other year, or twelve from the same month on. They may slide by two
    # months, since this run too was picked where it is lowest.
    years = list(filter(apart, range(start % year, len(course.seen), year)))
    slides = range(-(year // 6), year // 6 + 1)
    shares = np.array(
        [[course.share(at + k, size) if apart(at + k) else np.nan for k in slides] for at in years]
    ).reshape(len(years), len(slides))
    others = np.log(np.fmin.reduce(shares, axis=1))
    others = others[~np.isnan(others)]
    # On a trend the usual level lags behind, so the nearest years are also compared directly.
    near = [
        course.share(at, size, start) for at in years if start - 2 * year <= at < stop + 2 * year
    ]
    if others.size < _FEWEST_YEARS or not left < _LOW * np.fmin.reduce([1, *near]):
        return False
    needed = np.clip(np.median(others) - others.min(), _LEAST_GAP, _PLAIN_GAP)
    needed *= max(1, _ENOUGH_YEARS / others.size)
    if start < year / 2:  # With no time before it, a low start may as well be growth.
        needed = max(needed, _PLAIN_GAP)
    return bool(others.min() - np.log(left) > needed)
