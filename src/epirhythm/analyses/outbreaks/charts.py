"""The counts with their outbreaks marked."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.core.aggregate import middles
from epirhythm.core.arrays import Bools
from epirhythm.core.charts import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    WIDTH,
    Figure,
    chart_of,
    colours,
    date_x,
    region_figure,
    region_title,
)
from epirhythm.core.panel import Panel, beside_of

_MOST_POINTS = 20_000
_MOST_MARKS = 2_000
_MOST_STACKED = 5
_KINDS = {"Suggested": ORANGE, "Taken out": RED, "Put in its place": BLUE}


def figures(
    panel: Panel,
    suggested: Bools,
    changes: pd.DataFrame,
    notable: Sequence[str],
    regions: Sequence[str],
) -> list[Figure]:
    stacked = list(notable[:_MOST_STACKED] or regions[:1])
    rows, caption = _rows(panel, suggested, changes, stacked)
    header = alt.Header(labelOrient="top", labelAnchor="start", labelAngle=0, labelPadding=2)
    row = alt.Row("region:N", title=None, sort=None, header=header)
    chart = _series(panel, chart_of(rows), 130).facet(row=row).resolve_scale(y="independent")
    if len(notable) > len(stacked):
        caption += f" {len(stacked)} of {len(notable):,} such regions are shown."
    found = [Figure("outbreaks", "Outbreaks", caption, chart)]
    if len(panel.regions) > 1:
        rows, caption = _rows(panel, suggested, changes, regions)
        chart = _series(panel, chart_of(rows, picked=True), 260)
        chart.title = region_title()
        title = "Outbreaks in one region"
        found.append(region_figure("outbreaks_by_region", title, caption, chart, regions))
    return found


def _rows(
    panel: Panel, suggested: Bools, changes: pd.DataFrame, regions: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    """The chart's data and its caption. Rows with a `kind` are marks, and the others the line."""
    dates, counts = panel.periods.starts, middles(panel.counts, beside_of(panel))
    stride = len(dates) * len(regions) // _MOST_POINTS + 1
    edges = np.arange(0, len(dates), stride)
    parts = []
    for region in regions:
        column = panel.regions.index(region)
        highest = np.fmax.reduceat(counts[:, column], edges)
        parts.append(pd.DataFrame({"region": region, "date": dates[edges], "cases": highest}))
        own, high = changes[changes["region"] == region], suggested[:, column]
        for kind, when, cases in zip(
            _KINDS,
            (dates[high], own["date"], own["date"]),
            (counts[high, column], own["original"], own["cases"]),
            strict=True,
        ):
            marks = pd.DataFrame({"region": region, "date": when, "cases": cases, "kind": kind})
            parts.append(marks.dropna()[: _MOST_MARKS // len(regions)])
    thinned = f" The line shows the highest of every {stride} {panel.calendar.unit}s."
    caption = f"The original counts, with suggested outbreaks and changes.{thinned * (stride > 1)}"
    caption += " Suppressed counts are at the middle of their range." * bool(panel.suppressed.any())
    return pd.concat(parts), caption


def _series(panel: Panel, base: Any, height: int) -> Any:
    base = base.encode(
        x=date_x(),
        y=alt.Y("cases:Q", title=f"{'Rate' if panel.rates else 'Cases'} a {panel.calendar.unit}"),
        tooltip=["region:N", alt.Tooltip("utcyearmonthdate(date):T", title="from"), "cases:Q"],
    )
    shape = alt.Shape("kind:N", title=None, scale=alt.Scale(domain=list(_KINDS)))
    marks = base.mark_point(filled=True, size=50, opacity=1).transform_filter("datum.kind")
    marks = marks.encode(color=colours("kind", _KINDS), shape=shape)
    line = base.mark_line(color=GREY, strokeWidth=1).transform_filter("!datum.kind")
    return alt.layer(line, marks, width=WIDTH, height=height)
