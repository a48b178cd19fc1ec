"""Charts of one pair: the two series, h over the lags, and the curve at the best lag."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.spread.charts import NARROW, thinned
from epirhythm.analyses.spread.plan import Plan
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    Figure,
    chart_of,
    colours,
    date_x,
    tooltips,
)
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.methods.spatial.pair import aligned

_MOST_POINTS = 3000


def pair_figures(
    panel: Panel, plan: Plan, curve: pd.DataFrame, pair: Floats, row: "pd.Series[Any]"
) -> list[Figure]:
    """`pair` holds the source's series and the target's, and `row` is their row of `pairs`."""
    names = [row["source"], row["target"]]
    series = _series(plan, pair, names)
    lagged = (
        [] if pd.isna(row["lag"]) else [_curve(plan, curve, names), _fit(panel, plan, pair, row)]
    )
    return [replace(figure, where=" and ".join(names)) for figure in (series, *lagged)]


def _series(plan: Plan, pair: Floats, names: list[str]) -> Figure:
    step = -(-pair.shape[1] // _MOST_POINTS)
    rows = pd.DataFrame(pair.T, columns=names).groupby(np.arange(pair.shape[1]) // step).mean()
    table = pd.DataFrame(
        {
            "region": np.repeat(names, len(rows)),
            "date": np.tile(plan.periods.starts[::step], 2),
            "value": rows.to_numpy().T.ravel().round(3),
            "share": (rows / rows.max()).to_numpy().T.ravel().round(3),
        }
    )
    date = alt.Tooltip("utcyearmonthdate(date):T", title="date")
    chart = chart_of(table, width=WIDTH, height=220).mark_line(strokeWidth=1.3)
    chart = chart.encode(
        x=date_x(),
        y=alt.Y("share:Q", axis=alt.Axis(format="%"), title="Share of its own highest value"),
        color=colours("region", {names[0]: BLUE, names[1]: ORANGE}),
        tooltip=tooltips("region:N", date, "value:Q"),
    )
    caption = "The two series overlaid, each scaled to its own highest value."
    return Figure("pair_series", " and ".join(names), caption, chart)


def _curve(plan: Plan, curve: pd.DataFrame, names: list[str]) -> Figure:
    directions = [" to ".join(names), " to ".join(names[::-1])]
    table = curve.assign(direction=np.where(curve["source"] == names[0], *directions))
    y = alt.Y("h:Q", scale=alt.Scale(domain=[0, 1]), title="Nonlinear correlation, h")
    title = f"Lag in {plan.unit}s (positive: the first-named place is earlier)"
    axis = alt.Axis(tickMinStep=1, format="d")
    lines = chart_of(table[["direction", "lag", "h", "r"]]).mark_line(point=True)
    lines = lines.encode(
        x=alt.X("lag:Q", scale=alt.Scale(nice=False), axis=axis, title=title),
        y=y,
        color=colours("direction", {directions[0]: BLUE, directions[1]: ORANGE}),
        tooltip=tooltips("direction:N", "lag:Q", format=".3f", h="h", r="r"),
    )
    threshold = chart_of(pd.DataFrame({"h": [plan.threshold]}))
    rule = threshold.mark_rule(color=INK, strokeDash=[4, 4]).encode(y=y)
    return Figure(
        "pair_curve",
        f"Association of {names[0]} and {names[1]} over the lags",
        "h in both directions. The paper's rule needs one curve to peak above the dashed threshold "
        "at a positive lag, and the other to peak at a negative lag. A flat top means an uncertain "
        "lag.",
        alt.layer(rule, lines, width=NARROW, height=240),
    )


def _fit(panel: Panel, plan: Plan, pair: Floats, row: "pd.Series[Any]") -> Figure:
    lag = int(row["lag"])
    source, target = aligned(pair, lag)
    fitted = plan.estimator.fitted(source, target)
    table = pd.DataFrame({"source": source, "target": target, "fitted": fitted}).round(3)
    table = thinned(table.drop_duplicates().sort_values("source", ascending=False))
    delay = f"{plural(abs(lag), plan.unit)} {'later' if lag > 0 else 'earlier'}"
    base = chart_of(table).encode(x=alt.X("source:Q", title=row["source"]))
    dots = base.mark_circle(size=24, color=GREY).encode(
        y=alt.Y("target:Q", title=f"{row['target']}, {delay if lag else 'at the time'}"),
        tooltip=tooltips("source:Q", "target:Q", "fitted:Q"),
    )
    line = base.mark_line(color=BLUE).encode(y=alt.Y("fitted:Q"))
    unit = "rate as given" if panel.rates else f"cases a {plan.unit}"
    if panel.denominator is not None:
        unit += " at the region's usual denominator"
    return Figure(
        "pair_fit",
        f"{row['target']} against {row['source']} at the best lag",
        f"Each dot is a {plan.unit}. The curve gives h = {row['h']:.2f}, against r = "
        f"{row['r']:.2f} for a straight line. Where dots are few, the curve is poorly known.",
        alt.layer(dots, line, width=NARROW, height=280),
        units=f"Both axes: {unit}",
    )
