"""The tables of suggestions, of changes and of the cleaned counts."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from epirhythm.analyses.outbreaks.flags import Reason, change_flags, window_flag
from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.panel import Panel
from epirhythm.methods.outbreaks.scan import Window

_SUGGESTION = ["region", "first", "last", "cases", "expected", "p_value", "q_value", "name", "flag"]


def suggestion_table(panel: Panel, found: Iterable[tuple[int, Window]]) -> pd.DataFrame:
    """A row for each suggested outbreak: those without a flag first, then by their excess."""
    periods, rows = panel.periods, []
    starts, ends = periods.starts, periods.ends
    for column, w in found:
        region, last = panel.regions[column], w.rows.stop - 1
        name = f"{region}:{'..'.join(dict.fromkeys(map(periods.label, (w.start, last))))}"
        evidence = w.cases, w.expected, w.p_value, w.q_value
        rows.append((region, starts[w.start], ends[last], *evidence, name, window_flag(w)))
    order = [None, Reason.LULL, Reason.CHANCE]
    rows.sort(key=lambda row: (order.index(row[-1]), row[4] - row[3]))
    return pd.DataFrame(rows, columns=_SUGGESTION)


def change_table(panel: Panel, counts: Floats, named: Bools, sides: Ints) -> pd.DataFrame:
    """A row for each count that was named. `counts` are the new ones."""
    columns, rows = np.nonzero(named.T)
    original, cases = panel.counts[rows, columns], counts[rows, columns]
    return pd.DataFrame(
        {
            "region": pd.Index(panel.regions)[columns],
            "date": panel.periods.starts[rows],
            "original": original,
            "cases": cases,
            "action": np.where(np.isnan(cases), "masked", "replaced"),
            "flag": change_flags(original, cases, sides[rows, columns]),
        }
    )


def cleaned_table(cleaned: Panel) -> pd.DataFrame:
    """The complete counts, and whatever else `read` needs to give them back as they are."""
    blank = np.where(cleaned.partial, np.nan, 0)
    usable = replace(
        cleaned,
        counts=cleaned.complete,
        partial=np.array(False),
        suppressed_low=cleaned.suppressed_low + blank,
        suppressed_high=cleaned.suppressed_high + blank,
    )
    return usable.to_frame(marks=True).drop(columns=["partial", "rates"], errors="ignore")
