"""The table of rates."""

import numpy as np
import pandas as pd

from epirhythm.analyses.incidence.exposure import Watch
from epirhythm.analyses.incidence.flags import NO_POPULATION, rate_flags
from epirhythm.analyses.incidence.strata import Strata, group_labels
from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.rates.age_groups import merged
from epirhythm.methods.rates.intervals import exact_rate, standardised_rate, uncertain_rate
from epirhythm.methods.rates.suppressed import Hidden
from epirhythm.reading.side_tables.population import SEXES


def rate_table(
    names: list[str],
    cases: Floats,
    person_years: Floats,
    strata: Strata,
    standard: tuple[Ints, Floats] | None,
    hidden: Hidden | None,
) -> pd.DataFrame:
    """A row for each of `names`, sex and age group. `standard` has its groups and their sizes.

    `hidden` are the suppressed cases of each of `names`. They go with counts, so with no strata.
    """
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


def with_lacking(table: pd.DataFrame, watch: Watch, lacking: list[str]) -> pd.DataFrame:
    """Add the cases of the regions that have no population."""
    if not lacking:
        return table
    more = 0 if watch.hidden is None else watch.hidden.mean.round()
    totals = dict(zip(watch.panel.regions, np.nansum(watch.panel.counts, 0) + more, strict=True))
    rows = pd.DataFrame({"region": lacking, "cases": [int(totals[name]) for name in lacking]})
    return pd.concat(
        [table, rows.assign(sex="all", age="all", flag=NO_POPULATION)], ignore_index=True
    )
