"""The evidence as tables. Without tests a pair takes 26 bytes, so 30 million fit in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.analyses.spread.evidence import Evidence
from epirhythm.analyses.spread.flags import Reason
from epirhythm.analyses.spread.plan import Plan
from epirhythm.core.arrays import STRINGS, Bools, Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spatial import network
from epirhythm.methods.spatial.estimators import Polynomial
from epirhythm.methods.spatial.pair import aligned, coefficients, lag_curve
from epirhythm.methods.spatial.scan import Singles
from epirhythm.methods.spatial.speed import FEWEST_FOLLOWERS, slope_of_followers

Tables = Mapping[str, pd.DataFrame]

ENDS = ("", "_low", "_high")
"""The endings of a column and of its 95% interval."""
_PAIR_FLAGS = [Reason.NONE, Reason.EDGE, Reason.ONE_YEAR, Reason.UNSHARED]


def make_tables(plan: Plan, evidence: Evidence) -> dict[str, pd.DataFrame]:
    """The tables of the lagged analysis. They take over the memory of `evidence`, and spoil it."""
    flag = _pair_flags(plan, evidence)
    associated = ahead = None
    if (tests := evidence.tests) is not None:
        associated = (tests.q < LEVEL) & (flag != _PAIR_FLAGS.index(Reason.ONE_YEAR))
        if plan.resamples:
            ahead = associated & (tests.lead_q < LEVEL) & (tests.adjusted.low > 0)
    roles, more = _roles(plan, evidence, associated, ahead), {}
    if evidence.km is not None:
        more["speeds"] = _speeds(plan, evidence, evidence.km)
    if plan.window:
        more["rank_windows"] = _windows(plan, evidence)
    if plan.left_out:
        more["left_out"] = pd.DataFrame(plan.left_out.items(), columns=["region", "flag"])
    columns = _pair_columns(plan, evidence, flag, associated, ahead)
    pairs, links = (_pair_table(plan, columns, rows) for rows in (slice(None), columns["link"]))
    return {"roles": roles, "pairs": pairs, "links": links, **more}


def focus_tables(plan: Plan, tables: Tables, row: "pd.Series[Any]", pair: Floats) -> Tables:
    """The tables about one pair, given by its `row` of `pairs` and its two series."""
    source, target = row["source"], row["target"]
    curve = lag_curve(pair, plan.max_lag, plan.estimator)
    curve.insert(0, "source", np.repeat([source, target], len(curve) // 2))
    curve.insert(1, "target", np.repeat([target, source], len(curve) // 2))
    detail = {"followers": _followers(plan, tables, source), "pair_curve": curve}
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


def _followers(plan: Plan, tables: Tables, source: str) -> pd.DataFrame:
    """The places that `source` leads by the paper's rule or is ahead of beyond the season."""
    rows = pairs_from(plan, tables, source)
    rows = rows[rows["link"] | rows["ahead"].fillna(False)]
    return rows.sort_values(["lag", "h"], ascending=[True, False], ignore_index=True)


def leaders(tables: Tables) -> pd.DataFrame:
    """The rows of the places that are shown to lead, the one furthest ahead first."""
    shown = tables["roles"][tables["roles"]["leader"].fillna(False)]
    shown = shown.assign(net=shown["ahead_of"] - shown["behind"])
    return shown.sort_values(["net", "rank"], ascending=[False, True])


def _column(values: NDArray[Any] | None, kind: type, absent: Bools) -> Any:
    """A column that is empty where `absent`. Without values it is empty, and takes no memory."""
    if values is None:
        values = np.broadcast_to(kind(np.nan if kind is np.float32 else 0), absent.shape)
        absent = np.broadcast_to(True, absent.shape)
    if kind is np.float32:
        return values
    array = pd.arrays.BooleanArray if kind is np.bool_ else pd.arrays.IntegerArray
    return array(values.astype(kind, copy=False), absent)


def _pair_flags(plan: Plan, evidence: Evidence) -> NDArray[np.int8]:
    """Source by target: the position of the pair's flag in `_PAIR_FLAGS`."""
    best = evidence.best
    flag: NDArray[np.int8] = (np.abs(best.lag) == plan.max_lag).astype(np.int8)
    if evidence.reweighted is not None:
        weakest = evidence.reweighted.weakest
        collapses = (weakest <= plan.threshold) & (2 * weakest**2 < best.h**2)
        flag[(best.h > plan.threshold) & collapses] = _PAIR_FLAGS.index(Reason.ONE_YEAR)
    flag[np.isnan(best.h)] = _PAIR_FLAGS.index(Reason.UNSHARED)
    return flag


def _pair_columns(
    plan: Plan,
    evidence: Evidence,
    flag: NDArray[np.int8],
    associated: Bools | None,
    ahead: Bools | None,
) -> dict[str, Any]:
    """The values of each column of `pairs`, or None for one that was not computed."""
    best, tests, count = evidence.best, evidence.tests, len(plan.regions)
    resampled = evidence.reweighted if plan.resamples else None
    adjusted = tests and tests.adjusted
    codes = np.arange(count, dtype=np.min_scalar_type(-count - 1))
    nonlinearity = best.h**2
    for row, r in zip(nonlinearity, best.r, strict=True):
        np.maximum(row - r**2, 0, out=row)
    matrices = {
        "source": codes.repeat(count),
        "target": np.tile(codes, count),
        "lag": best.lag,
        "lag_low": resampled and resampled.lag[0],
        "lag_high": resampled and resampled.lag[1],
        "h": best.h,
        "h_low": resampled and resampled.h[0],
        "h_high": resampled and resampled.h[1],
        "r": best.r,
        "nonlinearity": nonlinearity,
        "strong": best.h > plan.threshold,
        "link": evidence.link,
        "p_value": tests and tests.p,
        "q_value": tests and tests.q,
        "associated": associated,
        "adjusted_lag": adjusted and adjusted.lag,
        "adjusted_lag_low": resampled and adjusted and adjusted.low,
        "adjusted_lag_high": resampled and adjusted and adjusted.high,
        "adjusted_r": adjusted and adjusted.r,
        "lead_p_value": adjusted and adjusted.p,
        "lead_q_value": tests and tests.lead_q,
        "ahead": ahead,
        "distance_km": evidence.km,
        "flag": flag,
    }
    return {name: _without_diagonal(matrix, count) for name, matrix in matrices.items()}


def _without_diagonal(matrix: Any, count: int) -> Any:
    """Close up the other cells of a square matrix, in its own memory and row by row."""
    if matrix is None:
        return None
    cells = matrix.reshape(-1)
    for row in range(count - 1):
        start = row * count
        cells[start : start + count] = cells[start + row + 1 : start + row + 1 + count]
    return cells[:-count]


def _pair_table(plan: Plan, columns: dict[str, Any], rows: slice | Bools) -> pd.DataFrame:
    """Some rows of the columns, with empty cells where a pair has no result or no test."""
    table: dict[str, Any] = {name: c if c is None else c[rows] for name, c in columns.items()}
    unshared = np.isnan(columns["h"])[rows]
    untested = unshared if columns["p_value"] is None else np.isnan(columns["p_value"])[rows]
    kinds: dict[str, tuple[type, Bools]] = {
        **{f"lag{end}": (np.int16, unshared) for end in ENDS},
        **{f"adjusted_lag{end}": (np.int16, untested) for end in ENDS},
        **dict.fromkeys(["associated", "ahead"], (np.bool_, untested)),
    }
    for name, values in table.items():
        if name in kinds or values is None:
            table[name] = _column(values, *kinds.get(name, (np.float32, unshared)))
    for name, labels in ("source", plan.regions), ("target", plan.regions), ("flag", _PAIR_FLAGS):
        table[name] = pd.Categorical.from_codes(table[name], pd.Index(labels))
    return pd.DataFrame(table, copy=False)


def _roles(
    plan: Plan, evidence: Evidence, associated: Bools | None, ahead: Bools | None
) -> pd.DataFrame:
    leads, follows = evidence.link.sum(1), evidence.link.sum(0)
    votes = network.earliness(evidence.best.h, evidence.best.lag)
    rank = network.ranks(leads, follows, votes.sum(1, dtype=float) - votes.sum(0, dtype=float))
    low = high = leader = None
    if plan.resamples and (again := evidence.reweighted) is not None:
        ranks = network.ranks(again.leads, again.follows, again.early)
        low, high = network.interval(ranks[: plan.resamples], rank, len(plan.years))
    if ahead is not None:
        leader = ahead.sum(1) > ahead.sum(0)
    held = None if associated is None else (associated & evidence.link).sum(1)
    none = np.zeros(len(rank), bool)
    table = pd.DataFrame(
        {
            "region": plan.regions,
            "leads": leads,
            "follows": follows,
            "role": network.roles(leads, follows),
            "rank": rank,
            "rank_low": _column(low, np.int64, none),
            "rank_high": _column(high, np.int64, none),
            "leads_associated": _column(held, np.int64, none),
            "ahead_of": _column(None if ahead is None else ahead.sum(1), np.int64, none),
            "behind": _column(None if ahead is None else ahead.sum(0), np.int64, none),
            "leader": _column(leader, np.bool_, none),
        }
    )
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _speeds(plan: Plan, evidence: Evidence, km: Singles) -> pd.DataFrame:
    """A row for each place that leads another, both with coordinates."""
    slopes = np.empty((0, 0)) if evidence.reweighted is None else evidence.reweighted.slopes
    step, rows = DAYS_A_YEAR / 7 / plan.per_year, []
    for source, led in enumerate(evidence.link & ~np.isnan(km)):
        if not led.any():
            continue
        x, weeks = km[source, led].astype(float), evidence.best.lag[source, led] * step
        speeds, flag = [np.nan] * 3, Reason.FEW_FOLLOWERS
        if len(x) >= FEWEST_FOLLOWERS and np.ptp(x) > 0:
            flag = Reason.NO_INTERVAL
        if flag == Reason.NO_INTERVAL and len(slopes):
            slope, margin = slope_of_followers(x, weeks, slopes[:, source] * step, step)
            flag = Reason.NO_TREND
            if slope > margin:
                speeds, flag = [1 / slope, 1 / (slope + margin), 1 / (slope - margin)], Reason.NONE
        rows.append((plan.regions[source], len(x), *speeds, np.mean(x / weeks), flag))
    speed = ["km_per_week", "km_per_week_low", "km_per_week_high", "crude_km_per_week"]
    table = pd.DataFrame(rows, columns=["region", "followers", *speed, "flag"])
    return table.astype(dict.fromkeys(speed, float)).astype({"followers": int})


def _windows(plan: Plan, evidence: Evidence) -> pd.DataFrame:
    again = evidence.reweighted
    assert again is not None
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
