"""The tests that go beyond one region's spectrum, era by era, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.flags import Reason
from epirhythm.analyses.cycles.tables import add_flag
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.arrays import Floats
from epirhythm.core.flags import Flag, flags_where
from epirhythm.core.panel import Panel
from epirhythm.methods.cycles import alternation, sensitivity
from epirhythm.methods.cycles.alternation import FEWEST_SEASONS
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.rotations import FEWEST_REGIONS
from epirhythm.methods.cycles.shared_cycle import MEAN_SHARE, SharedCycle, are_few, shared_cycle
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.spectral.series import Series, rows_of
from epirhythm.record.record import record_of

_LEANING = 0.25
_LEAST_RATIO = 1.02
_SHARED_COLUMNS = [
    *("era", "test", "regions", "period_years", "period_years_low", "period_years_high"),
    *("in_step", "ratio", "regions_showing", "p_value", "q_value", "flags"),
]
_ALTERNATION_COLUMNS = ["region", "era", "seasons", "ratio", "p_value", "q_value", "flags"]
_DETECTABLE_COLUMNS = ["era", "test", "region", "period_years", "ratio"]


@dataclass(frozen=True)
class Together:
    """One era's tables, and what its charts need.

    `sizes` has the log size of each season (by name) and region, less the trend. It holds
    the regions that have enough seasons to be tested.
    """

    tables: dict[str, pd.DataFrame]
    spectrum: SharedCycle | None
    sizes: pd.DataFrame


def together(
    panel: Panel, era: Era, steady: Sequence[Floats], how: Method, example: str | None
) -> Together:
    """Test an era's regions together for a cycle, and for alternating seasons.

    `steady` has each region's residuals. `example` is given if no region has a cycle alone: the
    region for which to say what could have been found.
    """
    series, found = list(era.series.values()), None
    if len(series) >= FEWEST_REGIONS:
        found = shared_cycle(series, steady, era.periods, how)
    regional, sizes = _alternation_table(era, _season_sizes(panel, era), how.seed)
    rows = [_spectrum_row(len(series), found), _alternation_row(sizes, regional, how.seed)]
    shared = pd.DataFrame(rows, columns=_SHARED_COLUMNS).assign(era=era.name)
    shared = shared.astype({"regions_showing": "Int64", "in_step": "boolean"})
    shared["q_value"] = q_values(shared["p_value"])
    add_flag(shared, (shared["p_value"] <= LEVEL) & (shared["q_value"] > LEVEL), Reason.TWO_TESTS)
    limits = []
    if example is not None and shared["period_years"].isna().all():
        limits = _detectable_rows(era, found, era.series[example], how)
    tables = {
        "shared_cycles": shared,
        "alternation": regional,
        "detectable_cycles": pd.DataFrame(limits, columns=_DETECTABLE_COLUMNS),
    }
    return Together(tables, found, sizes)


def _spectrum_row(regions: int, found: SharedCycle | None) -> dict[str, Any]:
    row = {"test": "spectrum", "regions": regions}
    if found is None:
        return row | {"flags": (Flag(Reason.FEW_REGIONS),)}
    if np.isnan(found.period):
        return row | {"p_value": found.p_value, "flags": found.flags}
    few = flags_where({Reason.CARRIED_BY_FEW: are_few(found.showing, regions)})
    return row | {
        "period_years": found.period,
        "period_years_low": found.interval[0],
        "period_years_high": found.interval[1],
        "in_step": found.in_step,
        "regions_showing": found.showing,
        "p_value": found.p_value,
        "flags": found.flags + few,
    }


def _season_sizes(panel: Panel, era: Era) -> pd.DataFrame:
    """The log size of each of the record's seasons, by their name and region."""
    seasons = dict(zip(panel.regions, record_of(panel).seasons, strict=True))
    names = sorted({season.name for region in era.series for season in seasons[region].each})
    sizes, middles = np.full((len(names), len(era.series)), np.nan), era.periods.middles
    for column, (region, series) in zip(sizes.T, era.series.items(), strict=True):
        own, times = seasons[region], middles[rows_of(series.periods, era.periods)]
        first = names.index(own.each[0].name)
        column[first : first + len(own.each)] = alternation.season_sizes(series, times, own)
    return pd.DataFrame(sizes, index=names, columns=list(era.series))


def _alternation_table(
    era: Era, sizes: pd.DataFrame, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each region's test, and the sizes, less their trend, of those that could be tested."""
    rows: list[list[Any]] = []
    tested = {}
    for region, logs in zip(sizes.columns, sizes.to_numpy().T, strict=True):
        ratio = p_value = np.nan
        if (seasons := alternation.usable_seasons(np.isfinite(logs))) >= FEWEST_SEASONS:
            tested[region] = left = alternation.off_trend(logs)
            ratio = alternation.typical_ratio(left)
            p_value = alternation.alternation_p_value(left, seed)
        flags = flags_where({Reason.FEW_SEASONS: seasons < FEWEST_SEASONS})
        rows.append([region, era.name, seasons, ratio, p_value, np.nan, flags])
    table = pd.DataFrame(rows, columns=_ALTERNATION_COLUMNS)
    table["q_value"] = q_values(table["p_value"])
    add_flag(table, (table["p_value"] <= LEVEL) & (table["q_value"] > LEVEL), Reason.BY_CHANCE)
    add_flag(table, (table["q_value"] <= LEVEL) & (table["ratio"] < _LEAST_RATIO), Reason.SLIGHT)
    return table, pd.DataFrame(tested, index=sizes.index)


def _alternation_row(sizes: pd.DataFrame, regional: pd.DataFrame, seed: int) -> dict[str, Any]:
    left, regions = sizes.to_numpy(), sizes.shape[1]
    row = {"test": "alternation", "regions": regions}
    if regions < FEWEST_REGIONS:
        return row | {"flags": (Flag(Reason.FEW_WITH_SEASONS),)}
    showing, ratio = int((regional["p_value"] <= _LEANING).sum()), alternation.typical_ratio(left)
    p_value = alternation.shared_alternation_p_value(left, seed)
    doubts = {Reason.CARRIED_BY_FEW: are_few(showing, regions), Reason.SLIGHT: ratio < _LEAST_RATIO}
    flags = flags_where(doubts) if p_value <= LEVEL else ()
    return row | {"ratio": ratio, "regions_showing": showing, "p_value": p_value, "flags": flags}


def _detectable_rows(
    era: Era, found: SharedCycle | None, largest: Series, how: Method
) -> list[Any]:
    limits = {}
    if found is not None:
        gain = float(found.weights @ [sensitivity.response(one) for one in era.series.values()])
        level, power = MEAN_SHARE * LEVEL, sensitivity.POWER_FOR_THE_MEAN
        lines = replace(how, lines=True)
        limits["together", ""] = sensitivity.detectable(found.mean, gain, lines, level, power)
    limits["alone", largest.region] = sensitivity.detectable(
        largest, sensitivity.response(largest), how, LEVEL, sensitivity.POWER
    )
    return [[era.name, *test, *row] for test, ratios in limits.items() for row in ratios.items()]
