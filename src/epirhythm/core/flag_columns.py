"""Tables with at most one flag a row. Until it is worded, `flag` holds a flag's kind or None."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.core.arrays import STRINGS


def first_flags(*rules: tuple[Any, Any]) -> NDArray[np.object_]:
    """For each row, the first kind that applies. A rule is a kind and the rows where it holds."""
    kinds, conditions = zip(*rules, strict=True)
    return np.ravel(np.select(conditions, kinds, np.array(None)))


def with_worded_flags(table: pd.DataFrame, wording: Mapping[Any, str]) -> pd.DataFrame:
    """The table as users get it, with words in its `flag` column."""
    return table.assign(flag=table["flag"].map(wording).astype(STRINGS).fillna(""))
