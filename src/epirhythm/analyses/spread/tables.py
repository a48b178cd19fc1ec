"""The evidence as tables. A pair takes some 30 bytes, so that 30 million of them fit in memory."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.analyses.spread.evidence import Evidence
from epirhythm.analyses.spread.plan import Plan
from epirhythm.core.arrays import Bools
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.periods import Periods
from epirhythm.methods.spatial import network
from epirhythm.methods.spatial.speed import speed_table

FLAGS = ("", "lag at the edge", "rests on one year", "too few shared periods")
ONE_YEAR, UNSHARED = FLAGS[2:]


def make_tables(plan: Plan, evidence: Evidence, periods: Periods) -> dict[str, pd.DataFrame]:
    flag = _flags(plan, evidence)
    associated = ahead = None
    if (tests := evidence.tests) is not None:
        associated = (tests.q < network.LEVEL) & (flag != FLAGS.index(ONE_YEAR))
        if plan.resamples:
            ahead = associated & (tests.lead_q < network.LEVEL) & (tests.adjusted.low > 0)
    pairs = _pairs(plan, evidence, flag, associated, ahead)
    tables = {
        "roles": _roles(plan, evidence, associated, ahead),
        "pairs": pairs,
        "links": pairs[pairs["link"]].reset_index(drop=True),
    }
    if evidence.km is not None:
        slopes = np.empty((0, 0)) if evidence.reweighted is None else evidence.reweighted.slopes
        weeks = DAYS_A_YEAR / 7 / plan.per_year
        tables["speeds"] = speed_table(
            plan.regions, evidence.km, evidence.link, evidence.best.lag, slopes, weeks
        )
    if plan.window:
        tables["rank_windows"] = _windows(plan, evidence, periods)
    if plan.left_out:
        tables["left_out"] = pd.DataFrame(plan.left_out.items(), columns=["region", "flag"])
    return tables


def _flags(plan: Plan, evidence: Evidence) -> NDArray[np.int8]:
    best = evidence.best
    flag: NDArray[np.int8] = (np.abs(best.lag) == plan.max_lag).astype(np.int8)
    if evidence.reweighted is not None:
        weakest = evidence.reweighted.weakest
        collapses = (weakest <= plan.threshold) & (2 * weakest**2 < best.h**2)
        flag[(best.h > plan.threshold) & collapses] = FLAGS.index(ONE_YEAR)
    flag[np.isnan(best.h)] = FLAGS.index(UNSHARED)
    return flag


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


def _windows(plan: Plan, evidence: Evidence, periods: Periods) -> pd.DataFrame:
    again = evidence.reweighted
    assert again is not None
    rows = slice(plan.resamples, None)
    leads, follows, early = again.leads[rows], again.follows[rows], again.early[rows]
    starts = plan.years.window_starts(plan.window)
    first, stop = plan.years.edges[starts], plan.years.edges[starts + plan.window]
    return pd.DataFrame(
        {
            "region": np.tile(plan.regions, len(starts)),
            "first": periods.starts[first].repeat(len(plan.regions)),
            "last": periods.ends[stop - 1].repeat(len(plan.regions)),
            "leads": leads.ravel(),
            "follows": follows.ravel(),
            "role": network.roles(leads, follows).ravel(),
            "rank": network.ranks(leads, follows, early).ravel(),
        }
    )
