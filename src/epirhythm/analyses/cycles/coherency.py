"""Coherency and phase between regions, at the annual and the long cycle."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft, special, stats

from epirhythm.analyses.cycles.eras import Era
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spectral.find_cycle import Method, years_needed
from epirhythm.methods.spectral.preparation import shared_periods
from epirhythm.methods.spectral.spectra import parzen_freedom, parzen_window

STRONG = 0.7
COLUMNS = [
    *("source", "target", "era", "cycle", "period_years", "coherency", "strong"),
    *("lead_years", "lead_years_low", "lead_years_high", "degrees_of_freedom"),
    *("p_value", "q_value", "link_p_value", "neighbours", "distance_km", "flag"),
]


@dataclass(frozen=True)
class Coherency:
    """Complex coherency of pairs, whose angle is positive when the source is earlier.

    `freedom` holds if either spectrum is smooth across the window. `own_freedom` is what is left
    of it given the two periodograms: two sharp peaks at one frequency leave very little.
    """

    values: NDArray[np.complex128]
    freedom: float
    own_freedom: Floats


def pair_coherency(
    series: Floats, per_year: float, lags: int, pairs: Ints, frequencies: Floats
) -> Coherency:
    """Parzen coherency of pairs (source row, target row) of `series`, each at its own frequency.

    Smoothing the cross-periodogram of padded series equals weighting the cross-covariances, and
    makes all the pairs at one frequency one matrix product.
    """
    length = series.shape[1]
    size = fft.next_fast_len(length + lags)
    transforms = fft.fft(series - series.mean(axis=1, keepdims=True), size)
    values, own = np.empty(len(pairs), complex), np.empty(len(pairs))
    for frequency in np.unique(frequencies):
        turning = np.exp(2j * np.pi * frequency / per_year * np.arange(lags + 1))
        weights = np.maximum(2 * fft.fft(parzen_window(lags) * turning, size).real - 1, 0)
        chosen = frequencies == frequency
        rows, places = np.unique(pairs[chosen], return_inverse=True)
        source, target = places.reshape(-1, 2).T
        weighted = transforms[rows] * np.sqrt(weights)
        weighted /= np.maximum(np.linalg.norm(weighted, axis=1, keepdims=True), 1e-300)
        power = np.abs(weighted) ** 2
        values[chosen] = (weighted @ weighted.conj().T)[source, target]
        own[chosen] = 2 * length / size / np.maximum((power @ power.T)[source, target], 1e-300)
    freedom = parzen_freedom(length, lags)
    return Coherency(values, freedom, np.clip(own, 2, freedom))


def coherency_p_value(coherency: Floats, freedom: Floats | float) -> Floats:
    """The chance of a coherency this high between unrelated series (Goodman's distribution)."""
    return np.asarray(np.maximum(1 - coherency**2, 1e-16) ** (np.asarray(freedom) / 2 - 1))


def phase_margin(coherency: Floats, freedom: Floats | float) -> Floats:
    """Half the width of a phase's 95% interval, in radians; NaN if it could be anything."""
    left = np.maximum(np.asarray(freedom) - 2, 1e-9)
    noise = np.sqrt(np.maximum(1 - coherency**2, 0) / left) / np.maximum(coherency, 1e-12)
    sine = special.stdtrit(left, 0.975) * noise
    return np.asarray(np.arcsin(np.where(sine < 1, sine, np.nan)))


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
    for shared, pairs in _pairs_by_overlap([s.periods for s in series], era.periods).items():
        if shared.years < years_needed(method.band, per_year) - 0.05:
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
            block = np.array([series[row].part(values[row], shared) for row in rows])
            found = pair_coherency(block, per_year, lags, places.reshape(-1, 2), frequencies)
            flags = np.where(lacking.any(axis=1), "not both have a long cycle", "")
            parts.append(
                _rows(found, frequencies).assign(
                    source=pairs[:, 0], target=pairs[:, 1], era=era.name, cycle=cycle, flag=flags
                )
            )
    if not parts:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(parts).sort_values(["cycle", "source", "target"], ignore_index=True)
    table["q_value"] = table.groupby("cycle")["p_value"].transform(stats.false_discovery_control)
    return _placed(table, panel, regions)[COLUMNS]


def _pairs_by_overlap(stretches: list[Periods], whole: Periods) -> dict[Periods, Ints]:
    kinds = {stretch: kind for kind, stretch in enumerate(dict.fromkeys(stretches))}
    distinct = list(kinds)
    pairs = np.column_stack(np.triu_indices(len(stretches), 1))
    codes = np.array([kinds[stretch] for stretch in stretches], int)[pairs] @ [len(kinds), 1]
    groups = defaultdict(list)
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        one, other = divmod(int(str(code)), len(kinds))
        groups[shared_periods(distinct[one], distinct[other], whole)].append(pairs[rows])
    return {shared: np.concatenate(parts) for shared, parts in groups.items()}


def _rows(found: Coherency, frequencies: Floats) -> pd.DataFrame:
    coherency = np.minimum(np.abs(found.values), 1)
    lead = np.angle(found.values) / (2 * np.pi * frequencies)
    margin = phase_margin(coherency, found.freedom) / (2 * np.pi * frequencies)
    return pd.DataFrame(
        {
            "period_years": 1 / frequencies,
            "coherency": coherency,
            "strong": coherency > STRONG,
            "lead_years": lead,
            "lead_years_low": lead - margin,
            "lead_years_high": lead + margin,
            "degrees_of_freedom": found.freedom,
            "p_value": coherency_p_value(coherency, found.freedom),
            "link_p_value": coherency_p_value(coherency, found.own_freedom),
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
