"""The level of the tests, and the allowance for making many of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

LEVEL = 0.05
"""The p-value, or among many tests the false-discovery rate, at which a result counts as shown."""


def q_values(p_values: ArrayLike) -> NDArray[Any]:
    """Benjamini and Hochberg's adjustment over all values that are not NaN, in their precision."""
    q = np.array(p_values)
    if q.dtype.kind != "f":
        q = q.astype(float)
    if (tested := ~np.isnan(q)).any():
        q[tested] = stats.false_discovery_control(q[tested])
    return q
