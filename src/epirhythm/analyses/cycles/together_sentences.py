"""What the panel shows as a whole, whether seasons alternate, and what could have been found."""

from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.findings import Finding, Verdict
from epirhythm.analyses.cycles.flags import CANNOT_SAY, WORDING
from epirhythm.analyses.cycles.tables import Frames
from epirhythm.core.flags import worded
from epirhythm.core.text import chance, plural
from epirhythm.methods.cycles.alternation import FEWEST_SEASONS
from epirhythm.methods.cycles.rotations import FEWEST_REGIONS, ROTATIONS

_PLAINEST_PERIOD = 3
_TOO_LARGE = 10

METHOD = (
    " The regions were tested together in two ways, with an allowance for both: their "
    "standardised mean as one series, for a peak or a sinusoid, against red noise and against its "
    "years shuffled, "
    "and the summed periodogram of their differences from it "
    f"against {ROTATIONS:,} random rotations, which keep the correlation between regions. "
    "Alternation of high and low seasons was tested on the detrended logs of their totals, against "
    "independent seasons."
)


def shared_cycle(row: "pd.Series[Any]") -> str:
    """A clause on the cycle of the regions together."""
    regions, p = f"taken together, the {row['regions']:,} regions", chance(row["p_value"])
    if row["flags"]:
        return (
            f"{regions} show signs of a cycle near {row['period_years']:.1f} years ({p}) "
            f"that is not safe to quote ({worded(row['flags'], WORDING)})"
        )
    ends = f"{row['period_years_low']:.2f} to {row['period_years_high']:.2f}"
    interval = f"95% interval {ends}" if row["in_step"] else f"the peak covers {ends}"
    return (
        f"{regions} share a cycle of {row['period_years']:.2f} years ({interval}; {p})"
        f"{', though not in step' * (not row['in_step'])}"
    )


def alternation(found: Finding, seasons: "pd.Series[int]") -> str:
    """A clause on high and low seasons. `seasons` are those that each region has."""
    row, clear, p = found.row, found.clear, chance(found.row["p_value"])
    if found.alone is Verdict.UNTESTED:
        return (
            f"{CANNOT_SAY} whether high and low seasons alternate: that needs {FEWEST_SEASONS} "
            f"whole seasons, each next to another, and there are {seasons.max()}"
        )
    if found.together is Verdict.FOUND:
        return (
            f"high and low seasons alternate in the {row['regions']:,} regions taken together "
            f"({p}), and clearly in {len(clear) or 'none'} of them alone; {_ratio(row['ratio'])}"
        )
    if found.alone is Verdict.FOUND:
        where = f"in {len(clear):,} of {plural(len(found.tested), 'region')}"
        if len(clear) == 1:
            where = f"in {clear['region'].iloc[0]} " * (len(seasons) > 1)
            where += f"({chance(clear['p_value'].iloc[0])})"
        return f"high and low seasons alternate {where}; {_ratio(clear['ratio'].median())}"
    if found.together is Verdict.DOUBTFUL:
        return (
            f"there are signs that high and low seasons alternate ({p}), not safe to quote "
            f"({worded(row['flags'], WORDING)})"
        )
    return "high and low seasons do not clearly alternate"


def too_few_regions(row: "pd.Series[Any]") -> str:
    if not 1 < row["regions"] < FEWEST_REGIONS:
        return ""
    return f"{CANNOT_SAY} whether the regions share a cycle: that needs {FEWEST_REGIONS} of them"


def limit(frames: Frames, era: str, several: bool) -> str:
    """A clause on the weakest cycle that would have been found; empty if one was."""
    table = frames["detectable_cycles"]
    if (table := table[table["era"] == era]).empty:
        return ""
    distance = (table["period_years"] - _PLAINEST_PERIOD).abs()
    rows = table.iloc[np.lexsort([distance, table["test"] == "alone"])]
    cycle = f"a regular {rows['period_years'].iloc[0]:g}-year cycle"
    if (within := rows[rows["ratio"] <= _TOO_LARGE]).empty:
        return (
            "the record is too short or too noisy to rule one out: "
            f"even {cycle} with peaks {_TOO_LARGE} "
            "times its troughs could have been missed"
        )
    row = within.iloc[0]
    ratio = np.ceil(10 * row["ratio"]) / 10
    where = f" in {row['region']}" if row["region"] else " in the regions together"
    return (
        f"a regular {row['period_years']:g}-year cycle with peaks {ratio:.1f} "
        f"times its troughs would have been found{where * several} 9 times in 10; a weaker or an "
        "irregular one could have been missed"
    )


def _ratio(ratio: float) -> str:
    return f"successive seasons typically differ {ratio:.{1 + (ratio < 1.1)}f}-fold"
