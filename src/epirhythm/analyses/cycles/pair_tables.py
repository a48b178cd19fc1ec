"""The tables of `cycles` that compare regions: coherency, synchrony and clustering."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles import tables
from epirhythm.analyses.cycles.flags import WORDING, Reason
from epirhythm.analyses.cycles.moran_tables import moran_tables
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles.find_cycle import Method, years_needed
from epirhythm.methods.significance import q_values
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.synchrony import FEWEST_REGIONS, synchrony_by_distance
from epirhythm.methods.spectral.coherency import (
    Coherency,
    coherency_p_value,
    pair_coherency,
    pairs_by_overlap,
    phase_margin,
)
from epirhythm.methods.spectral.series import SLACK_YEARS, Series, rows_of

STRONG = 0.7
_COLUMNS = [
    *("source", "target", "era", "cycle", "period_years", "coherency", "strong"),
    *("lead_years", "lead_years_low", "lead_years_high", "degrees_of_freedom"),
    *("p_value", "q_value", "link_p_value", "neighbours", "distance_km", "flag"),
]


def between_regions(
    era: Era, panel: Panel, table: pd.DataFrame, detailed: set[str], how: Method
) -> dict[str, pd.DataFrame]:
    """One era's coherency and, where the regions have places, synchrony and Moran's I."""
    regions = [region for region in era.series if region in detailed]
    rows = table[table["era"] == era.name].set_index("region")
    periods = tables.established(rows)["long_period_years"]
    by_region = dict(zip(periods.index, periods, strict=True))
    frames = {"coherency": coherency_table(panel, era, regions, by_region, how)}
    places = pd.DataFrame(coordinates(panel), index=pd.Index(panel.regions)).loc[regions].dropna()
    if len(places) >= FEWEST_REGIONS:
        values = np.full((len(places), len(era.periods)), np.nan)
        for row, region in zip(values, places.index, strict=True):
            series = era.series[region]
            residuals = how.preparation.deseasonalised(series.values, series.per_year)
            row[rows_of(series.periods, era.periods)] = np.where(series.observed, residuals, np.nan)
        rng = seeded(how.seed, "synchrony", era.name)
        frames["synchrony"] = synchrony_by_distance(values, places.to_numpy(), rng)
        frames["synchrony"].insert(0, "era", era.name)
    parts = [frames]
    for feature in (periods, rows["annual_share"]):
        with suppress(UnsuitableDataError):
            tested = moran_tables(panel, feature, how.seed)["moran"]
            tested.insert(1, "era", era.name)
            parts.append({"moran": tested})
    return tables.joined(parts)


def coherency_table(
    panel: Panel, era: Era, regions: list[str], periods: Mapping[str, float], method: Method
) -> pd.DataFrame:
    """All pairs of `regions` in one era. `periods` has the long period of those that have one."""
    per_year = panel.calendar.per_year
    series = [era.series[region] for region in regions]
    own = np.array([1 / periods.get(region, np.nan) for region in regions])
    prepared = {}
    if per_year >= 4:
        prepared["annual"] = [method.preparation.detrended(s.values, per_year) for s in series]
    if periods:
        prepared["long"] = [method.preparation.deseasonalised(s.values, per_year) for s in series]
    parts = []
    for shared, pairs in pairs_by_overlap([s.periods for s in series], era.periods).items():
        needed = years_needed(method.band, per_year) - SLACK_YEARS
        if shared.years < needed:
            continue
        both = _both_observed(series, shared, pairs)
        pairs, both = pairs[both * shared.years >= needed], both[both * shared.years >= needed]
        if not len(pairs):
            continue
        rows, places = np.unique(pairs, return_inverse=True)
        lags = method.middle_lags(len(shared), per_year)
        for cycle, values in prepared.items():
            lacking = np.isnan(own[pairs]) & (cycle == "long")
            frequencies = np.ones(len(pairs))
            if cycle == "long":
                usual = 1 / np.median(list(periods.values()))
                known = (~lacking).sum(axis=1)
                means = np.nansum(own[pairs], axis=1) / np.maximum(known, 1)
                frequencies = np.maximum(np.where(known, means, usual).round(2), 0.01)
            block = np.array([values[row][rows_of(shared, series[row].periods)] for row in rows])
            found = pair_coherency(block, per_year, lags, places.reshape(-1, 2), frequencies)
            flags = np.where(lacking.any(axis=1), str(WORDING[Reason.NOT_BOTH_CYCLIC]), "")
            parts.append(
                _rows(found, frequencies, both).assign(
                    source=pairs[:, 0], target=pairs[:, 1], era=era.name, cycle=cycle, flag=flags
                )
            )
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(parts).sort_values(["cycle", "source", "target"], ignore_index=True)
    table["q_value"] = table.groupby("cycle")["p_value"].transform(q_values)
    return _placed(table, panel, regions)[_COLUMNS]


def _both_observed(series: list[Series], shared: Periods, pairs: Ints) -> Floats:
    """For each pair, the share of those periods that lie in no gap of either."""
    rows, places = np.unique(pairs, return_inverse=True)
    known = 1.0 * np.array([series[r].observed[rows_of(shared, series[r].periods)] for r in rows])
    source, target = places.reshape(-1, 2).T
    return np.asarray((known @ known.T)[source, target] / len(shared))


def _rows(found: Coherency, frequencies: Floats, observed: Floats) -> pd.DataFrame:
    freedom, own = (np.maximum(v * observed, 2) for v in (found.freedom, found.own_freedom))
    coherency = np.minimum(np.abs(found.values), 1)
    lead = np.angle(found.values) / (2 * np.pi * frequencies)
    margin = phase_margin(coherency, freedom) / (2 * np.pi * frequencies)
    return pd.DataFrame(
        {
            "period_years": 1 / frequencies,
            "coherency": coherency,
            "strong": coherency > STRONG,
            "lead_years": lead,
            "lead_years_low": lead - margin,
            "lead_years_high": lead + margin,
            "degrees_of_freedom": freedom,
            "p_value": coherency_p_value(coherency, freedom),
            "link_p_value": coherency_p_value(coherency, own),
        }
    )


def _placed(table: pd.DataFrame, panel: Panel, regions: list[str]) -> pd.DataFrame:
    """Turn rows into names, and add how far apart the two regions are and whether they border."""
    source, target = table["source"].to_numpy(), table["target"].to_numpy()
    index = pd.Index(regions)
    places = coordinates(panel)[pd.Index(panel.regions).get_indexer(index)]
    borders = np.array([index.isin(panel.neighbours.get(region, ())) for region in regions])
    mapped = index.isin(list(panel.neighbours))
    return table.assign(
        source=index[source],
        target=index[target],
        neighbours=pd.arrays.BooleanArray(
            borders[source, target], ~(mapped[source] & mapped[target])
        ),
        distance_km=distances_km(places[source], places[target]),
    )
