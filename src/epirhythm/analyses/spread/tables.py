"""The evidence as tables. Without tests a pair takes 26 bytes, so 30 million fit in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.analyses.spread.evidence import Pairs
from epirhythm.analyses.spread.flags import PAIR_FLAGS, Reason
from epirhythm.analyses.spread.plan import Plan
from epirhythm.core.arrays import STRINGS, Bools, Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.methods.spatial import network
from epirhythm.methods.spatial.estimators import Polynomial
from epirhythm.methods.spatial.pair import aligned, coefficients, lag_curve
from epirhythm.methods.spatial.resampling import Reweighted
from epirhythm.methods.spatial.speed import FEWEST_FOLLOWERS, slope_of_followers

Tables = Mapping[str, pd.DataFrame]


def with_interval(column: str) -> list[str]:
    """The names of a column and of the ends of its 95% interval."""
    return [column, f"{column}_low", f"{column}_high"]


_BY_THE_PAPER = [*with_interval("lag"), *with_interval("h"), "r", "nonlinearity", "strong", "link"]
_ASSOCIATION = ["p_value", "q_value", "associated"]
_LEADING = [*with_interval("adjusted_lag"), "adjusted_r", "lead_p_value", "lead_q_value", "ahead"]
_COLUMNS = ["source", "target", *_BY_THE_PAPER, *_ASSOCIATION, *_LEADING, "distance_km", "flag"]
_NULLABLE: dict[str, type] = {
    **dict.fromkeys([*with_interval("lag"), *with_interval("adjusted_lag")], np.int16),
    **dict.fromkeys(["associated", "ahead"], np.bool_),
}
"""The columns that can have empty cells but no NaN, with their types."""


def make_tables(plan: Plan, pairs: Pairs, again: Reweighted | None) -> dict[str, pd.DataFrame]:
    """The tables of the lagged analysis. They take over the memory of `pairs`, and spoil it."""
    roles, more = _roles(plan, pairs, again), {}
    if "distance_km" in pairs:
        more["speeds"] = _speeds(plan, pairs, again)
    if again and plan.window:
        more["rank_windows"] = _windows(plan, again)
    if plan.left_out:
        more["left_out"] = pd.DataFrame(plan.left_out.items(), columns=["region", "flag"])
    columns = _pair_columns(plan, pairs)
    every, links = (_pair_table(plan, columns, rows) for rows in (slice(None), columns["link"]))
    return {"roles": roles, "pairs": every, "links": links, **more}


def focus_tables(plan: Plan, tables: Tables, row: "pd.Series[Any]", pair: Floats) -> Tables:
    """The tables about one pair, given by its `row` of `pairs` and its two series."""
    source, target = row["source"], row["target"]
    curve = lag_curve(pair, plan.max_lag, plan.estimator)
    curve.insert(0, "source", np.repeat([source, target], len(curve) // 2))
    curve.insert(1, "target", np.repeat([target, source], len(curve) // 2))
    rows = pairs_from(plan, tables, source)
    followers = rows[rows["link"] | rows["ahead"].fillna(False)]
    followers = followers.sort_values(["lag", "h"], ascending=[True, False], ignore_index=True)
    detail = {"followers": followers, "pair_curve": curve}
    if isinstance(plan.estimator, Polynomial) and pd.notna(row["lag"]):
        x, y = aligned(pair, int(row["lag"]))
        memory = min(round(plan.per_year / 2), len(x) // 4)
        fit = coefficients(x, y, plan.estimator.degree, memory)
        about = pd.DataFrame({"source": source, "target": target, "lag": row["lag"]}, fit.index)
        detail["pair_coefficients"] = about.join(fit)
    return detail


def pairs_from(plan: Plan, tables: Tables, *sources: str) -> pd.DataFrame:
    """The rows of each source in turn, which lie together, with names as plain text."""
    others = len(plan.regions) - 1
    starts = [plan.regions.index(source) * others for source in sources]
    rows = tables["pairs"].iloc[np.add.outer(starts, np.arange(others)).ravel()]
    return rows.astype({"source": STRINGS, "target": STRINGS, "flag": object})


def leaders(tables: Tables) -> pd.DataFrame:
    """The rows of the places that are shown to lead, the one furthest ahead first."""
    shown = tables["roles"][tables["roles"]["leader"].fillna(False)]
    shown = shown.assign(net=shown["ahead_of"] - shown["behind"])
    return shown.sort_values(["net", "rank"], ascending=[False, True])


def _pair_columns(plan: Plan, pairs: Pairs) -> Pairs:
    """The matrices as columns, with those that follow from the others."""
    count = len(plan.regions)
    codes = np.arange(count, dtype=np.min_scalar_type(-count - 1))
    nonlinearity = pairs["h"] ** 2
    for row, r in zip(nonlinearity, pairs["r"], strict=True):
        np.maximum(row - r**2, 0, out=row)
    pairs |= {"source": codes.repeat(count), "target": np.tile(codes, count)}
    pairs |= {"nonlinearity": nonlinearity, "strong": pairs["h"] > plan.threshold}
    return {name: _without_diagonal(matrix, count) for name, matrix in pairs.items()}


def _without_diagonal(matrix: NDArray[Any], count: int) -> NDArray[Any]:
    """Close up the other cells of a square matrix, in its own memory and row by row."""
    cells = matrix.reshape(-1)
    for row in range(count - 1):
        start = row * count
        cells[start : start + count] = cells[start + row + 1 : start + row + 1 + count]
    return cells[:-count]


def _pair_table(plan: Plan, columns: Pairs, rows: slice | Bools) -> pd.DataFrame:
    """Some rows of the columns, with empty cells where a pair has no result or no test."""
    unshared = np.isnan(columns["h"])[rows]
    untested = np.isnan(columns["p_value"])[rows] if plan.surrogates else unshared
    table: dict[str, Any] = {}
    for name in _COLUMNS:
        kind = _NULLABLE.get(name, np.float32)
        if name in columns:
            values, empty = columns[name][rows], unshared if name in _BY_THE_PAPER else untested
        else:  # A column that was not computed repeats one cell, and takes no memory.
            values = np.broadcast_to(kind(0 if name in _NULLABLE else np.nan), unshared.shape)
            empty = np.broadcast_to(True, unshared.shape)
        masked = pd.arrays.BooleanArray if kind is np.bool_ else pd.arrays.IntegerArray
        table[name] = masked(values, empty) if name in _NULLABLE else values
    for name, labels in ("source", plan.regions), ("target", plan.regions), ("flag", PAIR_FLAGS):
        table[name] = pd.Categorical.from_codes(table[name], pd.Index(labels))
    return pd.DataFrame(table, copy=False)


def _roles(plan: Plan, pairs: Pairs, again: Reweighted | None) -> pd.DataFrame:
    leads, follows = pairs["link"].sum(1), pairs["link"].sum(0)
    votes = network.earliness(pairs["h"], pairs["lag"])
    rank = network.ranks(leads, follows, votes.sum(1, dtype=float) - votes.sum(0, dtype=float))
    table: dict[str, Any] = {"region": plan.regions, "leads": leads, "follows": follows}
    table |= {"role": network.roles(leads, follows), "rank": rank}
    optional: dict[str, Any] = {}
    if again and plan.resamples:
        ranks = network.ranks(again.leads, again.follows, again.early)[: plan.resamples]
        optional["rank_low"], optional["rank_high"] = network.interval(ranks, rank, len(plan.years))
    if "associated" in pairs:
        optional["leads_associated"] = (pairs["associated"] & pairs["link"]).sum(1)
    if "ahead" in pairs:
        optional["ahead_of"], optional["behind"] = pairs["ahead"].sum(1), pairs["ahead"].sum(0)
    for name in "rank_low", "rank_high", "leads_associated", "ahead_of", "behind":
        table[name] = pd.array(optional.get(name, [None] * len(rank)), "Int64")
    table["leader"] = table["ahead_of"] > table["behind"]
    return pd.DataFrame(table).sort_values("rank", kind="stable", ignore_index=True)


def _speeds(plan: Plan, pairs: Pairs, again: Reweighted | None) -> pd.DataFrame:
    """A row for each place that leads another, both with coordinates."""
    distances, step, rows = pairs["distance_km"], DAYS_A_YEAR / 7 / plan.per_year, []
    for source, led in enumerate(pairs["link"] & ~np.isnan(distances)):
        if not led.any():
            continue
        km, weeks = distances[source, led].astype(float), pairs["lag"][source, led] * step
        speeds, flag = [np.nan] * 3, Reason.NO_INTERVAL
        if len(km) < FEWEST_FOLLOWERS or np.ptp(km) == 0:
            flag = Reason.FEW_FOLLOWERS
        elif again and plan.resamples:
            slope, margin = slope_of_followers(km, weeks, again.slopes[:, source] * step, step)
            flag = Reason.NO_TREND
            if slope > margin:
                speeds, flag = [1 / slope, 1 / (slope + margin), 1 / (slope - margin)], Reason.NONE
        rows.append((plan.regions[source], len(km), *speeds, np.mean(km / weeks), flag))
    speed = [*with_interval("km_per_week"), "crude_km_per_week"]
    table = pd.DataFrame(rows, columns=["region", "followers", *speed, "flag"])
    return table.astype(dict.fromkeys(speed, float)).astype({"followers": int})


def _windows(plan: Plan, again: Reweighted) -> pd.DataFrame:
    rows = slice(plan.resamples, None)
    leads, follows, early = again.leads[rows], again.follows[rows], again.early[rows]
    starts = plan.years.window_starts(plan.window)
    first, stop = plan.years.edges[starts], plan.years.edges[starts + plan.window]
    return pd.DataFrame(
        {
            "region": np.tile(plan.regions, len(starts)),
            "first": plan.periods.starts[first].repeat(len(plan.regions)),
            "last": plan.periods.ends[stop - 1].repeat(len(plan.regions)),
            "leads": leads.ravel(),
            "follows": follows.ravel(),
            "role": network.roles(leads, follows).ravel(),
            "rank": network.ranks(leads, follows, early).ravel(),
        }
    )
