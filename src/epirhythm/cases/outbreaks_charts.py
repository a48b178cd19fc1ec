"""The counts with their outbreaks marked."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools
from epirhythm.core.charts import (
    BLUE,
    GREY,
    ORANGE,
    PICKED,
    RED,
    WIDTH,
    Figure,
    chart_data,
    for_region,
)
from epirhythm.core.panel import Panel

_MOST_POINTS = 40_000
_MOST_MARKS = 10_000
_KINDS = {"Suggested": ORANGE, "Taken out": RED, "Put in its place": BLUE}


def figure(panel: Panel, suggested: Bools, changes: pd.DataFrame, regions: Sequence[str]) -> Figure:
    """A region at a time. Long series are thinned to the highest count of each stretch."""
    dates, counts = panel.periods.starts, panel.counts
    stride = len(dates) * len(regions) // _MOST_POINTS + 1
    edges = np.arange(0, len(dates), stride)
    lines, marks = [], []
    for region in regions:
        column = panel.regions.index(region)
        highest = np.fmax.reduceat(counts[:, column], edges)
        lines.append(pd.DataFrame({"region": region, "date": dates[edges], "cases": highest}))
        own, high = changes[changes["region"] == region], suggested[:, column]
        for kind, when, cases in zip(
            _KINDS,
            (dates[high], own["date"], own["date"]),
            (counts[high, column], own["original"], own["cases"]),
            strict=True,
        ):
            points = pd.DataFrame({"region": region, "date": when, "cases": cases, "kind": kind})
            marks.append(points.dropna()[: _MOST_MARKS // len(regions)])
    x = alt.X("date:T", title=None, scale=alt.Scale(type="utc"))
    y = alt.Y("cases:Q", title=f"{'Rate' if panel.rates else 'Cases'} a {panel.calendar.unit}")
    tooltip = ["region:N", alt.Tooltip("utcyearmonthdate(date):T", title="from"), "cases:Q"]
    line = alt.Chart(chart_data(pd.concat(lines))).mark_line(color=GREY, strokeWidth=1)
    dots = alt.Chart(chart_data(pd.concat(marks))).mark_point(filled=True, size=50, opacity=1)
    colour = alt.Color(
        "kind:N", title=None, scale=alt.Scale(domain=list(_KINDS), range=list(_KINDS.values()))
    )
    shape = alt.Shape("kind:N", title=None, scale=alt.Scale(domain=list(_KINDS)))
    name = alt.Title(alt.ExprRef("region"), anchor="start", fontSize=12)
    chart = alt.layer(
        line.encode(x=x, y=y, tooltip=tooltip).transform_filter(PICKED),
        dots.encode(x=x, y=y, color=colour, shape=shape, tooltip=tooltip).transform_filter(PICKED),
    ).properties(width=WIDTH, height=260, title=name)
    thinned = f" The line shows the highest of every {stride} {panel.calendar.unit}s."
    return Figure(
        "outbreaks",
        "Outbreaks",
        f"The original counts, with suggested outbreaks and changes.{thinned * (stride > 1)}",
        for_region(chart, regions),
        tuple(regions),
    )
