"""Who is earlier, once the shared season is gone: lags between anomalies, and a test of leading.

A small p-value for a pair shows association, which a common cause with no delay (weather, a
holiday) gives as well. Such a cause makes the correlation equal at lags l and -l. A lead does not.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

from epirhythm.core.arrays import Floats
from epirhythm.spread.network import interval
from epirhythm.spread.scan import Lags, Runner, Singles, blocks, in_turn, lags_outward
from epirhythm.spread.years import Years

FEWEST_YEARS = 5
"""With fewer, the years say too little about their own scatter for an interval or a test."""


@dataclass(frozen=True)
class Adjusted:
    """Source by target: the lag at which anomalies correlate best, its interval, and r there."""

    lag: Lags
    low: Lags
    high: Lags
    r: Singles


def adjusted_lags(
    scores: Floats, years: Years, max_lag: int, resamples: Floats, run: Runner = in_turn
) -> Adjusted:
    """`resamples` has a row of weights for each resample of the years, and may have none."""
    count = len(scores)
    weights = np.vstack([np.ones(len(years)), resamples]).astype(np.float32)
    parts = blocks(count, max(min(64, 4_000_000 // (count * len(weights))), 4))
    work = partial(_search, scores.astype(np.float32), years, max_lag, weights)
    lag, low, high = np.empty((3, count, count), np.int16)
    r = np.empty((count, count), np.float32)
    for rows, part in zip(parts, run(work, parts, label="Anomalies"), strict=True):
        lag[rows], low[rows], high[rows], r[rows] = part
    return Adjusted(lag, low, high, r)


def _search(
    scores: Singles, years: Years, max_lag: int, weights: Singles, rows: slice
) -> tuple[Lags, Lags, Lags, Singles]:
    seen, values = (~np.isnan(scores)).astype(np.float32), np.nan_to_num(scores)
    top = np.full((len(weights), len(values[rows]) * len(values)), -np.inf, np.float32)
    where = np.zeros(top.shape, np.int16)
    targets = years.stacked(values).transpose(1, 2, 0)
    for lag in lags_outward(max_lag):
        yearly = years.stacked(values[rows], -lag).transpose(1, 0, 2) @ targets
        sums = weights @ yearly.reshape(len(years), -1)
        where[sums > top] = lag
        np.maximum(top, sums, out=top)
    sizes = (values[rows] ** 2 @ seen.T) * (seen[rows] @ values.T**2)
    r = top[0].reshape(sizes.shape) / np.sqrt(np.where(sizes > 0, sizes, np.nan))
    lags = where.reshape(-1, *sizes.shape)
    low, high = interval(lags[1:], lags[0]) if len(weights) > 1 else (lags[0], lags[0])
    return lags[0], low, high, np.clip(r, -1, 1)


def lead_p_values(scores: Floats, years: Years, max_lag: int) -> Floats:
    """For each row, a one-sided test that it runs ahead of the sum of the others, year after year.

    With x its anomalies and m that sum, each year gives the total over its periods t and the lags l
    of (x[t] m[t + l] - m[t] x[t + l]) / sqrt(l). Student's test asks whether their mean is positive.
    """
    own = np.nan_to_num(scores)
    rest = own.sum(0) - own
    balance = np.zeros(own.shape)
    for lag in range(1, max_lag + 1):
        ahead = own[:, :-lag] * rest[:, lag:] - rest[:, :-lag] * own[:, lag:]
        balance[:, :-lag] += ahead / lag**0.5
    yearly = np.add.reduceat(balance, years.edges[:-1], axis=1)
    p = np.full(len(scores), np.nan)
    for row, totals in enumerate(yearly):
        totals = totals[totals != 0]
        count = len(totals)
        if count >= FEWEST_YEARS and np.ptp(totals) > 1e-6:
            # Fitting the season and the cycle makes the years a little alike, which costs two.
            error = totals.std(ddof=1) * np.sqrt((count - 2) / (count - 3) / count)
            p[row] = stats.t.sf(totals.mean() / error, count - 2)
    return p
