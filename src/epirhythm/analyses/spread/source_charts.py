"""Charts of one place and its followers, which follow the page's region picker."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.spread import charts
from epirhythm.analyses.spread.plan import Plan
from epirhythm.analyses.spread.tables import Tables, pairs_from
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.charts import GREY, INK, RED, Figure, chart_of, region_figure
from epirhythm.core.maps import located, on_map
from epirhythm.core.panel import Panel

_MOST = 30
_SHARED = ["region", *charts.LINK_COLUMNS]


def source_figures(
    panel: Panel, plan: Plan, tables: Tables, sources: Sequence[str]
) -> list[Figure]:
    if tables["links"].empty:
        return []
    every = pairs_from(plan, tables, *sources).query("link")
    strongest = every.sort_values(["ahead", "associated", "h"], ascending=False)
    links = charts.graded(strongest.groupby("source").head(_MOST).reset_index(drop=True))
    links, counts = links.assign(region=links["source"]), every["source"].value_counts()
    notes = pd.DataFrame(
        {"region": sources, "note": [_note(name, counts.get(name, 0)) for name in sources]}
    )
    heading = chart_of(notes, picked=True).encode(
        x=alt.value(0), y=alt.value(0), text=alt.Text("note:N")
    )
    heading = heading.mark_text(align="left", baseline="bottom", dy=-14, fontSize=12, color=INK)
    caption = "The lag of each place that follows it by the paper's rule"
    caption += ", with its 95% interval from resampling years." if plan.resamples else "."
    chart = _followers(plan, links, heading)
    followers = region_figure("followers", "A place's followers", caption, chart, sources)
    if "speeds" not in tables:
        return [followers]
    caption = (
        "Arrows run to the places that follow it by the paper's rule, with the lag in "
        f"{plan.unit}s. They show who is later, not routes of infection."
    )
    chart = on_map(panel, *_arrows(panel, links, sources), heading)
    arrows = region_figure("follower_map", "Where its followers are", caption, chart, sources)
    arrows = replace(arrows, units=f"Numbers are lags in {plan.unit}s")
    caption = (
        "Each dot is a follower by the paper's rule. Where their lags grow with distance, a dashed "
        "line is fitted to all of them; it describes timing, not travel."
    )
    chart = _distance(plan, links, _speed_lines(plan, tables["speeds"], every), heading)
    distance = region_figure("follower_distance", "Lag against distance", caption, chart, sources)
    return [followers, arrows, distance]


def _note(source: str, followers: int) -> str:
    cut = f" ({_MOST} are shown)" if followers > _MOST else ""
    return f"Followers of {source}: {followers or 'none'}{cut}"


def _lag_axis(plan: Plan, low: int, note: str = "") -> dict[str, Any]:
    return {
        "scale": alt.Scale(domain=[low, plan.max_lag], nice=False, padding=8),
        "axis": alt.Axis(tickMinStep=1, format="d"),
        "title": f"Lag in {plan.unit}s{note}",
    }


def _followers(plan: Plan, links: pd.DataFrame, heading: Any) -> Any:
    base = chart_of(links[[*_SHARED, "lag_low", "lag_high"]], picked=True).encode(
        y=alt.Y("target:N", sort=alt.EncodingSortField("lag", "min"), title=None),
        color=charts.evidence_colour(),
        tooltip=charts.link_tooltip(),
    )
    x = alt.X("lag:Q", **_lag_axis(plan, -plan.max_lag, " (positive: the follower is later)"))
    layers = charts.dots_with_intervals(base, x, "lag", bool(plan.resamples))
    zero = chart_of(pd.DataFrame({"lag": [0]})).mark_rule(color=INK).encode(x=x)
    height = 14 * int(links["region"].value_counts().max() if len(links) else 0) + 30
    return alt.layer(zero, *layers, heading, width=charts.NARROW, height=height)


def _arrows(panel: Panel, links: pd.DataFrame, sources: Sequence[str]) -> list[Any]:
    rows = located(panel, located(panel, links[_SHARED], "source", "from_"), "target")
    east = np.radians((rows["longitude"] - rows["from_longitude"] + 180) % 360 - 180)
    heights = np.arcsinh(np.tan(np.radians(rows[["from_latitude", "latitude"]].to_numpy(float))))
    rows["bearing"] = np.degrees(np.arctan2(east, heights[:, 1] - heights[:, 0])).round() % 360
    here = {"longitude": alt.Longitude("longitude:Q"), "latitude": alt.Latitude("latitude:Q")}
    base = chart_of(rows, picked=True).encode(**here, tooltip=charts.link_tooltip())
    origin = chart_of(located(panel, pd.DataFrame({"region": sources})), picked=True).encode(**here)
    return [
        base.mark_rule(strokeWidth=1.2).encode(
            longitude2=alt.Longitude2("from_longitude:Q"),
            latitude2=alt.Latitude2("from_latitude:Q"),
            color=charts.evidence_colour(),
        ),
        base.mark_point(shape="M0 0L-.6 1.8L.6 1.8Z", filled=True, size=130, opacity=1).encode(
            angle=alt.Angle("bearing:Q", scale=None), color=charts.evidence_colour()
        ),
        base.mark_text(dx=8, dy=4, fontSize=11, color=INK).encode(text=alt.Text("lag:Q")),
        origin.mark_circle(size=110, color=RED, opacity=1).encode(tooltip=alt.Tooltip("region:N")),
    ]


def _speed_lines(plan: Plan, speeds: pd.DataFrame, every: pd.DataFrame) -> pd.DataFrame:
    """The two ends of each source's fitted line."""
    known = speeds.dropna().set_index("region")["km_per_week"]
    ends = []
    placed = every[["source", "distance_km", "lag"]].dropna(subset="distance_km")
    for source, links in placed.groupby("source"):
        if source in known:
            slope = 7 * plan.per_year / DAYS_A_YEAR / known[source]
            km = links["distance_km"]
            for end in (km.min(), km.max()):
                ends.append((source, end, links["lag"].mean() + slope * (end - km.mean())))
    table = pd.DataFrame(ends, columns=["region", "distance_km", "lag"])
    return table.astype({"distance_km": float, "lag": float})


def _distance(plan: Plan, links: pd.DataFrame, lines: pd.DataFrame, heading: Any) -> Any:
    x, y = alt.X("distance_km:Q", title="Distance in km"), alt.Y("lag:Q", **_lag_axis(plan, 0))
    dots = chart_of(links[[*_SHARED, "distance_km"]], picked=True).mark_circle(size=60, opacity=0.9)
    dots = dots.encode(x=x, y=y, color=charts.evidence_colour(), tooltip=charts.link_tooltip())
    line = chart_of(lines, picked=True).mark_line(color=GREY, strokeDash=[5, 4], clip=True)
    return alt.layer(line.encode(x=x, y=y), dots, heading, width=charts.NARROW, height=260)
