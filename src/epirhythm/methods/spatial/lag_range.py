"""How far to search. At half a cycle, "ahead" and "behind" can no longer be told apart."""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.estimators import Estimator
from epirhythm.methods.spatial.scan import at_each_lag

NEAR_HALF = 0.4
"""The share of the time between epidemics from which a lag range is too long."""
EDGE_SHARE = 0.1
"""The share of strong pairs that may be best at the end of the range without a warning."""
_SHORTEST_DEFAULT = 4
_LONGEST_DEFAULT = 30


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
