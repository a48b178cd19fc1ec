"""The level of the tests, and the allowance for making many of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

LEVEL = 0.05
"""The p-value, or among many tests the false-discovery rate, at which a result counts as shown."""


def q_values(p_values: ArrayLike) -> NDArray[Any]:
    """Benjamini and Hochberg's adjustment over all values that are not NaN, in their precision."""
    q = np.array(p_values)
    if q.dtype.kind != "f":
        q = q.astype(float)
    tested = ~np.isnan(q)
    values = q[tested]
    order = np.argsort(values)[::-1]
    falling = values[order]
    falling *= values.size / np.arange(values.size, 0, -1)
    values[order] = np.minimum.accumulate(falling)
    q[tested] = values
    return q


def simulated_p_value(statistic: float, by_chance: NDArray[Any]) -> float:
    """The share of the simulated statistics, and this one, that are at least as high."""
    return float((1 + np.count_nonzero(by_chance >= statistic)) / (1 + by_chance.size))
