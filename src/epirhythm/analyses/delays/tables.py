"""The tables of delays and of corrected counts."""

import numpy as np
import pandas as pd

from epirhythm.analyses.delays.flags import FEWEST_SHOWN, Reason, count_flags, delay_flag
from epirhythm.core.arrays import Ints
from epirhythm.core.case_dates import reported_within
from epirhythm.methods.reporting.dated import Dated
from epirhythm.methods.reporting.quantiles import delay_quantiles
from epirhythm.record.snapshot import Nowcast

_LEVELS = {"median_days": 0.5, "p95_days": 0.95}
_COLUMNS = [f"{name}{end}" for name in _LEVELS for end in ("", "_low", "_high")]


def _delay_row(delays: Ints, waits: Ints) -> dict[str, object]:
    if delays.size < FEWEST_SHOWN:
        return {"cases": delays.size, "flag": Reason.TOO_FEW}
    row = dict(zip(_COLUMNS, delay_quantiles(delays, waits, _LEVELS.values()), strict=True))
    flag = delay_flag(row, waits)
    return {"cases": delays.size, **row, "longest_days": delays.max(), "flag": flag}


def delay_table(cases: Dated, names: list[str], as_of: np.datetime64) -> pd.DataFrame:
    """A row for each region and year of onset, and for all years. `names[0]` is the whole list."""
    rows = []
    for name, part in zip(names, [cases, *cases.by_region(len(names) - 1)], strict=False):
        delays, waits = part.delays, (as_of - part.onsets).astype(np.int64)
        years = part.onsets.astype("datetime64[Y]")
        by_year = {str(year): years == year for year in np.unique(years)}
        for year, kept in {"all": slice(None), **by_year}.items():
            rows.append({"region": name, "year": year, **_delay_row(delays[kept], waits[kept])})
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


def nowcast_table(corrected: Nowcast, names: list[str]) -> pd.DataFrame:
    """A row for each region and period. Those of excluded periods have no numbers."""
    tables = [
        pd.DataFrame(
            {
                "region": region,
                "date": corrected.periods.starts,
                "reported": counts.reported,
                "back_calculated": 0.0
                if counts.back_calculated is None
                else counts.back_calculated.round(2),
                "share_reported": counts.share.round(4),
                "estimate": counts.bounds[1],
                "estimate_low": counts.bounds[0],
                "estimate_high": counts.bounds[2],
                "flag": count_flags(counts, corrected.corrector),
            }
        )
        for region, counts in zip(names, [corrected.total, *corrected.regions], strict=True)
    ]
    table = pd.concat(tables, ignore_index=True)
    numbers = table.columns.drop(["region", "date", "flag"])
    excluded = np.tile(corrected.corrector.excluded, len(names))
    return table.assign(**{name: table[name].mask(excluded) for name in numbers})


def extremes(rows: pd.DataFrame) -> list[pd.Series]:
    """The rows with the shortest and longest median, if picking among so many cannot explain it."""
    sound = rows[rows["flag"].isna()].sort_values(["median_days", "cases"])
    if len(sound) < 2:
        return []
    fast, slow = sound.iloc[0], sound.iloc[-1]
    above = max(fast["median_days_high"] - fast["median_days"], 0.5)
    below = max(slow["median_days"] - slow["median_days_low"], 0.5)
    margin = np.sqrt(1 + np.log(len(sound) / 2) / 2) * (above + below)
    return [fast, slow] if slow["median_days"] - fast["median_days"] > margin else []
