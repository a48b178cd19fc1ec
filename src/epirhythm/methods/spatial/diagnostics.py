"""Signs of the two kinds of data on which the test of association is too ready."""

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.spatial.anomalies import Regressors, log_residuals, rhythm_of

_LARGE_SHIFT = 3
"""The factor by which the level of most places must change for it to count as a shared shift."""
_SMOOTH = 0.9
"""The autocorrelation over a fortnight from which departures from the calendar are smooth."""


def shared_shift(series: Floats, per_year: float) -> tuple[int, float] | None:
    """The period at which most rows' level changes most, and by what factor, if that is large.

    The level is the mean logarithm without the season, over the two years before and after (less
    in a short record). Over two years, alternating large and small epidemics cancel.
    """
    rows = series[:: -(-len(series) // 500)]
    periods = rows.shape[1]
    span = round(per_year * (2 if periods > 5 * per_year else 1))
    years = np.arange(periods) / per_year
    season = Regressors(years, 0, np.arange(1, min(per_year // 2, 4) + 1))
    changes = np.full((len(rows), periods - 2 * span + 1), np.nan)
    for change, values in zip(changes, rows, strict=True):
        seen = ~np.isnan(values)
        sums, sizes = (
            np.convolve(v, np.ones(span), "valid") for v in (log_residuals(values, season), seen)
        )
        level = sums / np.where(sizes >= span / 4, sizes, np.nan)
        change[:] = level[span:] - level[:-span]
    known = np.flatnonzero(np.isfinite(changes).sum(0) >= max(len(rows) / 2, 2))
    if known.size == 0:
        return None
    typical = np.nanmedian(changes[:, known], axis=0)
    largest = np.abs(typical).argmax()
    if abs(typical[largest]) < np.log(_LARGE_SHIFT):
        return None
    return int(known[largest]) + span, float(np.exp(typical[largest]))


def smooth_epidemics(series: Floats, per_year: float, cycle: float) -> Bools:
    """The rows whose departures from the calendar are smooth, and typically twofold or more."""
    rhythm = rhythm_of(series.shape[1], per_year, cycle)
    lag = max(round(per_year / 26), 1)
    found = np.zeros(len(series), bool)
    for number, values in enumerate(series):
        left, seen = log_residuals(values, rhythm), ~np.isnan(values)
        both = seen[lag:] & seen[:-lag]
        variance = left[seen].var()
        if both.any() and variance > np.log(2) ** 2:
            kept = 1 - np.mean((left[lag:] - left[:-lag])[both] ** 2) / (2 * variance)
            found[number] = kept > _SMOOTH ** (26 * lag / per_year)
    return found
