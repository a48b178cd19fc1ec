"""The tests that go beyond one region's spectrum, era by era, and their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.flags import BY_CHANCE
from epirhythm.core.arrays import Floats
from epirhythm.methods.cycles import alternation, sensitivity
from epirhythm.methods.cycles.alternation import FEWEST_SEASONS
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.rotations import FEWEST_REGIONS
from epirhythm.methods.cycles.shared_cycle import (
    MEAN_SHARE,
    SharedCycle,
    are_few,
    for_the_mean,
    shared_cycle,
)
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.spectral.series import Series
from epirhythm.record.eras import Era

CANNOT_SAY = "the data cannot say"
_FEW = "carried by few of the regions"

_TWO_TESTS = "could be chance, with two tests of the panel"
_LEANING = 0.25
_LEAST_RATIO = 1.02
_SLIGHT = "successive seasons differ by under 2%"
_SHARED_COLUMNS = [
    *("era", "test", "regions", "period_years", "period_years_low", "period_years_high"),
    *("in_step", "ratio", "regions_showing", "p_value", "q_value", "flag"),
]
_ALTERNATION_COLUMNS = ["region", "era", "seasons", "ratio", "p_value", "q_value", "flag"]
_DETECTABLE_COLUMNS = ["era", "test", "region", "period_years", "ratio"]


@dataclass(frozen=True)
class Together:
    """One era's tables, and what its charts need.

    `sizes` has the log size of each season (by its first year) and region, less the trend.
    """

    tables: dict[str, pd.DataFrame]
    spectrum: SharedCycle | None
    sizes: pd.DataFrame


def together(era: Era, steady: Mapping[str, Floats], how: Method, largest: str | None) -> Together:
    """`steady` has each region's residuals. `largest` is given if no region has a cycle alone."""
    sizes = _season_sizes(era)
    series, found = list(era.series.values()), None
    if len(series) >= FEWEST_REGIONS:
        found = shared_cycle(series, [steady[region] for region in era.series], era.periods, how)
    regional = _alternation_table(era, sizes, how.seed)
    rows = [_spectrum_row(len(series), found), _alternation_row(sizes, regional, how.seed)]
    shared = pd.DataFrame(rows, columns=_SHARED_COLUMNS).assign(era=era.name)
    shared = shared.astype({"regions_showing": "Int64", "in_step": "boolean"})
    shared["q_value"] = q_values(shared["p_value"])
    lucky = (shared["p_value"] <= LEVEL) & (shared["q_value"] > LEVEL)
    shared.loc[lucky, "flag"] = (_TWO_TESTS + "; " + shared["flag"]).str.removesuffix("; ")
    limits = []
    if largest is not None and shared["period_years"].isna().all():
        limits = _detectable_rows(era, found, era.series[largest], how)
    tables = {
        "shared_cycles": shared,
        "alternation": regional,
        "detectable_cycles": pd.DataFrame(limits, columns=_DETECTABLE_COLUMNS),
    }
    return Together(tables, found, sizes)


def _too_few(test: str, regions: int, each: str = "") -> dict[str, Any]:
    flag = f"{CANNOT_SAY}: {FEWEST_REGIONS} regions{each} are needed"
    return {"test": test, "regions": regions, "flag": flag}


def _spectrum_row(regions: int, found: SharedCycle | None) -> dict[str, Any]:
    if found is None:
        return _too_few("spectrum", regions)
    row = {"test": "spectrum", "regions": regions, "p_value": found.p_value}
    if np.isnan(found.period):
        return row | {"flag": "; ".join(found.flags)}
    return row | {
        "period_years": found.period,
        "period_years_low": found.interval[0],
        "period_years_high": found.interval[1],
        "in_step": found.in_step,
        "regions_showing": found.showing,
        "flag": "; ".join(found.flags + [_FEW] * are_few(found.showing, regions)),
    }


def _season_sizes(era: Era) -> pd.DataFrame:
    """Regions cut their seasons at different dates, so each is matched with the nearest."""
    seasons = {region: alternation.season_sizes(series) for region, series in era.series.items()}
    turns = np.exp(2j * np.pi * np.array([starts[0] for starts, _ in seasons.values()]))
    usual = np.angle(turns.sum()) / (2 * np.pi) % 1
    years = np.arange(int(era.periods.middles[0]) - 2, int(era.periods.middles[-1]) + 2)
    sizes = np.full((years.size, len(seasons)), np.nan)
    for column, (starts, logs) in zip(sizes.T, seasons.values(), strict=True):
        enough = alternation.usable_seasons(np.isfinite(logs)) >= FEWEST_SEASONS
        first = round(starts[0] - usual) - years[0]
        column[first : first + logs.size] = alternation.off_trend(logs) if enough else logs
    return pd.DataFrame(sizes, index=years + usual, columns=list(seasons))


def _alternation_table(era: Era, sizes: pd.DataFrame, seed: int) -> pd.DataFrame:
    rows: list[Sequence[Any]] = []
    for region, left in zip(sizes.columns, sizes.to_numpy().T, strict=True):
        if (seasons := alternation.usable_seasons(np.isfinite(left))) < FEWEST_SEASONS:
            flag = f"{CANNOT_SAY}: {FEWEST_SEASONS} whole seasons are needed"
            rows.append([region, era.name, seasons, np.nan, np.nan, np.nan, flag])
            continue
        ratio, p_value = (
            alternation.typical_ratio(left),
            alternation.alternation_p_value(left, seed),
        )
        rows.append([region, era.name, seasons, ratio, p_value, np.nan, ""])
    table = pd.DataFrame(rows, columns=_ALTERNATION_COLUMNS)
    table["q_value"] = q_values(table["p_value"])
    table.loc[(table["p_value"] <= LEVEL) & (table["q_value"] > LEVEL), "flag"] = BY_CHANCE
    table.loc[(table["q_value"] <= LEVEL) & (table["ratio"] < _LEAST_RATIO), "flag"] = _SLIGHT
    return table


def _alternation_row(sizes: pd.DataFrame, regional: pd.DataFrame, seed: int) -> dict[str, Any]:
    tested = regional["p_value"].notna().to_numpy()
    left = sizes.to_numpy()[:, tested]
    if tested.sum() < FEWEST_REGIONS:
        return _too_few("alternation", int(tested.sum()), f" with {FEWEST_SEASONS} whole seasons")
    showing, ratio = int((regional["p_value"] <= _LEANING).sum()), alternation.typical_ratio(left)
    flags = [_FEW] * are_few(showing, tested.sum()) + [_SLIGHT] * (ratio < _LEAST_RATIO)
    p_value = alternation.shared_alternation_p_value(left, seed)
    return {
        "test": "alternation",
        "regions": int(tested.sum()),
        "ratio": ratio,
        "regions_showing": showing,
        "p_value": p_value,
        "flag": "; ".join(flags) * (p_value <= LEVEL),
    }


def _detectable_rows(
    era: Era, found: SharedCycle | None, largest: Series, how: Method
) -> list[Any]:
    limits = {}
    if found is not None:
        gain = float(found.weights @ [sensitivity.response(one) for one in era.series.values()])
        limits["together", ""] = sensitivity.detectable(
            found.mean, gain, for_the_mean(how), MEAN_SHARE * LEVEL, sensitivity.POWER_FOR_THE_MEAN
        )
    limits["alone", largest.region] = sensitivity.detectable(
        largest, sensitivity.response(largest), how, LEVEL, sensitivity.POWER
    )
    return [[era.name, *test, *row] for test, ratios in limits.items() for row in ratios.items()]
