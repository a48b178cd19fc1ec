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
    series_of,
    usable_series,
)
from epirhythm.methods.spectral.series import SLACK_YEARS, Series

# A stretch at either end is left out if the gap beside it is over this many times as long.
_REMOTE = 4


def whole_series(
    region: str,
    counts: Floats,
    periods: Periods,
    *,
    rates: bool,
    transform: str,
    years: float,
    unobserved: Bools,
    own: Bools | None,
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
    if own is None or not own.any():
        return whole
    unobserved = unobserved | own
    try:
        return replace(series(unobserved), collapse=periods.runs(own)[0])
    except UnsuitableDataError:
        return whole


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
