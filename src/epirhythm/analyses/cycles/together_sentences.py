"""What the panel shows as a whole, whether seasons alternate, and what could have been found."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.together import CANNOT_SAY
from epirhythm.core.text import chance, plural
from epirhythm.methods.cycles.alternation import FEWEST_SEASONS
from epirhythm.methods.cycles.rotations import FEWEST_REGIONS, ROTATIONS
from epirhythm.methods.significance import LEVEL

Frames = Mapping[str, pd.DataFrame]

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


def shared_row(frames: Frames, era: str, test: str) -> "pd.Series[Any]":
    table = frames["shared_cycles"]
    return table[(table["era"] == era) & (table["test"] == test)].iloc[0]


def shared_cycle(row: "pd.Series[Any]") -> str:
    """A clause on the cycle of the regions together; empty if they have none."""
    if np.isnan(row["period_years"]):
        return ""
    regions, p = f"taken together, the {row['regions']:,} regions", chance(row["p_value"])
    if row["flag"]:
        return (
            f"{regions} show signs of a cycle near {row['period_years']:.1f} years ({p}) "
            f"that is not safe to quote ({row['flag']})"
        )
    ends = f"{row['period_years_low']:.2f} to {row['period_years_high']:.2f}"
    interval = f"95% interval {ends}" if row["in_step"] else f"the peak covers {ends}"
    return (
        f"{regions} share a cycle of {row['period_years']:.2f} years ({interval}; {p})"
        f"{', though not in step' * (not row['in_step'])}"
    )


def alternation(frames: Frames, era: str) -> tuple[str, bool]:
    """A clause on high and low seasons, and whether it says that they alternate."""
    row, table = shared_row(frames, era, "alternation"), frames["alternation"]
    table = table[table["era"] == era]
    tested = table.dropna(subset="p_value")
    if tested.empty:
        return (
            f"{CANNOT_SAY} whether high and low seasons alternate: that needs {FEWEST_SEASONS} "
            f"whole seasons, each next to another, and there are {table['seasons'].max()}"
        ), False
    sure, p = tested[(tested["q_value"] <= LEVEL) & (tested["flag"] == "")], chance(row["p_value"])
    if row["p_value"] <= LEVEL and not row["flag"]:
        return (
            f"high and low seasons alternate in the {row['regions']:,} regions taken together "
            f"({p}), and clearly in {len(sure) or 'none'} of them alone; "
            f"{_ratio(row['ratio'])}"
        ), True
    if len(sure):
        where = f"in {len(sure):,} of {plural(len(tested), 'region')}"
        if len(sure) == 1:
            where = f"in {sure['region'].iloc[0]} " * (len(table) > 1)
            where += f"({chance(sure['p_value'].iloc[0])})"
        return f"high and low seasons alternate {where}; {_ratio(sure['ratio'].median())}", True
    if row["p_value"] <= LEVEL:
        return (
            f"there are signs that high and low seasons alternate ({p}), not safe to quote "
            f"({row['flag']})"
        ), False
    return "high and low seasons do not clearly alternate", False


def too_few_regions(row: "pd.Series[Any]") -> str:
    if not 1 < row["regions"] < FEWEST_REGIONS:
        return ""
    return f"{CANNOT_SAY} whether the regions share a cycle: that needs {FEWEST_REGIONS} of them"


def could_have_been_found(frames: Frames, era: str, several: bool) -> str:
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
