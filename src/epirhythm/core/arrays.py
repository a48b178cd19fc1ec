"""Names for the array types used throughout."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

STRINGS = pd.StringDtype(na_value=np.nan)
"""pandas 3's "str". Asked for "str", pandas 2 writes a missing value as the text "nan"."""
