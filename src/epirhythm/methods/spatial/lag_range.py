"""How far to search. At half a cycle, "ahead" and "behind" can no longer be told apart."""

import numpy as np
from scipy import fft, signal

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.spatial.estimators import Estimator
from epirhythm.methods.spatial.scan import at_each_lag

NEAR_HALF = 0.4
"""The share of the dominant period from which a lag range is too long."""
EDGE_SHARE = 0.1
"""The share of strong pairs that may be best at the end of the range without a warning."""
_SHORTEST_DEFAULT = 4
_LONGEST_DEFAULT = 30


def dominant_period(series: Floats, per_year: float, excluded: Bools) -> float | None:
    """The period, in steps, of the highest peak of the rows' mean periodogram, if it stands out.

    The peak must hold a tenth of the variance, and recur at least twice in the record. The
    `excluded` periods add nothing to the periodogram.
    """
    periods = series.shape[1]
    time, some = np.arange(periods), series[:: -(-len(series) // 500)]
    filled, gaps = some.copy(), np.isnan(some)
    for row in np.flatnonzero(gaps.any(axis=1)):
        filled[row] = np.interp(time, time[~gaps[row]], some[row, ~gaps[row]])
    line = np.linalg.qr(np.vander(time / periods, 2) * ~excluded[:, None])[0]
    power = _mean_periodogram((filled - filled @ line @ line.T) * ~excluded, 8 * periods)
    cycles = np.arange(len(power)) / 8
    band = np.flatnonzero((cycles >= 1.75) & (cycles <= periods / max(4, per_year / 12)))
    peaks = band[signal.argrelmax(power[band])[0]]
    if peaks.size == 0:
        return None
    peak = peaks[power[peaks].argmax()]
    return float(periods / cycles[peak]) if power[peak - 8 : peak + 9].sum() >= 0.1 else None


def _mean_periodogram(values: Floats, steps: int) -> Floats:
    """Of rows with a mean of 0, each scaled to a sum of 1, at an even number of `steps` a turn.

    It is the transform of their mean autocovariance, so only one transform is that long.
    """
    periods = values.shape[1]
    fastest = values[:, ::2].sum(axis=1) - values[:, 1::2].sum(axis=1)
    totals = (steps * np.vecdot(values, values) + fastest**2) / 2
    size = fft.next_fast_len(2 * periods, real=True)
    spectra = fft.rfft(values, size)
    mean = 1 / np.maximum(totals, 1e-300) @ (spectra.real**2 + spectra.imag**2) / len(values)
    covariance = fft.irfft(mean, size)[:periods]
    return np.asarray(2 * fft.rfft(covariance, steps).real - covariance[0])


def default_max_lag(
    series: Floats,
    periods: int,
    period: float,
    per_year: float,
    estimator: Estimator,
    threshold: float,
) -> int:
    """A quarter of `period`, or as much more, short of `NEAR_HALF`, as clears the range's ends.

    Judged on the 60 largest series, as the range that leaves fewest strong pairs at its ends
    unless a shorter one already leaves under half of `EDGE_SHARE`. `periods` is the length of the
    record without its excluded periods.
    """
    limit = min(_LONGEST_DEFAULT, int(0.75 * per_year), periods // 4, periods - estimator.fewest)
    longest = max(min(int(np.ceil(NEAR_HALF * period)) - 1, limit), 1)
    shortest = min(max(round(period / 4), _SHORTEST_DEFAULT), longest)
    largest = series[np.argsort(-np.nansum(series, 1), kind="stable")[:60]]
    lags = np.arange(-longest, longest + 1)
    shares = np.nan_to_num([share for share, _ in at_each_lag(largest, largest, lags, estimator)])
    shares = shares[:, ~np.eye(len(largest), dtype=bool)]
    at_edge = []
    for reach in range(shortest, longest + 1):
        within = shares[np.abs(lags) <= reach]
        best = within.argmax(0)[within.max(0) > threshold**2]
        at_edge.append(np.isin(best, (0, 2 * reach)).sum() / max(len(best), 1))
    return shortest + int(np.maximum(at_edge, EDGE_SHARE / 2).argmin())
