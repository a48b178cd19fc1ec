"""The tables of `cycles` that have a row, or a few, for each region."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.flags import BY_CHANCE
from epirhythm.core.arrays import Floats
from epirhythm.methods.cycles.find_cycle import Cycle, Method
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.spectral import spectra
from epirhythm.methods.spectral.preparation import unbroken
from epirhythm.methods.spectral.series import Series
from epirhythm.methods.spectral.unit_roots import unit_root_tests
from epirhythm.record.eras import Era

Cycles = Mapping[tuple[str, str], Cycle]
"""By region and era."""

PERIOD_COLUMNS = ["long_period_years", "long_period_years_low", "long_period_years_high"]
_COLUMNS = [
    *("region", "era", *PERIOD_COLUMNS, "long_p_value", "long_q_value", "dominant"),
    *("annual_share", "half_year_share", "long_share", "annual_p_value", "parzen_period_years"),
    *("first_date", "last_date", "filled", "log_offset", "flag"),
]
_CHANGE_COLUMNS = [
    *("region", "era_before", "era", "change_years", "change_years_low", "change_years_high"),
    *("p_value", "q_value", "flag"),
]
_ROOT_COLUMNS = [
    *("test", "null_hypothesis", "statistic", "lags", "p_value", "p_value_bound", "verdict"),
]
_WANDERS = "the series wanders without returning to a level (a unit root)"
_STAYS = "the series varies around a fixed level (stationary)"
# Unit-root p-values come from tables and fitted curves, which say nothing precise beyond these.
_LOWEST, _HIGHEST = 0.001, 0.99


def cycle_table(regions: Sequence[str], eras: Sequence[Era], cycles: Cycles) -> pd.DataFrame:
    rows = [
        {"region": region, "era": era.name}
        | (
            _cycle_row(era.series[region], cycles[region, era.name])
            if region in era.series
            else {"flag": f"left out: {era.skipped[region]}"}
        )
        for region in regions
        for era in eras
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"filled": "Int64"})
    table["long_q_value"] = table.groupby("era")["long_p_value"].transform(q_values)
    lucky = table["long_period_years"].notna() & (table["long_q_value"] > LEVEL)
    table.loc[lucky, "flag"] = (BY_CHANCE + "; " + table.loc[lucky, "flag"]).str.removesuffix("; ")
    return table


def established(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the main table whose long period can be quoted."""
    return table[table["long_period_years"].notna() & (table["flag"] == "")]


def _cycle_row(series: Series, cycle: Cycle) -> dict[str, Any]:
    first, last = series.periods[:1].starts[0], series.periods[-1:].starts[0]
    return dict(zip(PERIOD_COLUMNS, (cycle.period, *cycle.interval), strict=True)) | {
        "long_p_value": cycle.p_value,
        "dominant": cycle.dominant,
        "annual_share": cycle.annual_share,
        "half_year_share": cycle.half_year_share,
        "long_share": cycle.long_share,
        "annual_p_value": cycle.annual_p_value,
        "parzen_period_years": cycle.parzen_period,
        "first_date": first,
        "last_date": last,
        "filled": series.filled,
        "log_offset": series.offset,
        "flag": "; ".join(cycle.flags + ["almost all zeros"] * cycle.nearly_empty),
    }


def change_table(table: pd.DataFrame, eras: Sequence[Era], cycles: Cycles) -> pd.DataFrame:
    """The change of period from each era to the next, where a region has one in both."""
    flags = dict(zip(zip(table["region"], table["era"], strict=True), table["flag"], strict=True))
    rows = []
    for region in table["region"].unique():
        for earlier, later in pairwise(era.name for era in eras):
            before, after = cycles.get((region, earlier)), cycles.get((region, later))
            if before is None or after is None or np.isnan(change := after.period - before.period):
                continue
            low = high = p_value = np.nan
            if before.quantiles.size:
                changes = np.subtract.outer(after.quantiles, before.quantiles)
                low, high = np.quantile(changes, [0.025, 0.975])
                longer = np.mean(changes > 0)
                p_value = max(2 * min(longer, 1 - longer), 0.001)
                low, high = min(low, change), max(high, change)
            flag = "a period is flagged" if flags[region, earlier] or flags[region, later] else ""
            rows.append([region, earlier, later, change, low, high, p_value, np.nan, flag])
    changed = pd.DataFrame(rows, columns=_CHANGE_COLUMNS)
    changed["q_value"] = changed.groupby("era")["p_value"].transform(q_values)
    return changed


def fisher_table(cycles: Cycles) -> pd.DataFrame:
    rows = [
        {"region": region, "era": era, "rank": rank} | asdict(ordinate)
        for (region, era), cycle in cycles.items()
        for rank, ordinate in enumerate(cycle.ordinates, 1)
    ]
    return pd.DataFrame(rows, columns=["region", "era", "rank", "period_years", "g", "p_value"])


def table_frequencies(per_year: float) -> Floats:
    """Every 0.025 cycles a year, past the half-year cycle if the steps allow."""
    return np.arange(1, int(40 * min(2.25, per_year / 2)) + 1) / 40


def spectrum_rows(series: Series, method: Method, frequencies: Floats) -> pd.DataFrame:
    """The detrended spectrum at each truncation, and the deseasonalised one at the middle one."""
    size, per_year = series.values.size, series.per_year
    detrended = method.preparation.detrended(series.values, per_year)
    deseasonalised = method.preparation.deseasonalised(series.values, per_year)
    wanted = [("detrended", detrended, lags) for lags in method.lags(size, per_year)]
    wanted.append(("deseasonalised", deseasonalised, method.middle_lags(size, per_year)))
    names, truncations, curves = [], [], []
    for name, values, lags in wanted:
        density = spectra.parzen_density(values, per_year, lags, frequencies)
        density /= series.observed_share
        freedom = spectra.parzen_freedom(size, lags) * series.observed_share
        curves.append([density, *spectra.density_band(density, freedom)])
        names.append(name)
        truncations.append(round(lags / per_year, 2))
    density, low, high = np.concatenate(curves, axis=1)
    return pd.DataFrame(
        {
            "series": np.repeat(names, frequencies.size),
            "truncation_years": np.repeat(truncations, frequencies.size),
            "frequency_per_year": np.tile(frequencies, len(wanted)),
            "period_years": np.tile(1 / frequencies, len(wanted)),
            "density": density,
            "density_low": low,
            "density_high": high,
        }
    )


def autocorrelation_rows(series: Series, method: Method) -> pd.DataFrame:
    """Lags up to a third of the series or 8 years; for daily data, every seventh."""
    detrended = method.preparation.detrended(series.values, series.per_year)
    most = min(detrended.size // 3, round(8 * series.per_year))
    covariance = spectra.autocovariance(detrended, most)
    lags = np.arange(0, most + 1, max(round(series.per_year / 52), 1))
    return pd.DataFrame(
        {
            "lag": lags,
            "lag_years": lags / series.per_year,
            "autocorrelation": covariance[lags] / covariance[0],
        }
    )


def unit_root_rows(series: Floats) -> list[dict[str, Any]]:
    rows = []
    for name, stationary, statistic, lags, p_value in unit_root_tests(series):
        verdict = "rejected" if p_value <= LEVEL else "not rejected"
        rows.append(
            {
                "test": name,
                "null_hypothesis": _STAYS if stationary else _WANDERS,
                "statistic": statistic,
                "lags": lags,
                "p_value": float(np.clip(p_value, _LOWEST, _HIGHEST)),
                "p_value_bound": "below" * int(p_value < _LOWEST)
                + "above" * int(p_value > _HIGHEST),
                "verdict": "not computable" if np.isnan(p_value) else verdict,
            }
        )
    return rows


def labelled(frame: pd.DataFrame, region: str, era: str) -> pd.DataFrame:
    frame.insert(0, "era", era)
    frame.insert(0, "region", region)
    return frame


def detail_tables(era: str, series: Series, method: Method) -> dict[str, pd.DataFrame]:
    """One region's rows, in one era, of the tables that are kept to the largest regions."""
    roots = []
    if (values := unbroken(series)) is not None:
        roots = unit_root_rows(method.preparation.detrended(values, series.per_year))
    tables = {
        "spectra": spectrum_rows(series, method, table_frequencies(series.per_year)),
        "autocorrelation": autocorrelation_rows(series, method),
        "unit_roots": pd.DataFrame(roots, columns=_ROOT_COLUMNS),
    }
    return {name: labelled(table, series.region, era) for name, table in tables.items()}


def stacked(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
