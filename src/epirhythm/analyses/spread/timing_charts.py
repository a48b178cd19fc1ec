"""Charts of who is habitually early, and of the groups that share a rhythm."""

from calendar import month_abbr
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.spread.charts import NARROW, dots_with_intervals, thinned
from epirhythm.analyses.spread.tables import Tables, with_interval
from epirhythm.analyses.spread.timing import Timing
from epirhythm.analyses.spread.timing_sentences import has_sweep, heading
from epirhythm.core.charts import BLUE, GREY, INK, RED, Figure, chart_of, colours, tooltips
from epirhythm.core.geography import has_map
from epirhythm.core.maps import located, region_map
from epirhythm.core.panel import Panel
from epirhythm.methods.timing.gradients import flat_km
from epirhythm.methods.timing.groups import Groups

_VERDICTS = ["early", "not shown to differ", "late"]
_AHEAD = "Weeks ahead of the typical region"
_MOST_ROWS = 30


def timing_figures(
    panel: Panel, timing: Timing, tables: Tables, regions: Sequence[str]
) -> list[Figure]:
    """The places' leads and their map come first."""
    rows = tables["timing"].dropna(subset="p_value")
    rows = rows.assign(verdict=np.select([rows["early"], ~rows["late"]], _VERDICTS[:2], "late"))
    figures = []
    if (shown := rows[rows["region"].isin(regions)]).size:
        figures.append(_leads(timing, shown, tables["timing_by_season"], len(rows)))
    if has_map(panel) and len(located(panel, rows)) > 1:
        figures.append(_map(panel, rows, tables))
    if has_sweep(tables):
        first_group = located(panel, rows[rows["timed_group"] == 1])
        figures.append(_sweep(first_group, tables["sweep"].iloc[0]))
    if timing.groups and timing.groups.labels.max() > 0:
        figures += _groups(panel, timing.groups, tables["groups"], regions)
    return figures


def _verdict_colour() -> Any:
    return colours("verdict", dict(zip(_VERDICTS, [BLUE, GREY, RED], strict=True)))


def _tooltip() -> list[Any]:
    ends = [alt.Tooltip(f"{name}:Q", format=".1f") for name in with_interval("weeks_ahead")]
    counts = ["seasons_ahead:Q", "seasons:Q"]
    return tooltips("region:N", "verdict:N", *ends, *counts, format=".2g", q_value="q-value")


def _leads(timing: Timing, rows: pd.DataFrame, by_season: pd.DataFrame, tested: int) -> Figure:
    if len(rows) > _MOST_ROWS:
        order = np.lexsort((-rows["weeks_ahead"].abs(), rows["verdict"] == _VERDICTS[1]))
        rows = rows.iloc[np.sort(order[:_MOST_ROWS])]
    two_groups = rows["timed_group"].nunique() > 1
    rows = rows.sort_values("timed_group", kind="stable").assign(position=range(len(rows)))
    group = ", group " + rows["timed_group"].astype(str) if two_groups else ""
    rows = rows.assign(label=rows["region"] + group)
    single = by_season.merge(rows[["region", "label", "position"]])
    y = alt.Y("label:N", sort=alt.EncodingSortField("position", "min"), title=None)
    x = alt.X("weeks_ahead:Q", title=_AHEAD, axis=alt.Axis(orient="top"))
    tooltip = tooltips("region:N", "season:N", format=".1f", weeks_ahead="Weeks ahead")
    ticks = chart_of(single).mark_tick(color=GREY, opacity=0.6, size=8)
    zero = chart_of(pd.DataFrame({"weeks_ahead": [0.0]})).mark_rule(color=INK).encode(x=x)
    base = chart_of(rows).encode(y=y, color=_verdict_colour(), tooltip=_tooltip())
    layers = [ticks.encode(x=x, y=y, tooltip=tooltip), *dots_with_intervals(base, x, "weeks_ahead")]
    return Figure(
        "timing",
        "Which places are habitually early",
        f"The mean lead of each place's whole epidemic, with its 95% interval and a tick for each "
        f"{timing.unit}. Only a place in colour is shown to be early or late, allowing for the "
        "number of places."
        + _own_group(rows)
        + (f" The {len(rows)} most notable of {tested:,} are shown." if len(rows) < tested else ""),
        alt.layer(zero, *layers, width=NARROW, height=alt.Step(17)),
    )


def _own_group(rows: pd.DataFrame) -> str:
    two = rows["timed_group"].nunique() > 1
    return " Two groups lie half a year apart, and each has its own typical region." * two


def _map(panel: Panel, rows: pd.DataFrame, tables: Tables) -> Figure:
    limit = max(float(rows["weeks_ahead"].abs().quantile(0.95)), 1)
    scale = alt.Scale(
        domain=[-limit, 0, limit], range=[RED, "#f7f7f7", BLUE], interpolate="rgb", clamp=True
    )
    colour = alt.Color("weeks_ahead:Q", scale=scale, title="Weeks ahead")
    chart = region_map(panel, rows, colour, _tooltip())
    caption = (
        "Blue places are earlier than the typical region and red ones later, whether or not that "
        f"is more than chance.{_own_group(rows)}"
    ) + " Small grey places could not be timed." * (len(rows) < len(panel.regions))
    if has_sweep(tables):
        bearing = tables["sweep"]["bearing"].iloc[0]
        arrow = chart_of(tables["sweep"][["bearing"]]).mark_point(
            shape="arrow", filled=True, size=2000, color=INK, opacity=1, angle=bearing
        )
        tooltip = tooltips(format=".0f", bearing="Bearing")
        chart += arrow.encode(x=alt.value(25), y=alt.value(25), tooltip=tooltip)
        caption += f" The arrow shows the sweep, {heading(bearing)}."
    return Figure("timing_map", "Where epidemics come first", caption, chart)


def _sweep(rows: pd.DataFrame, sweep: "pd.Series[Any]") -> Figure:
    turn = np.radians(sweep["bearing"])
    km = flat_km(rows[["longitude", "latitude"]].to_numpy()) @ [np.sin(turn), np.cos(turn)]
    rows = rows.assign(km=km - km.min())
    weights = (rows["weeks_ahead_high"] - rows["weeks_ahead_low"]) ** -1
    start = np.average(rows["weeks_ahead"] + rows["km"] / sweep["km_per_week"], weights=weights)
    ends = pd.DataFrame({"km": [0, np.ptp(km)]})
    ends["weeks_ahead"] = start - ends["km"] / sweep["km_per_week"]
    x = alt.X("km:Q", title=f"Km along the sweep, {heading(sweep['bearing'])}")
    y = alt.Y("weeks_ahead:Q", title=_AHEAD)
    some = thinned(rows)
    dots = chart_of(some).mark_circle(size=50, opacity=0.9)
    dots = dots.encode(x=x, y=y, color=_verdict_colour(), tooltip=_tooltip())
    line = chart_of(ends).mark_line(color=INK, strokeWidth=1).encode(x=x, y=y)
    return Figure(
        "sweep",
        "How steady the sweep is",
        "The line has the sweep's speed. Where places bend away from it, that speed is only an "
        "average."
        + (f" {len(some):,} of {len(rows):,} places are shown." if len(some) < len(rows) else ""),
        alt.layer(line, dots, width=NARROW, height=280),
    )


def _groups(
    panel: Panel, groups: Groups, table: pd.DataFrame, regions: Sequence[str]
) -> list[Figure]:
    table = table.dropna(subset="group").astype({"group": int})
    months = list(month_abbr[1:])
    years = pd.DataFrame(groups.shapes, columns=months).assign(region=panel.regions)
    years = years.melt("region", var_name="month", value_name="level").merge(table)
    means = years.groupby(["group", "month"])["level"].mean().reset_index()
    colour = alt.Color("group:N", title="Group", legend=alt.Legend(symbolOpacity=1))
    x = alt.X("month:O", scale=alt.Scale(domain=months), title=None, axis=alt.Axis(labelAngle=0))
    both = {"x": x, "y": alt.Y("level:Q", title="Cases over the year's mean"), "color": colour}
    thin = chart_of(years[years["region"].isin(regions)]).mark_line(strokeWidth=0.7, opacity=0.35)
    thin = thin.encode(
        detail=alt.Detail("region:N"), tooltip=tooltips("region:N", "group:N"), **both
    )
    thick = chart_of(means).mark_line(strokeWidth=3).encode(**both)
    caption = "The typical year of each group, over those of its places."
    chart = alt.layer(thin, thick, width=NARROW, height=260)
    figures = [Figure("groups", "Which places share a rhythm", caption, chart)]
    if has_map(panel):
        tooltip = ["region:N", "group:N", alt.Tooltip("stability:Q", format=".0%")]
        caption = "The groups were made without knowing where the places are."
        chart = region_map(panel, table, colour, tooltip)
        figures.append(Figure("group_map", "Where the groups lie", caption, chart))
    return figures
