"""What a reader must know before quoting a result of `waves`."""

from enum import Enum, auto

import pandas as pd

from epirhythm.analyses.rhythms import flags as shared
from epirhythm.core.flags import Wording
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.text import plural
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.wavelets.fields import WaveMethod
from epirhythm.record.record import record_of


class Reason(Enum):
    """Why a region's lead is missing, or means little."""

    NO_OVERLAP = auto()
    UNSTEADY = auto()


WORDING: Wording = {
    **shared.WORDING,
    Reason.NO_OVERLAP: "left out: too few years in common with the reference",
    Reason.UNSTEADY: "does not keep step with the reference",
}


def collapse_warnings(panel: Panel) -> list[str]:
    if not (collapsed := record_of(panel).collapsed).any():
        return []
    return [
        f"Cases collapsed in {panel.periods.describe(collapsed)}. Wavelets allow no gap, so that "
        "time is kept: power and coherence at long periods there show the collapse, not a cycle."
    ]


def driver_warnings(method: WaveMethod, periods: Periods) -> list[str]:
    driver, warnings = method.reference, []
    if method.driver and periods.years - driver.periods.years > 0.5:
        warnings.append(f"Only {driver.periods} was compared, where {driver.region} is unbroken.")
    if method.driver and method.band[0] < 1 < method.band[1]:
        warnings.append(
            "Any two seasonal series keep step in the annual cycle, so this lead is a difference "
            "in timing and no sign of an effect. `drivers` tests for one."
        )
    return warnings


def surrogate_warnings(leads: pd.DataFrame, surrogates: int) -> list[str]:
    held_back = (leads["p_value"] < 1.5 / (surrogates + 1)) & (leads["q_value"] > LEVEL)
    if not held_back.any():
        return []
    return [
        f"{plural(held_back.sum(), 'region')} beat all {surrogates:,} surrogates, which is too few "
        f"to tell from chance among {len(leads):,} regions. Raise --surrogates."
    ]
