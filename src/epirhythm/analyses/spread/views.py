"""Cheap looks into the tables, which may have 30 million rows."""

from collections.abc import Mapping

import pandas as pd

from epirhythm.analyses.spread.plan import Plan

Tables = Mapping[str, pd.DataFrame]


def pairs_from(plan: Plan, tables: Tables, source: str) -> pd.DataFrame:
    """The rows of one source, which lie together, with names as plain text."""
    others = len(plan.regions) - 1
    start = plan.regions.index(source) * others
    rows = tables["pairs"].iloc[start : start + others]
    return rows.astype(dict.fromkeys(["source", "target", "flag"], "str"))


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
