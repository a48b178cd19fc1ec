"""The timing as tables, in weeks."""

import numpy as np
import pandas as pd

from epirhythm.analyses.spread.timing import Timing
from epirhythm.core.panel import Panel
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.timing.groups import Groups

TOO_FEW_SEASONS, OPPOSITE = "too few seasons", "about half a cycle from the rest"
NO_SWEEP, TOO_FEW_REGIONS = "no sweep is shown", "too few regions"
NO_NEIGHBOURS = "neighbours not allowed for"
_ENDS = ("", "_low", "_high")


def timing_tables(panel: Panel, timing: Timing) -> dict[str, pd.DataFrame]:
    tables = {"timing": _regions(panel, timing)}
    if timing.epidemics:
        tables["timing_seasons"] = seasons = _seasons(timing)
        region, season = np.nonzero(np.isfinite(timing.leads))
        tables["timing_by_season"] = pd.DataFrame(
            {
                "region": np.array(panel.regions, dtype=object)[region],
                "season": seasons["season"].to_numpy()[season],
                "weeks_ahead": timing.leads[region, season] * timing.weeks,
            }
        )
    if timing.sweep:
        tables["sweep"] = _sweep(timing)
    if timing.gradients:
        tables["timing_attributes"] = _attributes(timing)
    if timing.groups:
        tables["groups"] = _groups(panel, timing.groups)
    return tables


def _regions(panel: Panel, timing: Timing) -> pd.DataFrame:
    found = timing.habits
    ahead, margin, q = (
        found.mean * timing.weeks,
        found.margin * timing.weeks,
        q_values(found.p_value),
    )
    table = pd.DataFrame(
        {
            "region": panel.regions,
            "seasons": np.isfinite(timing.leads).sum(axis=1),
            "seasons_ahead": (timing.leads > 0).sum(axis=1),
            "seasons_behind": (timing.leads < 0).sum(axis=1),
            "weeks_ahead": ahead,
            "weeks_ahead_low": ahead - margin,
            "weeks_ahead_high": ahead + margin,
            "p_value": found.p_value,
            "q_value": q,
            "early": (q < LEVEL) & (ahead > 0),
            "late": (q < LEVEL) & (ahead < 0),
            "flag": np.select([timing.opposite, np.isnan(ahead)], [OPPOSITE, TOO_FEW_SEASONS], ""),
        }
    )
    return table.sort_values("weeks_ahead", ascending=False, kind="stable", ignore_index=True)


def _seasons(timing: Timing) -> pd.DataFrame:
    periods, rows = timing.periods, []
    starts, ends, origin = periods.starts, periods.ends, periods.middles[0]
    for epidemic, leads in zip(timing.epidemics, timing.leads.T, strict=True):
        # A few weeks of a year do not put it in the name.
        first = int(origin + epidemic.begins / periods.calendar.per_year + 0.2)
        last = int(origin + epidemic.ends / periods.calendar.per_year - 0.2)
        rows.append(
            {
                "season": f"{first}/{last % 100:02}" if last > first else str(first),
                "first": starts[epidemic.first],
                "last": ends[epidemic.stop - 1],
                "regions": int(np.isfinite(leads).sum()),
                "flag": epidemic.flag,
            }
        )
    return pd.DataFrame(rows)


def _sweep(timing: Timing) -> pd.DataFrame:
    """A speed and a direction are given only where there is a sweep to have them."""
    assert timing.sweep
    sweep, shown = timing.sweep, timing.sweep.p_value < LEVEL
    row: dict[str, object] = {"regions": timing.located}
    for name, values in (
        ("km_per_week", np.divide(sweep.speed, timing.weeks)),
        ("bearing", sweep.bearing),
    ):
        row |= {name + end: x if shown else np.nan for end, x in zip(_ENDS, values, strict=True)}
    row |= {"explained": sweep.explained, "p_value": sweep.p_value}
    return pd.DataFrame([row | {"flag": "" if shown else NO_SWEEP}])


def _attributes(timing: Timing) -> pd.DataFrame:
    rows = []
    for one in timing.gradients:
        slope, margin, p_value, flag = np.nan, np.nan, np.nan, TOO_FEW_REGIONS
        if one.slopes:
            slope, margin = one.slopes.values[0], one.slopes.margin(np.ones(1))
            p_value, flag = one.slopes.p_value, "" if one.spatial else NO_NEIGHBOURS
        ahead = timing.weeks * (slope + margin * np.array([0, -1, 1]))
        rows.append((one.attribute, one.per, one.regions, *ahead, p_value, flag))
    names = ["attribute", "per", "regions", *(f"weeks_ahead{end}" for end in _ENDS), "p_value"]
    table = pd.DataFrame(rows, columns=[*names, "flag"])
    table.insert(len(names), "q_value", q_values(table["p_value"]))
    return table


def _groups(panel: Panel, groups: Groups) -> pd.DataFrame:
    grouped = groups.labels >= 0
    return pd.DataFrame(
        {
            "region": panel.regions,
            "group": pd.Series(groups.labels + 1, dtype="Int64").where(grouped),
            "stability": groups.loyalty,
            "flag": np.where(grouped, "", "too few whole years"),
        }
    ).sort_values("group", kind="stable", ignore_index=True)
