"""Charts of all regions: periods, predictions, coherency and synchrony."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.pair_tables import STRONG
from epirhythm.analyses.cycles.tables import PERIOD_COLUMNS, established, published, unflagged
from epirhythm.core import maps
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    Figure,
    chart_data,
    chart_of,
    colours,
    tooltips,
)
from epirhythm.core.flags import has
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spectral.usable import LeftOut

_MOST_LINKS = 150
_MOST_DOTS = 2000
_PERIOD = "long_period_years"


def figures(
    panel: Panel, frames: Mapping[str, pd.DataFrame], regions: Sequence[str]
) -> list[Figure]:
    table = frames["cycles"]
    charts = [_periods(table, regions), _shares(table)]
    if "predicted_periods" in frames:
        charts.append(_predictions(frames["predicted_periods"], regions))
    if has_map(panel):
        charts.append(_coherency_map(panel, frames["coherency"]))
    if len(frames.get("synchrony", ())):
        charts.append(_synchrony(frames["synchrony"]))
    return [chart for chart in charts if chart is not None]


def by_era(layers: Sequence[Any], rows: pd.DataFrame, **options: Any) -> Any:
    """Draw the layers once for each era of the rows, one below another."""
    several = rows["era"].nunique() > 1
    return alt.FacetChart(
        chart_data(rows),
        spec=alt.layer(*layers, width=WIDTH - 40, height=170 if several else 230),
        facet=alt.FacetMapping(row=alt.Row("era:N", title=None, header=alt.Header(labels=several))),
        **options,
    )


def _period_rows(table: pd.DataFrame, regions: Sequence[str]) -> tuple[Any, Any]:
    """A chart with a row for each region, and its layers of periods and their intervals."""
    shown = table[table["region"].isin(regions)]
    rows = published(shown).assign(sure=unflagged(shown))
    rows["rank"] = pd.Index(regions).get_indexer(pd.Index(rows["region"]))
    rows["note"] = ["left out" if has(f, *LeftOut) else "none found" for f in shown["flags"]]
    eras = list(rows["era"].unique())
    base = chart_of(rows.round(dict.fromkeys(PERIOD_COLUMNS, 3))).encode(
        y=alt.Y("region:N", title=None, sort=alt.EncodingSortField("rank", op="min")),
    )
    by_era = base.encode(
        yOffset=alt.YOffset("era:N", scale=alt.Scale(domain=eras)),
        color=alt.Color("era:N", title=None, scale=alt.Scale(domain=eras)),
        tooltip=tooltips("region:N", "era:N", *(f"{name}:Q" for name in PERIOD_COLUMNS), "flag:N"),
    )
    found = by_era.transform_filter(f"isValid(datum.{_PERIOD})").encode(
        opacity=alt.condition("datum.sure", alt.value(1), alt.value(0.3))
    )
    longest = rows.filter(regex="^(long|predicted)_period").max().max()
    x = alt.X(
        f"{_PERIOD}:Q",
        title="Years between epidemics",
        scale=alt.Scale(domain=[1, 4 if np.isnan(longest) else np.ceil(longest)], zero=False),
    )
    layers = alt.layer(
        found.mark_rule(strokeWidth=1.5).encode(
            x=alt.X(f"{_PERIOD}_low:Q"), x2=alt.X2(f"{_PERIOD}_high:Q")
        ),
        found.mark_circle(size=45).encode(x=x),
        by_era.transform_filter(f"!isValid(datum.{_PERIOD})")
        .mark_text(align="left", fontSize=9, opacity=0.7)
        .encode(x=alt.value(4), text=alt.Text("note:N")),
        width=WIDTH - 120,
        height=max(rows["region"].nunique() * (4 + 9 * len(eras)), 40),
    )
    return base, layers


def _periods(table: pd.DataFrame, regions: Sequence[str]) -> Figure:
    some = f" The {len(regions)} largest or notable regions are shown."
    return Figure(
        "periods",
        "Years between epidemics",
        "Each region's long period with its 95% interval, the largest region first. Faint ones are "
        f"flagged and should not be quoted.{some * (len(regions) < table['region'].nunique())}",
        _period_rows(table, regions)[1],
    )


def _predictions(table: pd.DataFrame, regions: Sequence[str]) -> Figure:
    base, layers = _period_rows(table, regions)
    predicted = (
        base.transform_filter("isValid(datum.predicted_period_years)")
        .mark_point(shape="diamond", color=INK, size=45, strokeWidth=1.2, opacity=1)
        .encode(
            x=alt.X("predicted_period_years:Q"),
            yOffset=alt.YOffset("era:N"),
            tooltip=tooltips("region:N", "era:N", "age_at_infection:Q", "predicted_period_years:Q"),
        )
    )
    return Figure(
        "predicted_periods",
        "Observed and predicted periods",
        "Diamonds are what the SEIR model predicts from the average age at infection. Dots are "
        "observed periods with 95% intervals; faint ones are flagged.",
        layers + predicted,
    )


def _shares(table: pd.DataFrame) -> Figure | None:
    rows = established(table)[["region", "era", "annual_share", "long_share"]].dropna()
    if len(rows) < 3:
        return None
    rows = rows[:: len(rows) // _MOST_DOTS + 1].round(3)
    top = float(np.ceil(10 * rows[["annual_share", "long_share"]].max().max()) / 10)
    scale, axis = alt.Scale(domain=[0, top]), alt.Axis(format=".0%", tickCount=5)
    dots = (
        chart_of(rows)
        .mark_circle(size=40, opacity=0.7)
        .encode(
            x=alt.X("annual_share:Q", title="Share of the annual cycle", scale=scale, axis=axis),
            y=alt.Y("long_share:Q", title="Share of the long cycle", scale=scale, axis=axis),
            color=alt.Color("era:N", title=None, scale=alt.Scale(domain=table["era"].unique())),
            tooltip=tooltips("region:N", "era:N", "annual_share:Q", "long_share:Q"),
        )
    )
    ends = pd.DataFrame({"annual_share": [0, top], "long_share": [0, top]})
    equal = chart_of(ends).mark_line(color=GREY, strokeDash=[5, 3])
    equal = equal.encode(x=alt.X("annual_share:Q"), y=alt.Y("long_share:Q"))
    return Figure(
        "variance_shares",
        "Which cycle dominates",
        "Shares of the variation around the trend, in regions with a long cycle. Above the line "
        "the long cycle is the stronger.",
        alt.layer(equal, dots, width=340, height=340),
    )


def _coherency_map(panel: Panel, pairs: pd.DataFrame) -> Figure | None:
    strong = pairs[pairs["strong"] & (pairs["q_value"] <= LEVEL) & (pairs["flag"] == "")]
    strong = strong.dropna(subset="distance_km")
    if strong.empty:
        return None
    cycle = "long" if (strong["cycle"] == "long").any() else "annual"
    strong = strong[strong["cycle"] == cycle]
    eras = list(strong["era"].unique())[:4]
    kinds = {"Neighbours": ORANGE, "Other pairs": BLUE}
    legend = alt.Legend(title=None) if strong["neighbours"].any() else None
    bordering, views = "datum.kind === 'Neighbours'", []
    for era in eras:
        links = strong[strong["era"] == era].fillna({"neighbours": False})
        links = links.sort_values(["neighbours", "coherency"]).tail(_MOST_LINKS)
        links = links.assign(kind=np.where(links["neighbours"], "Neighbours", "Other pairs"))
        links = links[["source", "target", "coherency", "lead_years", "kind"]].round(3)
        links = maps.located(panel, maps.located(panel, links, "source"), "target", "to_")
        lines = (
            chart_of(links.sort_values("kind", ascending=False))
            .mark_rule()
            .encode(
                longitude=alt.Longitude("longitude:Q"),
                latitude=alt.Latitude("latitude:Q"),
                longitude2=alt.Longitude2("to_longitude:Q"),
                latitude2=alt.Latitude2("to_latitude:Q"),
                opacity=alt.condition(bordering, alt.value(1), alt.value(0.4)),
                strokeWidth=alt.condition(bordering, alt.value(2), alt.value(1)),
                color=colours("kind", kinds, legend=legend),
                tooltip=tooltips("source:N", "target:N", "coherency:Q", "lead_years:Q"),
            )
        )
        views.append(maps.on_map(panel, lines).properties(title=era))
    most = f" Only {_MOST_LINKS} are drawn: any neighbours, then the highest." * bool(
        strong["era"].value_counts().max() > _MOST_LINKS
    )
    return Figure(
        "coherency_map",
        f"Regions whose {cycle} cycles keep step",
        f"Pairs with a significant coherency above {STRONG}: a steady lead or lag, which need not "
        f"mean that one infects the other.{most}",
        views[0] if len(views) == 1 else alt.vconcat(*views),
    )


def _synchrony(table: pd.DataFrame) -> Figure:
    base = chart_of(table.round(3)).encode(
        x=alt.X("distance_km:Q", title="Distance (km)"),
        color=alt.Color("era:N", title=None, legend=alt.Legend(symbolOpacity=1)),
    )
    band = base.mark_area(opacity=0.18).encode(
        y=alt.Y("synchrony_low:Q"), y2=alt.Y2("synchrony_high:Q")
    )
    line = base.mark_line(point=True).encode(
        y=alt.Y("synchrony:Q", title="Mean correlation"),
        tooltip=tooltips("era:N", "distance_km:Q", "pairs:Q", "synchrony:Q"),
    )
    return Figure(
        "synchrony",
        "Synchrony against distance",
        "The mean correlation between pairs of regions once trend and season are removed, with a "
        "95% bootstrap band.",
        alt.layer(band, line, width=WIDTH - 40, height=240),
    )


def moran_figure(regions: pd.DataFrame, feature: str) -> Figure:
    base = chart_of(regions).encode(
        x=alt.X("value:Q", title="The region's value", scale=alt.Scale(zero=False)),
        y=alt.Y("neighbour_mean:Q", title="Mean of its neighbours", scale=alt.Scale(zero=False)),
    )
    line = base.transform_regression("value", "neighbour_mean").mark_line(color=GREY)
    dots = base.mark_circle(size=45).encode(
        tooltip=tooltips("region:N", "value:Q", "neighbour_mean:Q")
    )
    chart = alt.layer(line, dots, width=420, height=360)
    caption = "The slope of the line is Moran's I: it rises when neighbours are alike."
    return Figure(
        "moran", "Each region against its neighbours", caption, chart, units=f"Both axes: {feature}"
    )
