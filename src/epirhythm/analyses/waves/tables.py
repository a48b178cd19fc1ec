"""The tables of `waves`: leads, how they change with distance, and the wavelet fields."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.rhythms.eras import Era
from epirhythm.analyses.waves.flags import WORDING, Reason
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.charts import stacked
from epirhythm.core.flags import Flag, Flags, worded
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.methods.cycles.find_cycle import filling_flags
from epirhythm.methods.cycles.peak_fit import Background
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.speed import slope_by_sector
from epirhythm.methods.spectral.coherency import phase_margin, phase_p_value
from epirhythm.methods.spectral.series import Series
from epirhythm.methods.wavelets.fields import (
    Comparison,
    Field,
    WaveMethod,
    coherence_field,
    power_field,
    red_noise_of,
    yearly_periods,
)

_COLUMNS = [
    *("region", "reference", "period_years", "lead_years", "lead_years_low", "lead_years_high"),
    *("lead_p_value", "coherence", "p_value", "q_value", "distance_km", "flag"),
]
_SLOPE_COLUMNS = [
    *("within_km", "regions", "lag_days_per_km", "lag_days_per_km_low", "lag_days_per_km_high"),
    *("speed_km_per_week", "p_value", "q_value"),
]
_FEWEST_REGIONS = 10
_FIRST_RADIUS_KM = 12.5
_NEARLY_OPPOSITE = 3 / 8
_MOST_OPPOSITE = 0.2


def lead_table(
    panel: Panel, era: Era, reference: str, found: Mapping[str, Comparison]
) -> tuple[pd.DataFrame, dict[str, Flags]]:
    """The table with a row for every region but the reference, and those regions' flags."""
    places = coordinates(panel)
    distances = np.full(len(places), np.nan)
    if reference in panel.regions:
        distances = distances_km(places, places[panel.regions.index(reference)])
    rows, flags = [], {}
    for region, distance in zip(panel.regions, distances, strict=True):
        row = {"region": region, "reference": reference, "distance_km": distance}
        if region in found:
            row, flags[region] = row | _lead(found[region]), filling_flags(era.series[region])
        elif region in era.skipped:
            flags[region] = (era.skipped[region],)
        elif region != reference:
            flags[region] = (Flag(Reason.NO_OVERLAP),)
        rows += [row] * (region != reference)
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:-1], float))
    table["q_value"] = q_values(table["p_value"])
    any_phase = table["lead_years"].notna() & table["lead_years_low"].isna()
    for region in table.loc[(table["q_value"] > LEVEL) | any_phase, "region"]:
        flags[region] = (Flag(Reason.UNSTEADY),)
    table["flag"] = pd.Series([worded(own, WORDING) for own in flags.values()], dtype=str)
    return table, flags


def clear_leads(leads: pd.DataFrame) -> "pd.Series[bool]":
    """Which regions keep step and are ahead or behind, allowing for the number of regions."""
    clear = q_values(leads["lead_p_value"].where(leads["flag"] == "")) <= LEVEL
    return ~opposite(leads) & clear


def opposite(leads: pd.DataFrame) -> "pd.Series[bool]":
    """Which regions may be half a cycle from the reference, where ahead and behind are the same."""
    farthest = leads[["lead_years_low", "lead_years_high"]].abs().max(axis=1)
    return farthest >= leads["period_years"] / 2


def _lead(found: Comparison) -> dict[str, float]:
    years = found.period / (2 * np.pi)
    margin = float(phase_margin(np.array(found.coherence), found.freedom))
    return {
        "period_years": found.period,
        "lead_years": found.phase * years,
        "lead_years_low": (found.phase - margin) * years,
        "lead_years_high": (found.phase + margin) * years,
        "lead_p_value": phase_p_value(found.coherence, found.phase, found.freedom),
        "coherence": found.coherence,
        "p_value": found.p_value,
    }


def speed_table(panel: Panel, reference: str, leads: pd.DataFrame) -> pd.DataFrame:
    """The slope of lag on distance within radii that double until they hold every region.

    They stop sooner if lags approach half a cycle, because longer ones come back as leads.
    """
    sure = leads[(leads["flag"] == "") & leads["distance_km"].notna()]
    places = pd.DataFrame(coordinates(panel), index=pd.Index(panel.regions))
    origin = places.reindex([reference]).to_numpy()[0]
    east, north = (places.loc[sure["region"]].to_numpy() - origin).T
    bearings = np.arctan2(north, ((east + 180) % 360 - 180) * np.cos(np.radians(origin[1])))
    distances, lags = sure["distance_km"].to_numpy(), -sure["lead_years"].to_numpy() * DAYS_A_YEAR
    wrapping = (sure["lead_years"].abs() > _NEARLY_OPPOSITE * sure["period_years"]).to_numpy()
    rows, radius, held = [], _FIRST_RADIUS_KM, 0
    while held < len(sure):
        near = distances <= radius
        if near.sum() >= max(_FEWEST_REGIONS, held + 1):
            outer = wrapping[near & (distances > radius / 2)]
            if outer.sum() > max(_MOST_OPPOSITE * outer.size, 2):
                break
            slope, margin, p_value = slope_by_sector(distances[near], lags[near], bearings[near])
            speed = 7 / slope if slope > margin else np.nan
            rows.append([radius, near.sum(), slope, slope - margin, slope + margin, speed, p_value])
        radius, held = 2 * radius, int(near.sum())
    table = pd.DataFrame(rows, columns=_SLOPE_COLUMNS[:-1]).dropna(subset="p_value")
    table["q_value"] = q_values(table["p_value"])
    table.loc[table["q_value"] > LEVEL, "speed_km_per_week"] = np.nan
    return table


def yearly_rows(block: Sequence[Series], how: WaveMethod) -> list[tuple[Background, Any]]:
    """Each series' red noise, and its rows of the table `dominant_periods`."""
    rows = []
    for series in block:
        field = power_field(series, noise := red_noise_of(series), how)
        rows.append((noise, {"region": series.region, **yearly_periods(field)}))
    return rows


def field_tables(
    chosen: Sequence[Series],
    noise: Mapping[str, Background],
    found: Mapping[str, Comparison],
    how: WaveMethod,
) -> dict[str, pd.DataFrame]:
    """The whole power and coherence of the chosen series, a row for each cell."""
    power = [_cells(s, power_field(s, noise[s.region], how), "power") for s in chosen]
    coherence = []
    for series in chosen:
        if series.region in found:
            field, lead = coherence_field(series, found[series.region], how)
            coherence.append(_cells(series, field, "coherence") | {"lead_years": lead.T.ravel()})
    fields = {"wavelet_power": power, "wavelet_coherence": coherence}
    return {name: stacked(parts) for name, parts in fields.items() if parts}


def _cells(series: Series, field: Field, name: str) -> dict[str, Any]:
    morlet = field.morlet
    return {
        "region": series.region,
        "date": np.repeat(field.periods.starts[morlet.rows], len(field.values)),
        "period_years": np.tile(morlet.periods, morlet.rows.size),
        name: field.values.T.ravel(),
        "inside_cone": morlet.cone.T.ravel(),
        "significant": field.significant.T.ravel(),
    }
