"""Each region's lead over the reference, and how it changes with distance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from epirhythm.analyses.cycles.coherency import phase_margin
from epirhythm.analyses.cycles.eras import Era
from epirhythm.analyses.cycles.tables import q_values
from epirhythm.analyses.waves.fields import Comparison
from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spectral.cycle_test import LEVEL
from epirhythm.methods.spectral.find_cycle import filling_flags

_COLUMNS = [
    *("region", "reference", "period_years", "lead_years", "lead_years_low", "lead_years_high"),
    *("lead_p_value", "coherence", "p_value", "q_value", "distance_km", "flag"),
]
_SLOPE_COLUMNS = [
    *("within_km", "regions", "lag_days_per_km", "lag_days_per_km_low", "lag_days_per_km_high"),
    *("speed_km_per_week", "p_value", "q_value"),
]
_FEWEST_REGIONS = 10
_SECTORS = 8
_FIRST_RADIUS_KM = 12.5
_NEARLY_OPPOSITE = 3 / 8
_MOST_OPPOSITE = 0.2
UNSTEADY = "does not keep step with the reference"


def lead_table(
    panel: Panel, era: Era, reference: str, found: Mapping[str, Comparison]
) -> pd.DataFrame:
    """A row for every region but the reference."""
    places = coordinates(panel)
    distances = distances_km(places, places[panel.regions.index(reference)])
    rows = []
    for region, distance in zip(panel.regions, distances, strict=True):
        row = {"region": region, "reference": reference, "distance_km": distance}
        if region in found:
            flag = "; ".join(filling_flags(era.series[region]))
            rows.append(row | _lead(found[region]) | {"flag": flag})
        elif region != reference:
            cause = era.skipped.get(region, "too few years in common with the reference")
            rows.append(row | {"flag": f"left out: {cause}"})
    numbers = dict.fromkeys(_COLUMNS[2:-1], float)
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(numbers)
    table["q_value"] = q_values(table["p_value"])
    unsteady = (table["q_value"] > LEVEL) | (
        table["lead_years"].notna() & table["lead_years_low"].isna()
    )
    table.loc[unsteady, "flag"] = UNSTEADY
    return table


def clear_leads(leads: pd.DataFrame) -> "pd.Series[bool]":
    """Which regions keep step and are ahead or behind, allowing for the number of regions."""
    clear = q_values(leads["lead_p_value"].where(leads["flag"] == "")) <= LEVEL
    return clear & ~opposite(leads)


def opposite(leads: pd.DataFrame) -> "pd.Series[bool]":
    """Which regions may be half a cycle from the reference, where ahead and behind are the same."""
    farthest = leads[["lead_years_low", "lead_years_high"]].abs().max(axis=1)
    return farthest >= leads["period_years"] / 2


def _lead(found: Comparison) -> dict[str, float]:
    years = found.period / (2 * np.pi)
    margin = float(phase_margin(np.array(found.coherence), found.freedom))
    left = max(found.freedom - 2, 1e-9)
    noise = np.sqrt(max(1 - found.coherence**2, 1e-12) / left)
    t = found.coherence * np.sin(min(abs(found.phase), np.pi / 2)) / noise
    return {
        "period_years": found.period,
        "lead_years": found.phase * years,
        "lead_years_low": (found.phase - margin) * years,
        "lead_years_high": (found.phase + margin) * years,
        "lead_p_value": float(2 * special.stdtr(left, -t)),
        "coherence": found.coherence,
        "p_value": found.p_value,
    }


def speed_table(panel: Panel, reference: str, leads: pd.DataFrame) -> pd.DataFrame:
    """The slope of lag on distance within radii that double until they hold every region.

    They stop sooner if lags approach half a cycle, because longer ones come back as leads.
    """
    sure = leads[(leads["flag"] == "") & leads["distance_km"].notna()]
    places = pd.DataFrame(coordinates(panel), index=pd.Index(panel.regions))
    origin = places.loc[[reference]].to_numpy()[0]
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


def slope_by_sector(x: Floats, y: Floats, bearings: Floats) -> tuple[float, float, float]:
    """A least-squares slope, half its 95% interval, and its p-value.

    Neighbours share their errors, so the jackknife leaves out a whole compass sector at a time.
    """
    sectors = np.array_split(np.argsort(bearings, kind="stable"), _SECTORS)
    samples = [(x, y), *((np.delete(x, sector), np.delete(y, sector)) for sector in sectors)]
    if any(np.ptp(xs) < 1e-6 for xs, _ in samples):
        return np.nan, np.nan, np.nan
    slope, *without = (np.cov(xs, ys)[0, 1] / np.var(xs, ddof=1) for xs, ys in samples)
    error = max(np.sqrt((_SECTORS - 1) * np.var(without)), 1e-9)
    p_value = 2 * special.stdtr(_SECTORS - 1, -abs(slope) / error)
    return float(slope), float(special.stdtrit(_SECTORS - 1, 0.975) * error), float(p_value)
