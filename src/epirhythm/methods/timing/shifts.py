"""How far each region's epidemic is ahead of the typical region's, one epidemic at a time.

Series have a row for each region and NaN where nothing was observed.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.seasons import Season

REACH = 3 / 8
"""The longest shift, as a share of the time between epidemics. Near half, early is also late."""
LEAST_SEEN = 0.55
"""The share of a season that must be observed: weeks 40 to 20 are enough."""

_LEAST_T = 2.0
"""The t-value that a region's match with the typical curve needs."""
_LEAST_COVERED = 0.7


def leads(
    series: Floats, epidemics: Sequence[Season], length: float, timed: Bools
) -> tuple[Floats, Bools]:
    """Region by epidemic: steps ahead of the median region, and which match best out of reach.

    The lead is the shift of the typical curve that correlates best with the region's values, so
    neither its size nor its baseline matters. The curve is made twice, the second time with each
    region moved by its usual lead, so that regions far apart in time do not give it two humps. A
    region is left out of that second curve, or its own noise would match at its usual lead in
    every season, and make a chance lead seem steady.

    Args:
        length: The time between epidemics, in steps.
        timed: Region by epidemic, which to time. The others are NaN, as are any that were mostly
            unobserved or do not match the curve.
    """
    start, stop = epidemics[0].first, epidemics[-1].stop
    spans = [slice(one.first - start, one.stop - start) for one in epidemics]
    series = _without_growth(series[:, start:stop], spans, timed)
    shifts, _ = _shifts(series, _typical_curves(series)[0], spans, length, timed)
    usual = row_means(shifts).round().astype(int)[:, None]
    columns = (np.arange(stop - start) - usual).clip(0, stop - start - 1)
    _, of_others, shares = _typical_curves(np.take_along_axis(series, columns, axis=1))
    shifts, beyond = _shifts(series, of_others, spans, length, timed)
    # A region lies farther from the others than from all, itself included.
    return _centred(usual + (shifts - usual) * (1 - shares)), beyond


def peak_leads(series: Floats, epidemics: Sequence[Season], length: float, timed: Bools) -> Floats:
    """The leads by the peak alone: the centre of the top tenth of each smoothed epidemic."""
    peaks = np.full(timed.shape, np.nan)
    for number in np.flatnonzero(timed.any(axis=0)).tolist():
        values = series[timed[:, number], epidemics[number].rows]
        sums, seen = gaussian_filter1d([np.nan_to_num(values), np.isfinite(values)], length / 35)
        level = sums / np.maximum(seen, 1e-9)
        top = np.maximum(level - 0.9 * level.max(axis=1, keepdims=True), 0)
        peaks[timed[:, number], number] = top @ np.arange(top.shape[1]) / top.sum(axis=1)
    return _centred(-peaks)


def smoothed(curves: Floats, steps: float) -> Floats:
    """Draw straight lines across the gaps, and smooth with a Gaussian of so many steps."""
    whole = pd.DataFrame(curves.T).interpolate(limit_direction="both").fillna(0).to_numpy()
    return np.asarray(gaussian_filter1d(whole.T.reshape(curves.shape), steps, mode="nearest"))


def _without_growth(series: Floats, spans: list[slice], timed: Bools) -> Floats:
    """Divide each row by its steady growth, which would make a mild season seem late.

    The rate is the median of those between all pairs of its epidemics (Theil and Sen).
    """
    means = np.array([row_means(series[:, span]) for span in spans]).T
    sizes = np.log(np.where(timed & (means > 0), means, np.nan))
    middles = np.array([(span.start + span.stop) / 2 for span in spans])
    early, late = np.triu_indices(len(spans), 1)
    rates = _medians((sizes[:, late] - sizes[:, early]) / (middles[late] - middles[early]))
    time = np.arange(series.shape[1]) - middles.mean()
    return np.asarray(series * np.exp(-np.outer(np.nan_to_num(rates), time).clip(-20, 20)))


def _typical_curves(series: Floats) -> tuple[Floats, Floats, Floats]:
    """The typical curve of all regions, that of the others for each, and their shares of its swing.

    It is the mean of the regions, each over its own mean; those far below the median count less.
    """
    seen, values = ~np.isnan(series), np.nan_to_num(series)
    means = row_means(series)[:, None]
    weights = 1 / (means + np.median(means) / 2 + 1e-300)
    parts = np.array([weights * values, weights * means * seen])
    totals = parts.sum(axis=1, keepdims=True)
    # A few regions cannot stand for all.
    of_all, of_others = (
        sums / np.where(expected > expected.max(axis=1, keepdims=True) / 10, expected, np.nan)
        for sums, expected in (totals, totals - parts)
    )
    shares = np.maximum((parts[0] - parts[1]) @ np.nan_to_num(of_all - 1).T, 1e-300)
    return of_all, of_others, shares / shares.sum()


def _centred(shifts: Floats) -> Floats:
    """Subtract each season's median, which a region missing in it enters at its usual lead.

    Regions far out on one side draw each season's median towards them, and would leave every mean
    off to the other side. So the median of the means is then put at zero.
    """
    found = np.full(shifts.shape, np.nan)
    seasons = np.isfinite(shifts).sum(axis=0) >= 2
    if not seasons.any():
        return found
    cells = np.ix_(np.isfinite(shifts[:, seasons]).any(axis=1), seasons)
    table = shifts[cells]
    middle = _medians(table.T)
    for _ in range(3):
        usual = np.nanmean(table - middle, axis=1, keepdims=True)
        expected = usual + _medians((table - usual).T)
        middle = np.median(np.where(np.isnan(table), expected, table), axis=0)
    means = np.nanmean(table - middle, axis=1)
    found[cells] = table - middle - np.median(means)
    return found


def row_means(table: Floats) -> Floats:
    """The mean of what is known in each row, or 0 if nothing is."""
    return np.asarray(np.nansum(table, axis=1) / np.maximum(np.isfinite(table).sum(axis=1), 1))


def _medians(table: Floats) -> Floats:
    """The median of what is known in each row, or NaN. `np.nanmedian` would warn, and is slower."""
    ordered = np.sort(np.c_[table, np.full(len(table), np.nan)])
    known = np.isfinite(table).sum(axis=1)
    return np.asarray(np.take_along_axis(ordered, np.c_[known - 1, known] // 2, 1).mean(axis=1))


def _shifts(
    series: Floats, curves: Floats, spans: list[slice], length: float, timed: Bools
) -> tuple[Floats, Bools]:
    """The best shift for each region and epidemic, of one curve or each its own, to a fraction."""
    reach = int(np.ceil(REACH * length))
    templates = np.pad(smoothed(curves, max(length / 26, 0.7)), [(0, 0), (reach, reach)], "edge")
    lags = np.arange(-reach, reach + 1)
    shifts, beyond = np.full(timed.shape, np.nan), np.zeros(timed.shape, dtype=bool)
    observed, each = ~np.isnan(series), np.arange(len(series))
    filled = np.where(observed, series, 0)
    copies, squares = (sliding_window_view(t, len(lags), axis=1) for t in (templates, templates**2))
    for number in np.flatnonzero(timed.any(axis=0)).tolist():
        rows = spans[number]
        seen = observed[:, rows].astype(float)
        r = _correlations(filled[:, rows], seen, copies[:, rows], squares[:, rows])
        best = r.argmax(axis=1)
        inner = best.clip(1, len(lags) - 2)
        before, top, after = r[each, np.add.outer((-1, 0, 1), inner)]
        between = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12)
        shape = copies[each % len(copies), rows, best]
        shape, count, fit = shape - shape.min(axis=1)[:, None], seen.sum(axis=1), r[each, best]
        t = fit * np.sqrt(np.maximum(count - 3, 0) / np.maximum(1 - fit**2, 1e-12))
        clear = timed[:, number] & (t > _LEAST_T)
        clear &= count >= LEAST_SEEN * min(length, seen.shape[1])
        clear &= np.vecdot(shape, seen) >= _LEAST_COVERED * shape.sum(axis=1)
        shifts[:, number] = np.where(clear & (best == inner), lags[inner] + between, np.nan)
        beyond[:, number] = clear & (best != inner)
    return shifts, beyond


def _correlations(values: Floats, seen: Floats, copies: Floats, squares: Floats) -> Floats:
    """Region by lag: the correlation of its `values` with the `copies`, over what it has `seen`."""
    count = np.maximum(seen.sum(axis=1, keepdims=True), 1)
    swings = (values - values.sum(axis=1, keepdims=True) / count) * seen
    total = partial(np.einsum, "rt,rtl->rl")
    variation = np.maximum(total(seen, squares) - total(seen, copies) ** 2 / count, 1e-12)
    own = np.vecdot(swings, swings)[:, None]
    own[own[:, 0] <= 1e-20 * np.vecdot(values, values)] = np.inf
    return np.asarray(total(swings, copies) / np.sqrt(variation * own))
