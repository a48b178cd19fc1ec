"""The distribution of delays, and its median and 95th percentile with their intervals."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.dated import Dated
from epirhythm.core.reporting import reported_within

FEWEST_SHOWN = 5
"""With fewer cases, a median would be little more than one person's delay."""
_LEVELS = {"median_days": 0.5, "p95_days": 0.95}
_COLUMNS = [f"{name}{end}" for name in _LEVELS for end in ("", "_low", "_high")]


def quantile_with_interval(within: Floats, size: int, level: float) -> tuple[float, float, float]:
    """The first delay at which `within` reaches `level`, and a 95% interval from order statistics.

    The upper end is NaN when `size` cases are too few to give one.
    """
    low, high = _ranks(size, level)
    found = np.searchsorted(within, np.array([level, low / size, high / size]) - 1e-9)
    return float(found[0]), float(found[1]), float(found[2]) if high <= size else np.nan


@cache
def _ranks(size: int, level: float) -> tuple[int, int]:
    low, high = np.asarray(stats.binom.ppf([0.025, 0.975], size, level))
    return int(low), int(high) + 1


def _describe(delays: Ints, waits: Ints) -> dict[str, object]:
    if delays.size < FEWEST_SHOWN:
        return {"cases": delays.size, "flag": f"fewer than {FEWEST_SHOWN} cases"}
    within = reported_within(delays, waits)
    # Kish's effective size: delays that truncation has thinned stand for more than one case each.
    shares, seen = np.diff(within, prepend=0), np.bincount(delays)
    size = max(round(1 / float((shares**2 / np.maximum(seen, 1)).sum())), 1)
    values = [v for level in _LEVELS.values() for v in quantile_with_interval(within, size, level)]
    flag = "few cases" if np.isnan(values).any() else ""
    if values[3] > np.quantile(waits, 0.9) / 2:
        flag = "too recent for long delays to show"
    row = dict(zip(_COLUMNS, values, strict=True))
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
