"""The tables of `cycles` that compare regions: coherency, synchrony and clustering."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles import tables
from epirhythm.analyses.cycles.flags import WORDING, Reason
from epirhythm.analyses.cycles.moran_tables import moran_tables
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.arrays import Floats
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles.find_cycle import Method, years_needed
from epirhythm.methods.significance import q_values
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.synchrony import FEWEST_REGIONS, synchrony_by_distance
from epirhythm.methods.spectral.coherency import (
    coherency_p_value,
    pair_coherency,
    pairs_by_overlap,
    phase_margin,
)
from epirhythm.methods.spectral.series import SLACK_YEARS, rows_of
from epirhythm.methods.spectral.spectra import parzen_freedom

STRONG = 0.7
_COLUMNS = [
    *("source", "target", "era", "cycle", "period_years", "coherency", "strong"),
    *("lead_years", "lead_years_low", "lead_years_high", "degrees_of_freedom"),
    *("p_value", "q_value", "link_p_value", "neighbours", "distance_km", "flag"),
]


def between_regions(
    era: Era, panel: Panel, table: pd.DataFrame, detailed: set[str], how: Method
) -> list[tables.Frames]:
    """One era's coherency and, where the regions have places, synchrony and Moran's I."""
    regions = [region for region in era.series if region in detailed]
    rows = table[table["era"] == era.name].set_index("region")
    periods = tables.established(rows)["long_period_years"]
    parts: list[tables.Frames] = [{"coherency": coherency_table(panel, era, regions, periods, how)}]
    places = pd.DataFrame(coordinates(panel), index=pd.Index(panel.regions)).loc[regions].dropna()
    if len(places) >= FEWEST_REGIONS:
        values = np.full((len(places), len(era.periods)), np.nan)
        for row, region in zip(values, places.index, strict=True):
            series = era.series[region]
            residuals = how.preparation.deseasonalised(series.values, series.per_year)
            row[rows_of(series.periods, era.periods)] = np.where(series.observed, residuals, np.nan)
        rng = seeded(how.seed, "synchrony", era.name)
        synchrony = synchrony_by_distance(values, places.to_numpy(), rng)
        synchrony.insert(0, "era", era.name)
        parts.append({"synchrony": synchrony})
    for feature in (periods, rows["annual_share"]):
        with suppress(UnsuitableDataError):
            tested = moran_tables(panel, feature, how.seed)["moran"]
            tested.insert(1, "era", era.name)
            parts.append({"moran": tested})
    return parts


def coherency_table(
    panel: Panel, era: Era, regions: list[str], periods: "pd.Series[float]", method: Method
) -> pd.DataFrame:
    """All pairs of `regions` in one era. `periods` has the long period of those that have one."""
    per_year = panel.calendar.per_year
    series = [era.series[region] for region in regions]
    own = 1 / periods.reindex(regions).to_numpy()
    prepared = {}
    if per_year >= 4:
        prepared["annual"] = [method.preparation.detrended(s.values, per_year) for s in series]
    if len(periods):
        prepared["long"] = [method.preparation.deseasonalised(s.values, per_year) for s in series]
    parts = []
    needed = years_needed(method.band, per_year) - SLACK_YEARS
    for shared, pairs in pairs_by_overlap([s.periods for s in series], era.periods).items():
        if shared.years < needed:
            continue
        members, places = np.unique(pairs, return_inverse=True)
        rows = {member: rows_of(shared, series[member].periods) for member in members}
        known = 1.0 * np.array([series[member].observed[part] for member, part in rows.items()])
        both = (known @ known.T)[*places.T] / len(shared)
        pairs, places, both = (one[both * shared.years >= needed] for one in (pairs, places, both))
        lags = method.middle_lags(len(shared), per_year)
        for cycle, values in prepared.items() if len(pairs) else ():
            lacking = np.isnan(own[pairs]) & (cycle == "long")
            frequencies = np.ones(len(pairs))
            if cycle == "long":
                usual, cyclic = 1 / np.median(periods), (~lacking).sum(axis=1)
                means = np.nansum(own[pairs], axis=1) / np.maximum(cyclic, 1)
                frequencies = np.maximum(np.where(cyclic, means, usual).round(2), 0.01)
            block = np.array([values[member][part] for member, part in rows.items()])
            found, left = pair_coherency(block, per_year, lags, places, frequencies)
            freedom = parzen_freedom(len(shared), lags) * both
            flags = np.where(lacking.any(axis=1), str(WORDING[Reason.NOT_BOTH_CYCLIC]), "")
            parts.append(
                _rows(found, frequencies, freedom.clip(2), (left * both).clip(2)).assign(
                    source=pairs[:, 0], target=pairs[:, 1], era=era.name, cycle=cycle, flag=flags
                )
            )
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(parts).sort_values(["cycle", "source", "target"], ignore_index=True)
    table["q_value"] = table.groupby("cycle")["p_value"].transform(q_values)
    return _placed(table, panel, regions)[_COLUMNS]


def _rows(found: Any, frequencies: Floats, freedom: Floats, own: Floats) -> pd.DataFrame:
    """The numbers of pairs with that complex coherency. `own` is their freedom for a link."""
    coherency, lead = np.minimum(np.abs(found), 1), np.angle(found) / (2 * np.pi * frequencies)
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
