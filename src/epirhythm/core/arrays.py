"""Names for the array types used throughout, and a sum that several packages take."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

STRINGS = pd.StringDtype(na_value=np.nan)
"""pandas 3's "str". Asked for "str", pandas 2 writes a missing value as the text "nan"."""


def with_sum(values: Floats) -> Floats:
    """With the sum of the known values last on the last axis; NaN where none is known."""
    total = np.where(np.isnan(values).all(axis=-1), np.nan, np.nansum(values, axis=-1))
    return np.concatenate([values, total[..., None]], axis=-1)
