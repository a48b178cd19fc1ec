"""What is doubtful about a suggestion or a change, and the warnings."""

from enum import Enum, auto

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.flags import first_flags
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.methods.outbreaks.scan import Window
from epirhythm.methods.significance import LEVEL


class Reason(Enum):
    # Of a suggestion.
    LULL = auto()
    CHANCE = auto()
    # Of a change.
    NO_NEIGHBOURS = auto()
    ONE_SIDE = auto()
    RAISED = auto()


WORDING = {
    Reason.LULL: "beside a lull: may be late reports",
    Reason.CHANCE: "may be chance among so many regions",
    Reason.NO_NEIGHBOURS: "masked: no neighbour has a count",
    Reason.ONE_SIDE: "neighbours on one side only",
    Reason.RAISED: "raised: the neighbours are higher",
}


def window_flag(window: Window) -> Reason | None:
    if window.lull:
        return Reason.LULL
    return Reason.CHANCE if window.q_value > LEVEL else None


def change_flags(original: Floats, counts: Floats, sides: Ints) -> NDArray[np.object_]:
    """Flag each changed count. `sides` tells on how many sides of it there were neighbours."""
    rules = {
        Reason.NO_NEIGHBOURS: sides == 0,
        Reason.ONE_SIDE: sides == 1,
        Reason.RAISED: counts > original,
    }
    return first_flags(rules)


def suggestion_warnings(found: pd.DataFrame, panel: Panel, suggested: Bools) -> list[str]:
    warnings = []
    if late := int(found["flag"].isin([Reason.LULL]).sum()):
        warnings.append(
            f"{plural(late, 'rise lies', 'rises lie')} beside unusually low counts and may "
            "be late reports: flagged in the table, and not part of 'suggested'."
        )
    if weak := int(found["flag"].isin([Reason.CHANCE]).sum()):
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
    flagged = int(changes["flag"].notna().sum())
    return [f"Check the {plural(flagged, 'change')} that outbreak_changes flags."] * bool(flagged)
