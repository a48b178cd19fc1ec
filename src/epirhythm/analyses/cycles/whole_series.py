"""All that a region's record holds, across gaps, exclusions and collapses."""

from dataclasses import replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.periods import Periods
from epirhythm.methods.spectral.gaps import stretches
from epirhythm.methods.spectral.preparation import (
    MOST_FILLED,
    longest_filled,
    one_case,
    series_of,
    usable_series,
)
from epirhythm.methods.spectral.series import SLACK_YEARS, Series
from epirhythm.record.collapses import find_collapses
from epirhythm.record.dips import find_dip

# A stretch at either end is left out if the gap beside it is over this many times as long.
_REMOTE = 4
_MOST_FALLEN_ALONE = 0.5


def shared_collapses(levels: Floats, periods: Periods, rates: bool) -> Bools:
    """The periods in which the regions (columns) collapsed together."""
    per_year, collapsed = periods.calendar.per_year, np.zeros(len(periods), bool)
    for found in find_collapses(levels, periods.middles, per_year):
        collapsed[found.first : found.last + 1] = True
    varied = levels[:, np.fmax.reduce(levels) > np.fmin.reduce(levels)]
    if varied.shape[1] < 2:
        return collapsed
    logs = np.column_stack([_logs(column, rates) for column in varied.T])
    logs -= np.nanmean(logs, axis=0)
    reporting = np.isfinite(logs).sum(axis=1)
    mean = np.nansum(logs, axis=1) / np.where((reporting > 0) & ~collapsed, reporting, np.nan)
    if dip := find_dip(mean, per_year, shared=True):
        fallen = (np.nansum(logs[dip], axis=0) < _MOST_FALLEN_ALONE * np.nansum(mean[dip])).sum()
        collapsed[dip] |= fallen > np.isfinite(logs[dip]).any(axis=0).sum() / 2
    return collapsed


def whole_series(
    region: str,
    counts: Floats,
    periods: Periods,
    *,
    rates: bool,
    transform: str,
    years: float,
    unobserved: Bools,
    keep_collapses: bool,
) -> Series:
    """A region's series with NaN in its long gaps, in the `unobserved` rows, and in a collapse of
    its own. It needs `years` of values in stretches of a year or more.
    """
    per_year = periods.calendar.per_year
    counts = np.where(unobserved, np.nan, counts)

    def series(unobserved: Bools) -> Series:
        left = np.where(unobserved, np.nan, counts)
        observed = _observed(np.isfinite(left), per_year) & ~unobserved
        runs = stretches(observed, longest_filled(per_year))
        sizes = np.array([observed[run].sum() for run in runs]) / per_year
        if (lasting := sizes[sizes >= 1 - SLACK_YEARS].sum()) >= years - SLACK_YEARS:
            rows = slice(runs[0].start, runs[-1].stop)
            left = np.where(observed, left, np.nan)[rows]
            return series_of(region, left, periods[rows], observed[rows], rates, transform)
        if lasting and (len(runs) > 1 or unobserved.any()):
            raise UnsuitableDataError(f"only {lasting:.1f} years observed, {years:.0f} needed")
        # No other stretch adds anything, so the fault is that of the longest.
        return usable_series(region, left, periods, rates=rates, transform=transform, years=years)

    whole = series(unobserved)
    start = whole.periods.first - periods.first
    own = np.where(whole.observed, counts[start : start + whole.values.size], np.nan)
    if keep_collapses or not (dip := find_dip(_logs(own, rates), per_year)):
        return whole
    unobserved = unobserved.copy()
    unobserved[start + dip.start : start + dip.stop] = True
    try:
        return replace(series(unobserved), collapse=whole.periods[dip])
    except UnsuitableDataError:
        return whole


def _logs(levels: Floats, rates: bool) -> Floats:
    return np.log(levels + (one_case(levels[np.isfinite(levels)]) if rates else 1))


def _observed(known: Bools, per_year: float) -> Bools:
    """The rows of the stretches that are full enough to use, with their short gaps."""
    runs = stretches(known, longest_filled(per_year))
    runs = [run for run in runs if 1 - known[run].mean() <= MOST_FILLED]
    while len(runs) > 1:
        first = (runs[1].start - runs[0].stop) / (runs[0].stop - runs[0].start)
        last = (runs[-1].start - runs[-2].stop) / (runs[-1].stop - runs[-1].start)
        if max(first, last) <= _REMOTE:
            break
        runs.pop(0 if first > last else -1)
    observed = np.zeros(known.size, bool)
    for run in runs:
        observed[run] = True
    return observed
