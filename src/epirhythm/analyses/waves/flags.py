"""What a reader must know before quoting a result of `waves`."""

import pandas as pd

from epirhythm.core.text import plural
from epirhythm.methods.significance import LEVEL

UNSTEADY = "does not keep step with the reference"


def surrogate_warnings(leads: pd.DataFrame, surrogates: int) -> list[str]:
    held_back = (leads["p_value"] < 1.5 / (surrogates + 1)) & (leads["q_value"] > LEVEL)
    if not held_back.any():
        return []
    return [
        f"{plural(held_back.sum(), 'region')} beat all {surrogates:,} surrogates, which is too few "
        f"to tell from chance among {len(leads):,} regions. Raise --surrogates."
    ]
