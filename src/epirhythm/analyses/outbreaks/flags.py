"""What is doubtful about a suggestion or a change, and the warnings."""

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.methods.outbreaks.scan import LEVEL, Window

_LULL = "beside a lull: may be late reports"
_CHANCE = "may be chance among so many regions"


def window_flag(window: Window) -> str:
    return _LULL if window.lull else _CHANCE * bool(window.q_value > LEVEL)


def change_flags(original: Floats, counts: Floats, sides: Ints) -> list[str]:
    """`sides` tells on how many sides of a replaced count there were neighbours."""
    rules = {
        "masked: no neighbour has a count": sides == 0,
        "neighbours on one side only": sides == 1,
        "raised: the neighbours are higher": counts > original,
    }
    return list(np.select(list(rules.values()), list(rules), ""))


def suggestion_warnings(found: pd.DataFrame, panel: Panel, suggested: Bools) -> list[str]:
    warnings = []
    if late := int((found["flag"] == _LULL).sum()):
        warnings.append(
            f"{plural(late, 'rise lies', 'rises lie')} beside unusually low counts and may "
            "be late reports: flagged in the table, and not part of 'suggested'."
        )
    if weak := int((found["flag"] == _CHANCE).sum()):
        warnings.append(
            f"{plural(weak, 'rise')} could be chance among so many regions: flagged in the "
            "table to check against what you know, and not part of 'suggested'."
        )
    if (share := np.nansum(panel.counts[suggested]) / max(panel.total, 1)) > 0.15:
        warnings.append(
            f"The suggested outbreaks hold {share:.0%} of all cases. If the disease comes in "
            "epidemics, they are its rhythm and should stay."
        )
    return warnings


def change_warnings(changes: pd.DataFrame) -> list[str]:
    flagged = int((changes["flag"] != "").sum())
    return [f"Check the {plural(flagged, 'change')} that outbreak_changes flags."] * bool(flagged)
