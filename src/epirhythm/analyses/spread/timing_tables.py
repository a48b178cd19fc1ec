"""The timing as tables, in weeks."""

import numpy as np
import pandas as pd

from epirhythm.analyses.spread.flags import Reason
from epirhythm.analyses.spread.tables import with_interval
from epirhythm.analyses.spread.timing import Gradient, Timing
from epirhythm.core.arrays import STRINGS, Bools
from epirhythm.core.flags import first_flags
from epirhythm.core.panel import Panel
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.timing.gradients import Sweep
from epirhythm.methods.timing.groups import Groups
from epirhythm.record.record import record_of


def timing_tables(panel: Panel, timing: Timing) -> dict[str, pd.DataFrame]:
    tables = {"timing": _regions(panel, timing)}
    if timing.timed_groups:
        tables["timing_seasons"] = seasons = _seasons(panel, timing)
        region, season = np.nonzero(np.isfinite(timing.leads))
        tables["timing_by_season"] = pd.DataFrame(
            {
                "region": np.array(panel.regions, dtype=object)[region],
                "season": seasons["season"].to_numpy()[season],
                "weeks_ahead": timing.leads[region, season] * timing.weeks,
            }
        )
    if timing.sweep:
        tables["sweep"] = _sweep(timing, timing.sweep)
    if timing.gradients:
        tables["timing_attributes"] = _attributes(timing)
    if timing.groups:
        tables["groups"] = _groups(panel, timing.groups, timing.reasons == Reason.COPY)
    return tables


def _regions(panel: Panel, timing: Timing) -> pd.DataFrame:
    found = timing.habits
    ahead, margin = found.mean * timing.weeks, found.margin * timing.weeks
    q, group = q_values(found.p_value), pd.Series(index=range(len(ahead)), dtype="Int64")
    for number, one in enumerate(timing.timed_groups, 1):
        group[one.members] = number
    originals = pd.Series(panel.regions, dtype=STRINGS).take(record_of(panel).originals)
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
            "flag": timing.reasons,
            "timed_group": group,
            "copy_of": originals.where(timing.reasons == Reason.COPY).array,
        }
    )
    return table.sort_values("weeks_ahead", ascending=False, kind="stable", ignore_index=True)


def _seasons(panel: Panel, timing: Timing) -> pd.DataFrame:
    numbered = [(n, one) for n, g in enumerate(timing.timed_groups, 1) for one in g.epidemics]
    numbers, epidemics = zip(*numbered, strict=True)
    rules = {
        Reason.NO_EPIDEMIC: [one.epidemic is False for one in epidemics],
        Reason.INCOMPLETE: ~np.concatenate([group.whole for group in timing.timed_groups]),
    }
    return pd.DataFrame(
        {
            "season": [one.name for one in epidemics],
            "first": panel.periods.starts[[one.first for one in epidemics]],
            "last": panel.periods.ends[[one.stop - 1 for one in epidemics]],
            "regions": np.isfinite(timing.leads).sum(axis=0),
            "flag": first_flags(rules, Reason.NONE),
            "running": [one.running for one in epidemics],
            "timed_group": numbers,
        }
    )


def _sweep(timing: Timing, sweep: Sweep) -> pd.DataFrame:
    """A speed and a direction are given only where there is a sweep to have them."""
    course, flag = np.r_[np.divide(sweep.speed, timing.weeks), sweep.bearing], Reason.NONE
    if not sweep.p_value < LEVEL:
        course[:], flag = np.nan, Reason.NO_SWEEP
    names = [*with_interval("km_per_week"), *with_interval("bearing"), "explained", "p_value"]
    row = timing.located, *course, sweep.explained, sweep.p_value, flag
    return pd.DataFrame([row], columns=["regions", *names, "flag"])


def per(gradient: Gradient) -> str:
    """What a gradient's weeks are for."""
    if gradient.kind is not None:
        return f"being {gradient.kind}"
    return "doubling" if gradient.doubling else "unit"


def _attributes(timing: Timing) -> pd.DataFrame:
    rows = []
    for one in timing.gradients:
        slope, margin, p_value, flag = np.nan, np.nan, np.nan, Reason.FEW_REGIONS
        if one.slopes:
            slope, margin = one.slopes.values[0], one.slopes.margin(np.ones(1))
            p_value, flag = one.slopes.p_value, Reason.NONE if one.spatial else Reason.NO_NEIGHBOURS
        ahead = timing.weeks * (slope + margin * np.array([0, -1, 1]))
        rows.append((one.attribute, per(one), one.regions, *ahead, p_value, flag))
    names = ["attribute", "per", "regions", *with_interval("weeks_ahead"), "p_value"]
    table = pd.DataFrame(rows, columns=[*names, "flag"])
    table.insert(len(names), "q_value", q_values(table["p_value"]))
    return table


def _groups(panel: Panel, groups: Groups, copies: Bools) -> pd.DataFrame:
    grouped = groups.labels >= 0
    return pd.DataFrame(
        {
            "region": panel.regions,
            "group": pd.Series(groups.labels + 1, dtype="Int64").where(grouped),
            "stability": groups.stability,
            "flag": first_flags({Reason.COPY: copies, Reason.FEW_YEARS: ~grouped}, Reason.NONE),
        }
    ).sort_values("group", kind="stable", ignore_index=True)
