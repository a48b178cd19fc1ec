"""Incidence by region, by age and sex, and on a map."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import pandas as pd

from epirhythm.analyses.incidence.flags import WORDING
from epirhythm.analyses.incidence.tables import compared, overall_rows
from epirhythm.core.charts import BLUE, GREY, ORANGE, WIDTH, Figure, chart_of, colours, tooltips
from epirhythm.core.flags import with_worded_flags
from epirhythm.core.geography import has_map
from epirhythm.core.maps import region_map
from epirhythm.core.panel import Panel
from epirhythm.reading.side_tables.population import SEXES

_UNIT = "per 100,000 person-years"
_FADED = alt.when("datum.flag").then(alt.value(0.35)).otherwise(alt.value(1))
_SHOWN = ["region", "sex", "age", "cases", "rate", "rate_low", "rate_high", "flag"]


def figures(table: pd.DataFrame, panel: Panel, regions: Sequence[str]) -> list[Figure]:
    table = with_worded_flags(table.assign(sound=table["flag"].isna()), WORDING)
    column, overall = compared(table), overall_rows(table)
    overall = overall.assign(**{f"rate{e}": overall[column + e] for e in ("", "_low", "_high")})
    title = f"{'Cases' if column == 'rate' else 'Age-standardised cases'} {_UNIT}"
    by_region = overall[_SHOWN][1:] if len(overall) > 1 else overall[_SHOWN]
    shown = by_region[by_region["region"].isin(regions) | (len(by_region) <= len(regions))]
    few = "under 10 cases" + " or mostly suppressed counts" * ("suppressed_cases" in table)
    found = [_by_region(shown, len(by_region), overall["rate"].iloc[0], title, few)]
    own = table[(table["region"] == table["region"].iloc[0]) & (table["age"] != "all")]
    if len(own):
        found.insert(len(overall) > 1, _by_age(own[_SHOWN].dropna()))
    if has_map(panel) and len(by_region) > 1:
        scale = alt.Scale(scheme="yellowgreenblue", zero=True)
        colour = alt.Color("rate:Q", title=title, scale=scale, legend=alt.Legend(titleLimit=400))
        rates = by_region[overall["sound"][1:]].round(3)
        chart = region_map(panel, rates, colour, _tooltip("region:N"), highest="rate")
        caption = f"Grey regions have {few}, or no population."
        found.append(Figure("incidence_map", "Map of incidence", caption, chart))
    return found


def _tooltip(*first: str) -> list[alt.Tooltip]:
    titles = {"rate": "rate", "rate_low": "95% from", "rate_high": "to"}
    return tooltips(*first, "cases:Q", format=",.3~r", **titles)


def _by_region(rows: pd.DataFrame, among: int, overall: float, title: str, few: str) -> Figure:
    base = chart_of(rows.sort_values("rate", ascending=False)).encode(
        y=alt.Y("region:N", title=None, sort=None), opacity=_FADED, tooltip=_tooltip("region:N")
    )
    dashes = chart_of(pd.DataFrame({"rate": [overall]})).mark_rule(color=GREY, strokeDash=[4, 3])
    lines = base.mark_rule(color=BLUE).encode(x="rate_low:Q", x2="rate_high:Q")
    dots = base.mark_circle(size=55).encode(x=alt.X("rate:Q", title=title))
    height = max(16 * len(rows), 60)
    chart = alt.layer(dashes.encode(x="rate:Q"), lines, dots, width=WIDTH - 140, height=height)
    some = f" {len(rows)} of {among:,} regions are shown." * (len(rows) < among)
    caption = (
        "Lines are 95% intervals, and the dashed line is the overall rate. Pale marks rest on "
        f"{few}.{some}"
    )
    return Figure("incidence_by_region", "Incidence by region", caption, chart)


def _by_age(rows: pd.DataFrame) -> Figure:
    title = "Incidence by age"
    colour: Any = alt.value(BLUE)
    shape: Any = alt.value("circle")
    if (by_sex := rows["sex"].isin(SEXES)).any():
        title, rows = "Incidence by age and sex", rows[by_sex]
        colour = colours("sex", dict(zip(SEXES, (ORANGE, BLUE), strict=True)))
        shape = alt.Shape("sex:N", title=None, scale=alt.Scale(domain=SEXES))
    base = chart_of(rows).encode(
        x=alt.X("age:N", title="Age", sort=None, axis=alt.Axis(labelAngle=-40)),
        xOffset=alt.XOffset("sex:N", scale=alt.Scale(paddingOuter=0.8)),
        color=colour,
        opacity=_FADED,
        tooltip=_tooltip("sex:N", "age:N"),
    )
    lines = base.mark_rule(strokeWidth=1.5).encode(y="rate_low:Q", y2="rate_high:Q")
    rate = alt.Y("rate:Q", title=f"Cases {_UNIT}")
    dots = base.mark_point(filled=True, size=55).encode(y=rate, shape=shape)
    chart = alt.layer(lines, dots, width=WIDTH, height=280)
    caption = "All regions together. Lines are 95% intervals; pale marks rest on under 10 cases."
    return Figure("incidence_by_age", title, caption, chart)
