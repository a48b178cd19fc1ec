"""Charts of `drivers`. Each has a view for each driver, whose name is only ever data or a title."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.drivers.findings import Finding
from epirhythm.analyses.drivers.quoting import plain
from epirhythm.analyses.drivers.seasons import Comparison, Outcome
from epirhythm.analyses.drivers.sentences import months
from epirhythm.analyses.drivers.tables import pooled_name
from epirhythm.core import maps
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    RED,
    Figure,
    chart_of,
    region_figure,
    region_title,
    tooltips,
)
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel
from epirhythm.core.text import chance
from epirhythm.methods.significance import LEVEL

_BAND = {"effect": "y", "effect_low": "low", "effect_high": "high"}
_RATIOS = ["ratio", "ratio_low", "ratio_high"]
_NAMED_SEASONS = 4
_FARTHEST = 100
"""No axis of ratios reaches beyond this factor."""


def figures(
    findings: Sequence[Finding],
    comparisons: Sequence[Comparison],
    frames: Mapping[str, pd.DataFrame],
    panel: Panel,
    regions: Sequence[str],
) -> list[Figure]:
    fitted = [finding for finding in findings if finding.fitted]
    several = len(panel.regions) > 1
    whose = "pooled over the regions" if several else f"in {panel.regions[0]}"
    table = frames["drivers"].dropna(subset="effect").copy()
    vague = {
        (finding.name, region)
        for finding in fitted
        for region, effect in zip(panel.regions, finding.link.regions, strict=True)
        if finding.vague(effect)
    }
    table["vague"] = [key in vague for key in zip(table["driver"], table["region"], strict=True)]
    lags, unit = frames["driver_lags"], panel.calendar.unit
    pooled = lags[lags["region"] == pooled_name(panel)]
    found = [
        Figure(
            "driver_lags",
            f"Effect by lag, {whose}",
            "The change in cases so long after one period in which the driver was higher than "
            "usual, with its 95% band. The lags together make the summed effect.",
            _views([_by_lag(finding, pooled, unit) for finding in fitted]),
        )
    ]
    if curved := [finding for finding in fitted if finding.link.curve is not None]:
        caption = (
            "Cases if the driver stayed at a value throughout the lags, against its median, with "
            "the 95% band. Where no bend is shown, a straight line describes the link as well."
        )
        chart = _views([_by_value(finding) for finding in curved])
        found.append(Figure("driver_values", f"Effect by value, {whose}", caption, chart))
    if several:
        caption = (
            "Summed over the lags, with 95% intervals, which are cut off at the edges. Filled dots "
            "are clear after allowing for the number of regions, and grey ones too uncertain to "
            "quote. The diamond is the pooled effect."
        )
        shown = table[table["region"].isin([pooled_name(panel), *regions])]
        chart = _forest(fitted, shown, pooled_name(panel))
        found.append(Figure("driver_regions", "Effect in each region", caption, chart))
    usable = table[~table["vague"] & table["region"].isin(panel.regions)]
    if several and has_map(panel) and len(usable):
        caption = (
            "Red is more cases and blue fewer, summed over the lags; grey has no usable estimate. "
            "Only regions with a black dot are clear on their own, so differences may be chance."
        )
        views = [_map(panel, one, usable) for one in fitted if one.name in set(usable["driver"])]
        chart = _views(views).resolve_scale(color="independent")
        found.append(Figure("driver_map", "Effect on the map", caption, chart))
    if several and (own := [region for region in regions if region in set(lags["region"])]):
        rows = lags[lags["region"].isin(own)]
        views = [_by_lag(finding, rows, unit, picked=True) for finding in fitted]
        chart = alt.concat(*views, columns=2, title=region_title())
        caption = "As for all regions together, from this region's counts alone."
        title = "Effect by lag in one region"
        found.append(region_figure("driver_region_lags", title, caption, chart, own))
    if comparisons:
        caption = (
            "A dot for each season, averaged over the regions and beyond trend. Of the two spans "
            "before the usual peak, the clearer is shown. A grey, dashed line may be chance."
        )
        clearest = sorted(comparisons, key=lambda one: -one.link.p_value)
        best = {(one.driver, one.outcome): one for one in clearest}
        chart = _views(
            [_seasons(one) for one in comparisons if best[one.driver, one.outcome] is one]
        )
        found.append(Figure("driver_seasons", f"Season by season, {whose}", caption, chart))
    return found


def _views(charts: Sequence[Any]) -> Any:
    return alt.concat(*charts, columns=2)


def _view(layers: Sequence[Any], title: str, subtitle: str = "", height: int = 220) -> Any:
    return alt.layer(*layers, width=300, height=height, title=_title(title, subtitle))


def _title(text: str, subtitle: str = "") -> Any:
    return alt.Title(text, subtitle=subtitle or alt.Undefined, fontSize=12, limit=340)


def _rise(finding: Finding) -> str:
    return f"{finding.name}: {plain(finding.step)} above usual"


def _rule(**at: float) -> Any:
    encoding = {channel: alt.datum(value) for channel, value in at.items()}
    return chart_of(pd.DataFrame({"rule": [0]})).mark_rule(color=GREY).encode(**encoding)


def _ratio_axis(low: float, high: float, **scale: Any) -> dict[str, Any]:
    """The scale and axis of ratios, with few and round ticks. Values beyond them are cut off."""
    low, high = max(min(low, 1), 1 / _FARTHEST), min(max(high, 1), _FARTHEST)
    digits = (1,) if high / low > 300 else (1, 2, 5)
    ticks = [digit * 10.0**power for power in range(-2, 3) for digit in digits]
    axis = alt.Axis(tickCount=5, format="~g")
    if high / low > 5:
        axis = alt.Axis(values=[tick for tick in ticks if low <= tick <= high], format="~g")
    log = alt.Scale(type="log", domain=[low, high], clamp=True, nice=False, **scale)
    return {"scale": log, "axis": axis}


def _band(base: Any, title: str, **y: Any) -> list[Any]:
    """The band from `low` to `high`, and the line of `y`."""
    band = base.mark_area(opacity=0.2).encode(
        y=alt.Y("low:Q", title=title, **y), y2=alt.Y2("high:Q")
    )
    hover = tooltips("x:Q", format=".3~f", y=title, low="from", high="to")
    return [band, base.mark_line().encode(y=alt.Y("y:Q", title=title), tooltip=hover)]


def _by_lag(finding: Finding, lags: pd.DataFrame, unit: str, picked: bool = False) -> Any:
    own = lags[lags["driver"] == finding.name]
    logs = (own[list(_BAND)] * finding.step).clip(upper=np.log(_FARTHEST))
    rows = (100 * logs.apply(np.expm1)).rename(columns=_BAND)
    axis = alt.Axis(tickMinStep=1, format="d")
    x = alt.X("x:Q", title=f"Lag ({unit}s)", scale=alt.Scale(nice=False), axis=axis)
    base = chart_of(rows.assign(x=own["lag"], region=own["region"]), picked=picked).encode(x=x)
    band, line = _band(base, "Change in cases (%)")
    band = band if finding.lags else band.mark_rule()
    return _view([_rule(y=0), band, line.mark_line(point=True)], _rise(finding))


def _by_value(finding: Finding) -> Any:
    curve = finding.link.curve
    assert curve is not None
    logs = pd.DataFrame({"y": curve.effect, "low": curve.low, "high": curve.high})
    rows = logs.clip(-50, 50).apply(np.exp).assign(x=curve.values)
    scale = alt.Scale(zero=False, nice=False)
    base = chart_of(rows).encode(
        x=alt.X("x:Q", title="Value, in its own units", scale=scale, axis=alt.Axis(tickCount=5))
    )
    ratios = _ratio_axis(rows["low"].min(), rows["high"].max())
    layers = _band(base, "Rate ratio against the median", **ratios)
    bend = f"{'It bends' if finding.bent else 'No bend is shown'} ({chance(curve.p_bend)})"
    return _view([_rule(y=1), *layers], finding.name, bend)


def _clear(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["q_value"].fillna(rows["p_value"]) < LEVEL


def _forest(findings: Sequence[Finding], table: pd.DataFrame, pooled: str) -> Any:
    """The regions stand in one order in all views: that of the first driver's effects."""
    ranked = table[table["driver"] == findings[0].name].sort_values("effect", ascending=False)
    order = list(dict.fromkeys([pooled, *ranked["region"], *table["region"]]))
    views = []
    for at, finding in enumerate(findings):
        rows = table[table["driver"] == finding.name]
        rows = rows.assign(clear=_clear(rows), pooled=rows["region"] == pooled)
        # Regions with hardly any cases must not squeeze all the others.
        sure = rows[~rows["vague"]]
        ends = [sure["ratio_low"].quantile(0.1), sure["ratio_high"].quantile(0.9)]
        ends += [*rows[rows["pooled"]][_RATIOS].to_numpy().ravel()]
        ratios = _ratio_axis(float(min(ends)), float(max(ends)), padding=8)
        rows["colour"] = np.select([rows["pooled"], rows["vague"]], [RED, GREY], BLUE)
        labels = alt.Axis(labels=at % 2 == 0, ticks=False, domain=False, labelPadding=8)
        base = chart_of(rows[["region", *_RATIOS, "clear", "pooled", "colour"]]).encode(
            y=alt.Y("region:N", title=None, scale=alt.Scale(domain=order), axis=labels),
            color=alt.Color("colour:N", scale=None),
            tooltip=tooltips(
                "region:N", format=".3f", ratio="Rate ratio", ratio_low="from", ratio_high="to"
            ),
        )
        bars = base.mark_rule().encode(
            x=alt.X("ratio_low:Q", title="Rate ratio", **ratios), x2=alt.X2("ratio_high:Q")
        )
        dots = base.mark_point(size=55, opacity=1, strokeWidth=1.2).encode(
            x=alt.X("ratio:Q", title="Rate ratio"),
            shape=alt.condition("datum.pooled", alt.value("diamond"), alt.value("circle")),
            fill=alt.value(alt.ExprRef("datum.clear ? datum.colour : 'white'")),
        )
        views.append(_view([_rule(x=1), bars, dots], _rise(finding), height=14 * len(order)))
    return _views(views)


def _map(panel: Panel, finding: Finding, table: pd.DataFrame) -> Any:
    rows = table[table["driver"] == finding.name]
    reach = float(np.exp(np.log(rows["ratio"]).abs().quantile(0.9)))
    scale = alt.Scale(
        type="log", scheme="redblue", reverse=True, domain=[1 / reach, reach], clamp=True
    )
    legend = alt.Legend(values=[1 / reach, 1, reach], format=".3~r", gradientLength=150)
    color = alt.Color("ratio:Q", title="Rate ratio", scale=scale, legend=legend)
    hover = tooltips(
        "region:N", format=".3f", ratio="Rate ratio", ratio_low="from", ratio_high="to"
    )
    chart = maps.region_map(panel, rows[["region", *_RATIOS]], color, hover, edge=GREY)
    clear = maps.located(panel, rows[_clear(rows)][["region"]])
    if len(clear):
        chart += (
            chart_of(clear)
            .mark_circle(color=INK, size=14, opacity=1)
            .encode(longitude=alt.Longitude("longitude:Q"), latitude=alt.Latitude("latitude:Q"))
        )
    chart.title = _title(_rise(finding))
    return chart


def _seasons(comparison: Comparison) -> Any:
    link, sized = comparison.link, comparison.outcome is Outcome.SIZE
    rows = pd.DataFrame({"season": comparison.names, "x": link.driver, "y": link.outcome}).dropna()
    rows["fit"] = rows["x"] * link.slope
    if sized:
        rows[["y", "fit"]] = np.exp(rows[["y", "fit"]])
    places = np.c_[link.driver, link.outcome][rows.index]
    rows["named"] = _far_and_apart(places / np.ptp(places, axis=0))
    title = "Size over that of the trend" if sized else "Weeks later than the trend"
    y: dict[str, Any] = {"scale": alt.Scale(nice=False, padding=16)}
    if sized:
        y = _ratio_axis(rows[["y", "fit"]].min().min(), rows[["y", "fit"]].max().max(), padding=16)
    before = f"Anomaly in {months(comparison.span)} before the usual peak"
    base = chart_of(rows).encode(
        x=alt.X("x:Q", title=before, scale=alt.Scale(nice=False, padding=20)),
        y=alt.Y("y:Q", title=title, **y),
    )
    clear = comparison.q_value < LEVEL
    line = base.mark_line(color=RED if clear else GREY, strokeDash=[1, 0] if clear else [4, 3])
    layers = [
        line.encode(y=alt.Y("fit:Q", title=title, **y)),
        base.mark_circle(size=50, opacity=0.9).encode(tooltip=tooltips("season:N", "x:Q", "y:Q")),
        base.transform_filter("datum.named")
        .mark_text(dy=-9, fontSize=10, color=INK)
        .encode(text=alt.Text("season:N")),
    ]
    heading = f"{comparison.driver}: {comparison.outcome.value} of the season"
    return _view(layers, heading, chance(comparison.q_value, "q"))


def _far_and_apart(places: Floats) -> Bools:
    """The few points farthest from the middle whose names do not overlap."""
    named = np.zeros(len(places), bool)
    for at in np.argsort(-np.hypot(*places.T))[:_NAMED_SEASONS]:
        named[at] = not (np.abs(places[named] - places[at]) < (0.17, 0.07)).all(axis=1).any()
    return named
