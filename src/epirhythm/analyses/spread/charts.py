"""Charts of all places together."""

from collections.abc import Sequence
from typing import Any, Literal

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.spread.plan import Plan
from epirhythm.analyses.spread.sentences import rhythm
from epirhythm.analyses.spread.tables import Tables, pairs_from
from epirhythm.core.charts import BLUE, GREY, INK, SKY, WIDTH, Figure, chart_of, colours, tooltips

NARROW = WIDTH - 160
"""The width of a chart that has names beside it."""
_GRADES = {"lead shown": BLUE, "only association shown": SKY, "could be season or chance": GREY}
_MOST_DOTS = 2500
LINK_COLUMNS = ["source", "target", "lag", "h", "q_value", "evidence"]


def graded(links: pd.DataFrame) -> pd.DataFrame:
    """Add `evidence`, in the words of `evidence_colour`."""
    passed = [links[name].to_numpy(bool, na_value=False) for name in ("ahead", "associated")]
    *shown, unshown = _GRADES
    return links.assign(evidence=np.select(passed, shown, unshown))


def evidence_colour(orient: Literal["top", "bottom"] = "bottom") -> Any:
    return colours("evidence", _GRADES, legend=alt.Legend(orient=orient))


def link_tooltip() -> list[Any]:
    return tooltips("source:N", "target:N", "lag:Q", format=".2g", h="h", q_value="q-value")


def dots_with_intervals(base: Any, x: Any, column: str, intervals: bool = True) -> list[Any]:
    """The layers of a dot for each row and, if there are `intervals`, a line through it."""
    ends = {"x": alt.X(f"{column}_low:Q"), "x2": alt.X2(f"{column}_high:Q")}
    dots = base.mark_circle(size=70, opacity=1).encode(x=x)
    return [dots, base.mark_rule(strokeWidth=2).encode(**ends)] if intervals else [dots]


def thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced rows, no more than a chart can draw quickly."""
    return rows.iloc[:: -(-len(rows) // _MOST_DOTS)]


def overview_figures(plan: Plan, tables: Tables, regions: Sequence[str]) -> list[Figure]:
    """There are none if no place leads another by any rule, since all ranks would be noise."""
    roles = tables["roles"][tables["roles"]["region"].isin(regions)]
    if tables["links"].empty:
        return [_ranks(plan, roles)] if roles["leader"].any() else []
    names = list(roles["region"])
    figures = [_ranks(plan, roles), _matrix(plan, tables, names), _nonlinearity(plan, tables)]
    if plan.window:
        figures.append(_windows(plan, tables["rank_windows"], names[:12]))
    return figures


def _ranks(plan: Plan, roles: pd.DataFrame) -> Figure:
    kinds = ["its surprises come first", "its surprises are not shown to come first"]
    roles = roles.assign(verdict=np.where(roles["leader"].fillna(False), *kinds))
    linked = roles["leads"] + roles["follows"] > 0
    rows = roles[(linked & (linked.cumsum() <= 25)) | (roles["verdict"] == kinds[0])]
    count = len(plan.regions)
    scale = alt.Scale(domain=[0.5, count + 0.5], nice=False, zero=False)
    axis = alt.Axis(tickMinStep=1, format=",d", orient="top", tickCount=min(count, 10))
    title = "Rank by places led minus places followed (1 is furthest ahead)"
    numbers = ["leads", "follows", "rank", "rank_low", "rank_high", "ahead_of", "behind"]
    base = chart_of(rows).encode(
        y=alt.Y("region:N", sort=alt.EncodingSortField("rank", "min"), title=None),
        color=colours("verdict", dict(zip(kinds, [BLUE, GREY], strict=True))),
        tooltip=tooltips("region:N", "role:N", *(f"{name}:Q" for name in numbers)),
    )
    x = alt.X("rank:Q", scale=scale, axis=axis, title=title)
    return Figure(
        "ranks",
        "Which places are ahead",
        "Places that have a link, by their rank under the rule of Cáceres and others"
        + (", with 95% intervals from resampling years" if plan.resamples else "")
        + (f" ({len(rows)} of {count:,} are shown)" if len(rows) < count else "")
        + f". Only a place in blue is shown to lead beyond {rhythm(plan)}.",
        alt.layer(
            *dots_with_intervals(base, x, "rank", bool(plan.resamples)),
            width=NARROW,
            height=alt.Step(17),
        ),
    )


def _matrix(plan: Plan, tables: Tables, regions: list[str]) -> Figure:
    rows = pairs_from(plan, tables, *regions)
    links = graded(rows[rows["link"] & rows["target"].isin(regions)])
    scale = alt.Scale(domain=regions)
    step = float(np.clip(600 / len(regions), 10, 34))
    axis = alt.Axis(labelFontSize=min(step - 1, 11), ticks=False, labelPadding=4, grid=True)
    sizes = alt.Scale(domain=[1, max([2, *links["lag"]])], range=[step**2 / 7, step**2])
    legend = alt.Legend(format="d", tickMinStep=1, symbolFillColor=GREY)
    base = chart_of(links[LINK_COLUMNS], width=step * len(regions), height=step * len(regions))
    chart = base.mark_square(opacity=1).encode(
        x=alt.X("target:N", scale=scale, axis=axis, title="Follows"),
        y=alt.Y("source:N", scale=scale, axis=axis, title="Leads"),
        color=evidence_colour("top"),
        size=alt.Size("lag:Q", scale=sizes, legend=legend, title=f"Lag in {plan.unit}s"),
        tooltip=link_tooltip(),
    )
    return Figure(
        "links",
        "Who leads whom",
        "Each square is a link by the paper's rule, from the place of its row to that of its "
        "column, with places in order of rank. Only in dark blue is the lead shown beyond "
        f"{rhythm(plan)}.",
        chart,
    )


def _nonlinearity(plan: Plan, tables: Tables) -> Figure:
    links = tables["links"]
    some = graded(thinned(links)).sort_values("evidence", ascending=False)
    x = alt.X("r:Q", scale=alt.Scale(domain=[0, 1]), title="Straight line: size of r")
    y = alt.Y("h:Q", scale=alt.Scale(domain=[plan.threshold, 1], nice=False), title="Curve: h")
    dots = chart_of(some[LINK_COLUMNS].assign(r=some["r"].abs())).mark_circle(size=28, opacity=0.7)
    dots = dots.encode(x=x, y=y, color=evidence_colour("top"), tooltip=link_tooltip())
    ends = pd.DataFrame({"r": [plan.threshold, 1], "h": [plan.threshold, 1]})
    equal = chart_of(ends).mark_line(color=INK, strokeWidth=1).encode(x=x, y=y)
    return Figure(
        "nonlinearity",
        "How nonlinear the links are",
        "A link on the line is described as well by a straight line as by the curve. The further "
        "above it, the more the curve adds, often by bending to a few large counts."
        + (f" {len(some):,} of {len(links):,} links are shown." if len(some) < len(links) else ""),
        alt.layer(equal, dots, width=NARROW, height=280),
    )


def _windows(plan: Plan, windows: pd.DataFrame, regions: list[str]) -> Figure:
    rows = windows[windows["region"].isin(regions)]
    span = rows["first"].dt.strftime("%Y") + "–" + rows["last"].dt.strftime("%Y")
    count = len(plan.regions)
    base = chart_of(rows.assign(years=span)).encode(
        x=alt.X("years:N", title=f"Window of {plan.window} years", axis=alt.Axis(labelAngle=-45)),
        y=alt.Y("region:N", scale=alt.Scale(domain=regions), title=None),
        tooltip=tooltips("region:N", "years:N", "rank:Q", "leads:Q", "follows:Q", "role:N"),
    )
    shade = alt.Scale(type="log", domain=[1, count], range=[INK, "#f3f5f7"], interpolate="rgb")
    cells = base.mark_rect(stroke="white").encode(
        color=alt.Color("rank:Q", scale=shade, legend=None)
    )
    ink = alt.when(alt.datum.rank < count**0.5).then(alt.value("white")).otherwise(alt.value(INK))
    numbers = base.mark_text(fontSize=10).encode(text=alt.Text("rank:Q"), color=ink)
    return Figure(
        "rank_windows",
        "Whether the first places stay first",
        "The rank under the paper's rule within sliding windows, for the places that rank highest "
        "overall. Neighbouring windows share most of their years, so they tend to agree.",
        alt.layer(cells, numbers, width=min(WIDTH - 100, 60 * span.nunique()), height=alt.Step(22)),
        units="Rank, where 1 is furthest ahead",
    )
