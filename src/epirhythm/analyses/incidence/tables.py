"""The table of rates, and which of its rows clearly differ."""

import numpy as np
import pandas as pd

from epirhythm.analyses.incidence.exposure import Exposure
from epirhythm.analyses.incidence.flags import Reason, rate_flags
from epirhythm.analyses.incidence.strata import Strata, group_labels, with_totals
from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.rates.age_groups import merged
from epirhythm.methods.rates.intervals import (
    exact_rate,
    rate_ratio,
    standardised_rate,
    uncertain_rate,
)
from epirhythm.methods.rates.suppressed import SuppressedCases
from epirhythm.reading.side_tables.population import SEXES


def rate_table(
    names: list[str],
    strata: Strata,
    standard: tuple[Ints, Floats] | None,
    hidden: SuppressedCases | None,
    all_regions_known: bool,
) -> pd.DataFrame:
    """A row for each of `names`, sex and age group. `standard` has its groups and their sizes.

    `hidden` are the suppressed cases of each of `names`. They go with counts, so with no strata.
    """
    cases, person_years = (part[: len(names)] for part in with_totals(strata, all_regions_known))
    labels = group_labels(strata.starts, strata.top) if len(strata.starts) > 1 else []
    counts, time = (
        np.concatenate([array.sum(axis=2, keepdims=True), array[..., : len(labels)]], axis=2)
        for array in (cases, person_years)
    )
    adjusted = np.full((3, *counts.shape), np.nan)
    if standard is not None:
        known, years = (
            merged(array, strata.starts, standard[0]) for array in (cases[..., :-1], person_years)
        )
        # Cases of unknown age are taken to be like the others; with no other there is no rate.
        aged = known.sum(axis=2)
        scale = np.where(
            aged < counts[..., 0], counts[..., 0] / np.where(aged > 0, aged, np.nan), 1
        )
        adjusted[..., 0] = np.array(standardised_rate(known, years, standard[1])) * scale
    axes = [names, ["all", *SEXES][: counts.shape[1]], ["all", *labels]]
    table = pd.MultiIndex.from_product(axes, names=["region", "sex", "age"]).to_frame(index=False)
    crude, variance = exact_rate(counts, time), np.zeros(counts.shape)
    if hidden is not None:
        counts, least, most = (
            counts + more[:, None, None] for more in (hidden.mean, hidden.least, hidden.most)
        )
        variance = hidden.variance[:, None, None]
        crude = uncertain_rate(counts, variance, least, most, time)
    whole = counts if hidden is None else counts.round()
    table["cases"], table["person_years"] = whole.ravel().astype(np.int64), time.ravel()
    for name, values in (("rate", crude), ("standardised_rate", adjusted)):
        for end, value in zip(("", "_low", "_high"), values, strict=True):
            table[name + end] = value.ravel()
    if hidden is not None:
        table["suppressed_cases"] = hidden.mean.round()
    return table.assign(flag=rate_flags(whole, variance, time))


def with_lacking(table: pd.DataFrame, exposure: Exposure, lacking: list[str]) -> pd.DataFrame:
    """Add the cases of the regions that have no population."""
    if not lacking:
        return table
    more = 0 if exposure.hidden is None else exposure.hidden.mean.round()
    totals = dict(
        zip(exposure.panel.regions, np.nansum(exposure.panel.counts, 0) + more, strict=True)
    )
    cases = [int(totals[name]) for name in lacking]
    rows = {"region": lacking, "cases": cases, "sex": "all", "age": "all"}
    return pd.concat(
        [table, pd.DataFrame(rows | {"flag": Reason.NO_POPULATION})], ignore_index=True
    )


def overall_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows for both sexes and all ages that have a rate, the whole first."""
    return table[(table["sex"] == "all") & (table["age"] == "all") & table["rate"].notna()]


def compared(table: pd.DataFrame) -> str:
    """The column by which regions are compared: the standardised rate if all have one."""
    return "standardised_rate" if overall_rows(table)["standardised_rate"].notna().all() else "rate"


def extremes(rows: pd.DataFrame, column: str) -> list[pd.Series]:
    """The highest and the lowest row, if picking them among so many cannot explain the gap."""
    sound = rows[rows["flag"].isna()].sort_values(column)
    if len(sound) < 2:
        return []
    pair = sound.iloc[[-1, 0]]
    # Standardised and estimated rates are tested as the Poisson counts that would be as precise.
    width = np.log(pair[f"{column}_high"] / pair[f"{column}_low"]).to_numpy()
    _, low, high = exact_rate(pair["cases"].to_numpy(), np.ones(2))
    crude = np.log(high / low)
    cases = pair["cases"].to_numpy() * np.minimum(crude / width, 1) ** 2
    pairs = len(rows) * (len(rows) - 1) / 2
    least = rate_ratio(cases, cases / pair[column].to_numpy(), 0.05 / pairs)[1]
    return [pair.iloc[0], pair.iloc[1]] if least > 1 else []


def extreme_regions(table: pd.DataFrame) -> list[pd.Series]:
    """The regions with the highest and the lowest rate, if they clearly differ."""
    return extremes(overall_rows(table)[1:], compared(table))
