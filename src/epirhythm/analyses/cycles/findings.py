"""What the tables of `cycles` show in one era, as values for `sentences.py` to word."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import pandas as pd

from epirhythm.analyses.cycles.tables import Frames, established, unflagged
from epirhythm.methods.significance import LEVEL


class Verdict(Enum):
    """The outcome of a test. What is `DOUBTFUL` passed it, but is flagged."""

    UNTESTED = auto()
    NOTHING = auto()
    DOUBTFUL = auto()
    FOUND = auto()


@dataclass(frozen=True)
class Finding:
    """A verdict on the regions together with its row of `shared_cycles`, and one on single regions
    with the rows of those that were `tested` and of those that are `clear`.
    """

    together: Verdict
    row: Any
    alone: Verdict
    tested: pd.DataFrame
    clear: pd.DataFrame


def long_cycle(frames: Frames, rows: pd.DataFrame, era: str) -> Finding:
    """Judge the cycle in the spectrum. `rows` are the era's tested rows of the main table."""
    clear, row = established(rows), _shared_row(frames, era, "spectrum")
    signs = (rows["long_period_years"].notna() & (rows["long_q_value"] <= LEVEL)).any()
    alone = Verdict.FOUND if len(clear) else Verdict.DOUBTFUL if signs else Verdict.NOTHING
    together = Verdict.UNTESTED if row is None else _verdict(row, pd.notna(row["period_years"]))
    return Finding(together, row, alone, rows, clear)


def alternation(frames: Frames, era: str) -> Finding:
    """Judge whether high and low seasons alternate."""
    table, row = frames["alternation"], _shared_row(frames, era, "alternation")
    tested = table[(table["era"] == era) & table["p_value"].notna()]
    clear = tested[(tested["q_value"] <= LEVEL) & unflagged(tested)]
    alone = Verdict.FOUND if len(clear) else Verdict.NOTHING if len(tested) else Verdict.UNTESTED
    return Finding(_verdict(row, row["p_value"] <= LEVEL), row, alone, tested, clear)


def _shared_row(frames: Frames, era: str, test: str) -> Any:
    if (table := frames.get("shared_cycles")) is None:
        return None
    return table[(table["era"] == era) & (table["test"] == test)].iloc[0]


def _verdict(row: Any, passed: bool) -> Verdict:
    if not passed:
        return Verdict.UNTESTED if pd.isna(row["p_value"]) else Verdict.NOTHING
    return Verdict.DOUBTFUL if row["flags"] else Verdict.FOUND
