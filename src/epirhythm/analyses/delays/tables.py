"""The tables of delays and of corrected counts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epirhythm.analyses.delays.flags import EXCLUDED, FEWEST_SHOWN, TOO_FEW, count_flags, delay_flag
from epirhythm.core.arrays import STRINGS, Ints
from epirhythm.core.case_dates import reported_within
from epirhythm.core.periods import Periods
from epirhythm.methods.reporting.correction import Corrected, Corrector
from epirhythm.methods.reporting.dated import Dated
from epirhythm.methods.reporting.quantiles import delay_quantiles

_LEVELS = {"median_days": 0.5, "p95_days": 0.95}
_COLUMNS = [f"{name}{end}" for name in _LEVELS for end in ("", "_low", "_high")]


def _describe(delays: Ints, waits: Ints) -> dict[str, object]:
    if delays.size < FEWEST_SHOWN:
        return {"cases": delays.size, "flag": TOO_FEW}
    row = dict(zip(_COLUMNS, delay_quantiles(delays, waits, _LEVELS.values()), strict=True))
    flag = delay_flag(row, waits)
    return {"cases": delays.size, **row, "longest_days": delays.max(), "flag": flag}


def delay_table(cases: Dated, names: list[str], as_of: np.datetime64) -> pd.DataFrame:
    """A row for each region and year of onset, and for all years. `names[0]` is the whole list."""
    rows = []
    for name, part in zip(names, [cases, *cases.by_region(len(names) - 1)], strict=False):
        delays, waits = part.delays, (as_of - part.onsets).astype(np.int64)
        years = part.onsets.astype("datetime64[Y]")
        rows.append({"region": name, "year": "all", **_describe(delays, waits)})
        for year in np.unique(years):
            kept = years == year
            rows.append({"region": name, "year": str(year), **_describe(delays[kept], waits[kept])})
    return pd.DataFrame(
        rows, columns=["region", "year", "cases", *_COLUMNS, "longest_days", "flag"]
    )


def distribution_table(cases: Dated, as_of: np.datetime64) -> pd.DataFrame:
    """A row for each delay that occurs."""
    seen = np.bincount(cases.delays)
    within = reported_within(cases.delays, (as_of - cases.onsets).astype(np.int64))
    days = np.flatnonzero(seen)
    shares = np.diff(within, prepend=0)
    return pd.DataFrame(
        {"days": days, "cases": seen[days], "share": shares[days], "share_within": within[days]}
    )


def nowcast_table(
    by_region: Mapping[str, Corrected], corrector: Corrector, periods: Periods
) -> pd.DataFrame:
    """A row for each region and period. Those of excluded periods have no numbers."""
    tables = [
        pd.DataFrame(
            {
                "region": region,
                "date": periods.starts,
                "reported": counts.reported,
                "back_calculated": 0.0
                if counts.back_calculated is None
                else counts.back_calculated.round(2),
                "share_reported": counts.share.round(4),
                "estimate": counts.bounds[1],
                "estimate_low": counts.bounds[0],
                "estimate_high": counts.bounds[2],
                "flag": pd.array(count_flags(counts, corrector), dtype=STRINGS),
            }
        )
        for region, counts in by_region.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    numbers = table.columns.drop(["region", "date", "flag"])
    return table.assign(**{name: table[name].mask(table["flag"] == EXCLUDED) for name in numbers})
