"""The tables of `cycles` that have a row, or a few, for each region."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.flags import WORDING, Reason
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import stacked
from epirhythm.core.errors import InputError
from epirhythm.core.flags import Flag, flags_where, worded
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, name_key
from epirhythm.methods.cycles.find_cycle import Cycle, Method
from epirhythm.methods.rates.age_groups import mean_age
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.spectral import spectra
from epirhythm.methods.spectral.series import Series
from epirhythm.methods.spectral.unit_roots import UnitRootTest, unit_root_tests
from epirhythm.methods.spectral.usable import longest_run
from epirhythm.methods.transmission.equilibrium import formula_period
from epirhythm.reading.side_tables.cases_by_age import AgeTable

Frames = Mapping[str, pd.DataFrame]
"""The tables by name. Those that sentences read hold `Flags` in the column `flags`."""
Cycles = Mapping[tuple[str, str], Cycle]
"""By region and era."""

ATTRIBUTE = "age_at_infection"
PERIOD_COLUMNS = ["long_period_years", "long_period_years_low", "long_period_years_high"]
_COLUMNS = [
    *("region", "era", *PERIOD_COLUMNS, "long_p_value", "long_q_value", "dominant"),
    *("annual_share", "half_year_share", "long_share", "annual_p_value", "parzen_period_years"),
    *("first_date", "last_date", "filled", "log_offset", "flags"),
]
_CHANGE_COLUMNS = [
    *("region", "era_before", "era", "change_years", "change_years_low", "change_years_high"),
    *("p_value", "q_value", "flags"),
]
_ROOT_COLUMNS = [
    *("region", "era", "test", "null_hypothesis", "statistic", "lags"),
    *("p_value", "p_value_bound", "verdict"),
]
_WANDERS = "the series wanders without returning to a level (a unit root)"
_STAYS = "the series varies around a fixed level (stationary)"
# Unit-root p-values come from tables and fitted curves, which say nothing precise beyond these.
_LOWEST, _HIGHEST = 0.001, 0.99


def published(table: pd.DataFrame) -> pd.DataFrame:
    """The table as users get it, with its last column of flags in words."""
    if "flags" not in table:
        return table
    words = [worded(flags, WORDING) for flags in table["flags"]]
    return table.drop(columns="flags").assign(flag=pd.Series(words, table.index, dtype=str))


def unflagged(table: pd.DataFrame) -> "pd.Series[bool]":
    return ~table["flags"].astype(bool)


def established(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the main table whose long period can be quoted."""
    return table[table["long_period_years"].notna() & unflagged(table)]


def add_flag(table: pd.DataFrame, where: "pd.Series[bool]", reason: Reason) -> None:
    """Put a flag before the others in those rows."""
    rows = zip(where, table["flags"], strict=True)
    added = [(Flag(reason), *flags) if holds else flags for holds, flags in rows]
    table["flags"] = pd.Series(added, table.index, dtype=object)


def cycle_table(regions: Sequence[str], eras: Sequence[Era], cycles: Cycles) -> pd.DataFrame:
    rows = [
        {"region": region, "era": era.name}
        | (
            _cycle_row(era.series[region], cycles[region, era.name])
            if region in era.series
            else {"flags": (era.skipped[region],)}
        )
        for region in regions
        for era in eras
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"filled": "Int64"})
    table["long_q_value"] = table.groupby("era")["long_p_value"].transform(q_values)
    lucky = table["long_period_years"].notna() & (table["long_q_value"] > LEVEL)
    add_flag(table, lucky, Reason.BY_CHANCE)
    return table


def _cycle_row(series: Series, cycle: Cycle) -> dict[str, Any]:
    first, last = series.periods.calendar.starts(series.periods.numbers[[0, -1]])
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
        "flags": cycle.flags + flags_where({Reason.NEARLY_EMPTY: cycle.nearly_empty}),
    }


def change_table(table: pd.DataFrame, eras: Sequence[Era], cycles: Cycles) -> pd.DataFrame:
    """The change of period from each era to the next, where a region has one in both."""
    flags = table.set_index(["region", "era"])["flags"].to_dict()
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
            flag = flags_where(
                {Reason.PERIOD_FLAGGED: flags[region, earlier] + flags[region, later]}
            )
            rows.append([region, earlier, later, change, low, high, p_value, np.nan, flag])
    changed = pd.DataFrame(rows, columns=_CHANGE_COLUMNS)
    changed["q_value"] = changed.groupby("era")["p_value"].transform(q_values)
    return changed


def fisher_table(cycles: Cycles) -> pd.DataFrame:
    rows = [
        (region, era, rank, *ordinate)
        for (region, era), cycle in cycles.items()
        for rank, ordinate in enumerate(cycle.ordinates, 1)
    ]
    return pd.DataFrame(rows, columns=["region", "era", "rank", "period_years", "g", "p_value"])


def spectrum_columns(values: Floats, series: Series, lags: int, frequencies: Floats) -> Any:
    """The Parzen spectrum, with its 95% band, of `values` prepared from the series."""
    share = series.observed_share
    density = spectra.parzen_density(values, series.per_year, lags, frequencies) / share
    low, high = spectra.density_band(density, spectra.parzen_freedom(values.size, lags) * share)
    return {
        "truncation_years": round(lags / series.per_year, 2),
        "frequency_per_year": frequencies,
        "period_years": 1 / frequencies,
        "density": density,
        "density_low": low,
        "density_high": high,
    }


def autocorrelation_columns(series: Series, method: Method) -> dict[str, Any]:
    """Lags up to a third of the series or 8 years; for daily data, every seventh."""
    detrended = method.preparation.detrended(series.values, series.per_year)
    most = min(detrended.size // 3, round(8 * series.per_year))
    covariance = spectra.autocovariance(detrended, most)
    lags = np.arange(0, most + 1, max(round(series.per_year / 52), 1))
    correlation = covariance[lags] / covariance[0]
    return {"lag": lags, "lag_years": lags / series.per_year, "autocorrelation": correlation}


def detail_tables(items: Sequence[tuple[str, Series]], method: Method) -> dict[str, pd.DataFrame]:
    """The tables that are kept to the largest regions, for these series and their eras."""
    densities, correlations, roots = [], [], []
    for era, series in items:
        key = {"region": series.region, "era": era}
        densities += [key | columns for columns in _spectra(series, method)]
        correlations.append(key | autocorrelation_columns(series, method))
        if (values := longest_run(series)) is not None:
            tests = unit_root_tests(method.preparation.detrended(values, series.per_year))
            roots += [[series.region, era, *_unit_root_row(test)] for test in tests]
    return {
        "spectra": stacked(densities),
        "autocorrelation": stacked(correlations),
        "unit_roots": pd.DataFrame(roots, columns=_ROOT_COLUMNS),
    }


def _spectra(series: Series, method: Method) -> Iterator[dict[str, Any]]:
    """The detrended spectrum at each truncation, and the deseasonalised one at the middle one.

    They are given every 0.025 cycles a year, past the half-year cycle if the steps allow.
    """
    size, per_year = series.values.size, series.per_year
    frequencies = np.arange(1, int(40 * min(2.25, per_year / 2)) + 1) / 40
    values = method.preparation.detrended(series.values, per_year)
    for lags in method.lags(size, per_year):
        yield {"series": "detrended", **spectrum_columns(values, series, lags, frequencies)}
    values = method.preparation.deseasonalised(series.values, per_year)
    lags = method.middle_lags(size, per_year)
    yield {"series": "deseasonalised", **spectrum_columns(values, series, lags, frequencies)}


def _unit_root_row(test: UnitRootTest) -> list[Any]:
    name, stationary, statistic, lags, p_value = test
    verdict = "rejected" if p_value <= LEVEL else "not rejected"
    verdict = "not computable" if np.isnan(p_value) else verdict
    bound = "below" * (p_value < _LOWEST) + "above" * (p_value > _HIGHEST)
    hypothesis, shown = _STAYS if stationary else _WANDERS, np.clip(p_value, _LOWEST, _HIGHEST)
    return [name, hypothesis, statistic, lags, shown, bound, verdict]


def joined(parts: Sequence[Frames]) -> dict[str, pd.DataFrame]:
    """Put the tables of the same name one below another."""
    tables = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        alike = [part[name] for part in parts if name in part]
        tables[name] = pd.concat([one for one in alike if len(one)] or alike[:1], ignore_index=True)
    return tables


def prediction_table(
    panel: Panel, eras: Sequence[Era], table: pd.DataFrame, ages: AgeTable | None, days: float
) -> pd.DataFrame:
    """The paper's Table 1, a row for each region and era.

    Ages come from the years of `ages` that lie in the era. Ages without years, and the region
    attribute `age_at_infection`, belong to the first era. `days` are latent plus infectious.
    """
    known: dict[tuple[str, str], float] = {}
    if ages is None:
        given = pd.to_numeric(pd.Series(dict(panel.attributes[ATTRIBUTE])), errors="coerce")
        known = {(name_key(str(r)), eras[0].name): age for r, age in given.items() if age > 0}
    else:
        for era in eras if ages.dated else eras[:1]:
            years, steps = np.unique(np.floor(era.periods.middles), return_counts=True)
            for region, groups in ages.totals(years[steps > panel.calendar.per_year / 2]).items():
                for name in [region] if region else panel.regions:
                    known[name_key(name), era.name] = mean_age(*groups)
    rows = table[["region", "era", *PERIOD_COLUMNS, "flags"]].copy()
    keys = zip(rows["region"].map(name_key), rows["era"], strict=True)
    mean = np.array([known.get(key, np.nan) for key in keys])
    if np.isnan(mean).all():
        raise InputError(
            "No age at infection matches a region and year of the counts.",
            f"Give ages for {listing(panel.regions, 3)}, within {panel.periods}.",
        )
    rows.insert(2, ATTRIBUTE, mean)
    rows.insert(3, "predicted_period_years", formula_period(mean, days))
    return rows
