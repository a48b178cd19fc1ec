"""The evidence as tables. A pair takes some 30 bytes, so that 30 million of them fit in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.analyses.spread.evidence import Evidence
from epirhythm.analyses.spread.flags import (
    FLAGS,
    NO_INTERVAL,
    NO_TREND,
    ONE_YEAR,
    TOO_FEW,
    pair_flags,
)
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


def make_tables(plan: Plan, evidence: Evidence) -> dict[str, pd.DataFrame]:
    flag = pair_flags(plan, evidence)
    associated = ahead = None
    if (tests := evidence.tests) is not None:
        associated = (tests.q < LEVEL) & (flag != FLAGS.index(ONE_YEAR))
        if plan.resamples:
            ahead = associated & (tests.lead_q < LEVEL) & (tests.adjusted.low > 0)
    pairs = _pairs(plan, evidence, flag, associated, ahead)
    tables = {
        "roles": _roles(plan, evidence, associated, ahead),
        "pairs": pairs,
        "links": pairs[pairs["link"]].reset_index(drop=True),
    }
    if evidence.km is not None:
        tables["speeds"] = _speeds(plan, evidence, evidence.km)
    if plan.window:
        tables["rank_windows"] = _windows(plan, evidence)
    if plan.left_out:
        tables["left_out"] = pd.DataFrame(plan.left_out.items(), columns=["region", "flag"])
    return tables


def focus_tables(plan: Plan, tables: Tables, row: "pd.Series[Any]", pair: Floats) -> Tables:
    """The tables about one pair, given by its `row` of `pairs` and its two series."""
    source, target = row["source"], row["target"]
    curve = lag_curve(pair, plan.max_lag, plan.estimator)
    curve.insert(0, "source", np.repeat([source, target], len(curve) // 2))
    curve.insert(1, "target", np.repeat([target, source], len(curve) // 2))
    detail = {"followers": followers(plan, tables, source), "pair_curve": curve}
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
    rows = pd.concat([tables["pairs"].iloc[start : start + others] for start in starts])
    return rows.astype(dict.fromkeys(["source", "target", "flag"], STRINGS))


def followers(plan: Plan, tables: Tables, source: str) -> pd.DataFrame:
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


def _pairs(
    plan: Plan,
    evidence: Evidence,
    flag: NDArray[np.int8],
    associated: Bools | None,
    ahead: Bools | None,
) -> pd.DataFrame:
    best, tests = evidence.best, evidence.tests
    resampled = evidence.reweighted if plan.resamples else None
    adjusted = tests and tests.adjusted
    count = len(plan.regions)
    others = ~np.eye(count, dtype=bool)
    h, r = best.h[others], best.r[others]
    unshared = np.isnan(h)
    untested = unshared if tests is None else np.isnan(tests.p[others])

    def column(matrix: Any, kind: type, absent: Bools = unshared) -> Any:
        return _column(None if matrix is None else matrix[others], kind, absent)

    codes = np.broadcast_to(np.arange(count, dtype=np.int32), others.shape)
    names = pd.Index(plan.regions)
    columns = {
        "source": pd.Categorical.from_codes(codes.T[others], names),
        "target": pd.Categorical.from_codes(codes[others], names),
        "lag": column(best.lag, np.int16),
        "lag_low": column(resampled and resampled.lag[0], np.int16),
        "lag_high": column(resampled and resampled.lag[1], np.int16),
        "h": h,
        "h_low": column(resampled and resampled.h[0], np.float32),
        "h_high": column(resampled and resampled.h[1], np.float32),
        "r": r,
        "nonlinearity": np.maximum(h * h - r * r, 0),
        "strong": h > plan.threshold,
        "link": evidence.link[others],
        "p_value": column(tests and tests.p, np.float32),
        "q_value": column(tests and tests.q, np.float32),
        "associated": column(associated, np.bool_, untested),
        "adjusted_lag": column(adjusted and adjusted.lag, np.int16, untested),
        "adjusted_lag_low": column(resampled and adjusted and adjusted.low, np.int16, untested),
        "adjusted_lag_high": column(resampled and adjusted and adjusted.high, np.int16, untested),
        "adjusted_r": column(adjusted and adjusted.r, np.float32),
        "lead_p_value": column(adjusted and adjusted.p, np.float32),
        "lead_q_value": column(tests and tests.lead_q, np.float32),
        "ahead": column(ahead, np.bool_, untested),
        "distance_km": column(evidence.km, np.float32),
        "flag": pd.Categorical.from_codes(flag[others], pd.Index(FLAGS)),
    }
    return pd.DataFrame(columns, copy=False)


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
        speeds, flag = [np.nan] * 3, TOO_FEW
        if len(x) >= FEWEST_FOLLOWERS and np.ptp(x) > 0:
            flag = NO_INTERVAL
        if flag == NO_INTERVAL and len(slopes):
            slope, margin = slope_of_followers(x, weeks, slopes[:, source] * step, step)
            flag = NO_TREND
            if slope > margin:
                speeds, flag = [1 / slope, 1 / (slope + margin), 1 / (slope - margin)], ""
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
