"""How far each region's epidemic is ahead of the typical region's, one epidemic at a time."""

from collections.abc import Sequence

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.timing.epidemics import (
    LEAST_SEEN,
    Epidemic,
    negligible,
    smoothed,
    typical_curve,
)

REACH = 3 / 8
"""The longest shift, as a share of the time between epidemics. Near half, early is also late."""

_LEAST_T, _SURE_T, _SMALL = 2.0, 3.5, 0.35
"""The t-value that a match needs, and the one it needs under this share of the usual rise."""
_LEAST_COVERED = 0.7


def leads(
    series: Floats, epidemics: Sequence[Epidemic], length: float, fewest_cases: float
) -> tuple[Floats, Bools]:
    """Region by epidemic: steps ahead of the median region, and which match best out of reach.

    The lead is the shift of the typical curve that correlates best with the region's values, so
    neither its size nor its baseline matters. It is NaN without a clear epidemic that was mostly
    observed. The curve is made twice, the second time with each region moved by its usual lead, so
    that regions far apart in time do not give it two humps. `length` is a season, in steps.
    """
    shifts, _ = _shifts(series, typical_curve(series), epidemics, length, fewest_cases)
    usual = np.nansum(shifts, axis=1) / np.maximum(np.isfinite(shifts).sum(axis=1), 1)
    columns = np.arange(series.shape[1]) - usual.round().astype(int)[:, None]
    moved = np.take_along_axis(series, columns.clip(0, series.shape[1] - 1), axis=1)
    shifts, beyond = _shifts(series, typical_curve(moved), epidemics, length, fewest_cases)
    return centred(shifts), beyond


def centred(shifts: Floats) -> Floats:
    """Less each season's median, which a region missing in that season enters at its usual lead.

    Regions far out on one side draw each season's median towards them, and would leave every mean
    off to the other side. So the median of the means is then put at zero.
    """
    found = np.full(shifts.shape, np.nan)
    seasons = np.isfinite(shifts).sum(axis=0) >= 2
    if not seasons.any():
        return found
    cells = np.ix_(np.isfinite(shifts[:, seasons]).any(axis=1), seasons)
    table = shifts[cells]
    middle = _medians(table)
    for _ in range(3):
        usual = np.nanmean(table - middle, axis=1, keepdims=True)
        expected = usual + _medians(table - usual)
        middle = _medians(np.where(np.isnan(table), expected, table))
    means = np.nanmean(table - middle, axis=1)
    found[cells] = table - middle - np.median(means)
    return found


def _medians(table: Floats) -> Floats:
    """Of each column, without NaN. NumPy's `nanmedian` goes by way of slow masked arrays."""
    ordered, columns = np.sort(table, axis=0), np.arange(table.shape[1])
    known = np.isfinite(table).sum(axis=0)
    return np.asarray((ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2)


def _shifts(
    series: Floats, curve: Floats, epidemics: Sequence[Epidemic], length: float, fewest_cases: float
) -> tuple[Floats, Bools]:
    template = smoothed(curve, max(length / 26, 0.7))
    reach = int(np.ceil(REACH * length))
    lags = np.arange(-reach, reach + 1)
    shifts, rises, t = np.full((3, len(series), len(epidemics)), np.nan)
    beyond = np.zeros(shifts.shape, dtype=bool)
    observed, each = ~np.isnan(series), np.arange(len(series))
    filled = np.where(observed, series, 0)
    for number, epidemic in enumerate(epidemics):
        if epidemic.flag:
            continue
        rows = np.arange(epidemic.first, epidemic.stop)
        values, seen = filled[:, rows], observed[:, rows].astype(float)
        copies = template.take(rows[:, None] + lags, mode="clip")
        copies = copies - copies.min(axis=0)
        r, slopes = _regressions(values, seen, copies)
        best = r.argmax(axis=1)
        inner = best.clip(1, len(lags) - 2)
        before, top, after = r[each, np.add.outer((-1, 0, 1), inner)]
        between = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12)
        shape, count = copies[:, best].T, seen.sum(axis=1)
        covered = np.vecdot(shape, seen) >= _LEAST_COVERED * shape.sum(axis=1)
        covered &= count >= LEAST_SEEN * min(length, len(rows))
        fit = r[each, best]
        t[:, number] = fit * np.sqrt(np.maximum(count - 3, 0) / np.maximum(1 - fit**2, 1e-12))
        clear = covered & (t[:, number] > _LEAST_T)
        clear &= values.sum(axis=1) >= fewest_cases
        rises[covered, number] = (slopes[each, best] * shape.max(axis=1))[covered]
        shifts[:, number] = np.where(clear & (best == inner), lags[inner] + between, np.nan)
        beyond[:, number] = clear & (best != inner)
    absent = negligible(rises) | (negligible(rises, _SMALL) & (t < _SURE_T))
    return np.where(absent, np.nan, shifts), beyond & ~absent


def _regressions(values: Floats, seen: Floats, copies: Floats) -> tuple[Floats, Floats]:
    """The correlation and slope of each row of `values` on each column, over what it has `seen`."""
    count = np.maximum(seen.sum(axis=1, keepdims=True), 1)
    swings = (values - values.sum(axis=1, keepdims=True) / count) * seen
    products = swings @ copies
    squares = np.maximum(seen @ copies**2 - (seen @ copies) ** 2 / count, 1e-12)
    own = np.vecdot(swings, swings)[:, None]
    own[own[:, 0] <= 1e-20 * np.vecdot(values, values)] = np.inf
    return products / np.sqrt(squares * own), products / squares
