"""Who is earlier, once the shared season is gone: lags between anomalies, and a test of leading.

A small p-value for a pair shows association, which a common cause with no delay (weather, a
holiday) gives as well. Such a cause makes the correlation equal at lags l and -l. A lead does not.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.anomalies import gap_inflation
from epirhythm.methods.spatial.network import interval
from epirhythm.methods.spatial.scan import Lags, Runner, Singles, blocks, in_blocks, lags_outward
from epirhythm.methods.spatial.surrogates import SMALLEST_P
from epirhythm.methods.spatial.years import Years


class AdjustedLags(NamedTuple):
    """Source by target: the lag at which the anomalies correlate best, its interval, and r there.

    `p` is the p-value of "r is no larger there than at the opposite lag", multiplied by the number
    of positive lags searched. It is 1 unless the lag is positive.
    """

    lag: Lags
    low: Lags
    high: Lags
    r: Singles
    p: Singles


def adjusted_lags(
    scores: Floats, years: Years, max_lag: int, resamples: Floats, run: Runner
) -> AdjustedLags:
    """Find the lag at which each pair's anomalies correlate best, and test it as a lead.

    `resamples` has a row of weights for each resample of the years, and may have none.
    """
    count, search = len(scores), _Search(scores, years, max_lag, resamples)
    parts = blocks(count, max(min(64, 2_000_000 // (count * len(search.weights))), 4))
    return AdjustedLags(*in_blocks(search, parts, run, "Anomalies"))


class _Search:
    """The work on a block of sources. The first row of `weights` is the record as it is."""

    def __init__(self, scores: Floats, years: Years, max_lag: int, resamples: Floats) -> None:
        self.years, self.max_lag = years, max_lag
        self.values = np.nan_to_num(scores).astype(np.float32)
        self.seen = (~np.isnan(scores)).astype(np.float32)
        self.power = np.abs(fft.rfft(self.values)) ** 2
        self.weights = np.vstack([np.ones(len(years)), resamples]).astype(np.float32)

    def __call__(self, rows: slice) -> AdjustedLags:
        sources, years = self.values[rows], self.years
        shape = (len(self.weights), len(sources), len(self.values))
        top, where = np.full(shape, -np.inf, np.float32), np.zeros(shape, np.int16)
        targets = years.stacked(self.values).transpose(1, 2, 0)
        products = {}
        for lag in lags_outward(self.max_lag):
            yearly = years.stacked(sources, -lag).transpose(1, 0, 2) @ targets
            sums = (self.weights @ yearly.reshape(len(years), -1)).reshape(shape)
            products[lag] = sums[0].copy()
            where[sums > top] = lag
            np.maximum(top, sums, out=top)
        low, high = interval(where[1:] if len(where) > 1 else where, where[0], len(years))
        sizes = (sources**2 @ self.seen.T) * (self.seen[rows] @ self.values.T**2)
        r = np.clip(top[0] / np.sqrt(np.where(sizes > 0, sizes, np.nan)), -1, 1)
        return AdjustedLags(where[0], low, high, r, self._p_values(rows, products, where[0]))

    def _p_values(self, rows: slice, products: dict[int, Singles], best: Lags) -> Singles:
        """The variance is Bartlett's for independent series, which a shared cause only lowers."""
        periods = self.values.shape[1]
        angles = 2 * np.pi * np.arange(self.power.shape[1], dtype=np.float32) / periods
        inflation = np.maximum(gap_inflation(self.seen, rows), 1)
        p = np.ones(best.shape, np.float32)
        for lag in range(1, self.max_lag + 1):
            here = best == lag
            spectrum = (self.power[rows] * np.sin(angles * lag) ** 2) @ self.power.T
            variance = 8 / periods**2 * spectrum[here] * inflation[here]
            z = (products[lag] - products[-lag])[here] / np.sqrt(variance + 1e-9)
            p[here] = np.clip(self.max_lag * special.ndtr(-z), SMALLEST_P, 1)
        return p
