"""Shifts in the time of the peak, and in the time between epidemics. Times are in years."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.core.seasons import Seasons
from epirhythm.methods.impact.effect import MOST_YEARS, reach
from epirhythm.methods.impact.years import Series

_SMOOTHING = 1.5 / 52
_TOP = 0.75  # of a season's height
_FEWEST_CASES = 20
_LEAST_SEEN = 0.55
_UNEVEN = np.log(1.5)  # the usual step from one season's size to the next
_FEWEST_STEPS = 5
_LEAST_SCATTER = 0.5 / 52


@dataclass(frozen=True)
class Shift:
    """The means before and after, and their difference with its interval."""

    before: float = np.nan
    after: float = np.nan
    change: tuple[float, float, float] = (np.nan, np.nan, np.nan)


def timing(
    series: Series, middles: Floats, seasons: Seasons, dates: tuple[int, int], multiennial: bool
) -> tuple[Shift, Shift]:
    """The shifts of the peak and of the time between epidemics.

    Args:
        dates: The first row that is not before the intervention, and the first that is after it.
        multiennial: Whether the disease has a cycle of several years on either side of the date.
            Where seasons are then uneven, only one that is larger than both neighbours counts.
    """
    peaks, sizes = _peaks(series, middles, seasons)
    firsts, stops, starts = np.array([(s.first, s.stop, s.start) for s in seasons.each]).T
    # A season belongs to a side if the date cuts off no more than its quiet edge.
    edge = series.per_year / 6
    before, after = stops - edge <= dates[0], firsts + edge >= dates[1]
    before &= np.cumsum(before[::-1])[::-1] <= MOST_YEARS
    weeks = [(peaks - starts)[side & np.isfinite(peaks)] for side in (before, after)]
    gaps = [_gaps(peaks[side], sizes[side], multiennial) for side in (before, after)]
    return (
        _shift(*weeks) if seasons.seasonal else Shift(),
        _shift(*gaps) if (seasons.seasonal or multiennial) and len(gaps[1]) > 1 else Shift(),
    )


def _peaks(series: Series, middles: Floats, seasons: Seasons) -> tuple[Floats, Floats]:
    """Each season's peak, as the centre of its top quarter, and its log size; NaN if unknown."""
    seen = series.seen
    sums, known = gaussian_filter1d(
        [np.nan_to_num(series.levels), seen * 1.0], _SMOOTHING * series.per_year
    )
    curve = np.where(known > 0.3, sums / np.maximum(known, 0.3), 0)
    peaks, sizes = np.full((2, len(seasons.each)), np.nan)
    for at, season in enumerate(seasons.each):
        rows = season.rows
        if seen[rows].sum() < _LEAST_SEEN * series.per_year or season.epidemic is None:
            continue
        if season.epidemic and not season.peak_seen:
            continue
        sizes[at] = np.log(curve[rows].sum() + 1e-9)
        if season.epidemic and np.nansum(series.cases[rows]) >= _FEWEST_CASES:
            top = np.maximum(curve[rows] - _TOP * curve[rows].max(), 0)
            peaks[at] = top @ middles[rows] / top.sum() if top.any() else np.nan
        elif season.epidemic:
            sizes[at] = np.nan
    return peaks, sizes


def _gaps(peaks: Floats, sizes: Floats, multiennial: bool) -> Floats:
    """The times from one epidemic to the next, unless an unknown season lies between them."""
    epidemic, steps = np.isfinite(peaks), np.diff(sizes)
    if multiennial and np.isfinite(steps).sum() < _FEWEST_STEPS:
        return np.empty(0)
    if multiennial and np.nanmedian(np.abs(steps)) > _UNEVEN:
        epidemic &= np.r_[False, steps > 0] & np.r_[steps < 0, False]
    unknown = np.cumsum(np.isnan(sizes))[epidemic]
    return np.asarray(np.diff(peaks[epidemic])[np.diff(unknown) == 0])


def _shift(before: Floats, after: Floats) -> Shift:
    """Student's or Welch's interval, whichever is wider, and wider still if values persist."""
    sizes = np.array([len(before), len(after)])
    if sizes[0] < 2 or sizes[1] < 1 or sizes.sum() < 5:
        return Shift()
    left = [side - side.mean() for side in (before, after)]
    squares = np.array([side @ side for side in left]) + sizes * _LEAST_SCATTER**2
    freedom = sizes.sum() - 2
    half = reach(np.sqrt(squares.sum() / freedom * (1 / sizes).sum()), freedom)[1]
    if sizes.min() >= 4:
        each = squares / (sizes - 1) / sizes
        half = max(
            half, reach(each.sum() ** 0.5, each.sum() ** 2 / (each**2 @ (1 / (sizes - 1))))[1]
        )
    # Taking out two means lowers the correlation of neighbours by about 2 / n.
    alike = sum(side[1:] @ side[:-1] for side in left) / squares.sum() + 2 / sizes.sum()
    alike = np.clip(alike, 0, 0.6)
    half *= np.sqrt((1 + alike) / (1 - alike))
    change = float(after.mean() - before.mean())
    return Shift(float(before.mean()), float(after.mean()), (change, change - half, change + half))
