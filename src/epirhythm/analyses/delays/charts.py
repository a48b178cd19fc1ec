"""The corrected counts, and delays overall, by year and by region."""

from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.delays.flags import WORDING, Reason, incomplete
from epirhythm.core.calendars import Calendar
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    Figure,
    chart_of,
    colours,
    region_figure,
    region_title,
    tooltips,
)
from epirhythm.core.flags import with_worded_flags

_RECENT = 40
_DAYS = "Days from onset to report"
_BARS = {"Reported": BLUE, "Reported so far": "#a9cfe8"}


def figures(
    tables: Mapping[str, pd.DataFrame], step: Calendar, recorded: Calendar, regions: Sequence[str]
) -> list[Figure]:
    nowcast, delays = tables["nowcast"], tables["delays"]
    whole = delays["region"].iloc[0]
    found = [
        _counts(nowcast[nowcast["region"] == whole], step, ()),
        _distribution(tables["delay_distribution"], round(365 / recorded.per_year)),
    ]
    known = with_worded_flags(delays.dropna(subset="median_days"), WORDING)
    years = known[(known["region"] == whole) & (known["year"] != "all")]
    places = known[(known["region"] != whole) & (known["year"] == "all")]
    places = places[places["region"].isin(regions)].sort_values(["median_days", "p95_days"])
    found += [
        _delays_by(rows, by) for by, rows in (("year", years), ("region", places)) if len(rows) > 1
    ]
    if len(regions) > 1:
        found.insert(1, _counts(nowcast[nowcast["region"].isin(regions)], step, regions))
    return found


def _counts(rows: pd.DataFrame, calendar: Calendar, regions: Sequence[str]) -> Figure:
    rows = rows.groupby("region", sort=False).tail(_RECENT)
    starts = rows["date"].to_numpy().astype("datetime64[D]")
    # Dates in charts are whole days, so the bars' edges go as milliseconds since 1970.
    day, ends = 86_400_000, calendar.starts(calendar.numbers(starts) + 1)
    left, width = starts.astype(np.int64) * day, (ends - starts).astype(np.int64) * day
    rows = with_worded_flags(rows, WORDING).assign(
        left=left + width // 20,
        right=left + width - width // 20,
        middle=left + width // 2,
        kind=np.where(incomplete(rows), "Reported so far", "Reported"),
        excluded=rows["flag"].isin([Reason.EXCLUDED]),
    )
    # One very wide interval would flatten everything else.
    top = 2.5 * rows.groupby("region")[["reported", "estimate"]].transform("max").max(axis=1) + 5
    rows = rows.assign(top=np.minimum(rows["estimate_high"], top))
    fields = ("reported:Q", "estimate:Q", "estimate_low:Q", "estimate_high:Q", "flag:N")
    tooltip = tooltips(alt.Tooltip("utcyearmonthdate(date):T", title="from"), *fields)
    base = chart_of(rows, picked=bool(regions)).encode(tooltip=tooltip)
    kinds, gaps = _BARS | {"Estimate": INK}, []
    if rows["excluded"].any():
        # An empty place would read as no cases.
        kinds["Excluded"] = "#e2e2e2"
        band = base.transform_filter("datum.excluded").mark_rect()
        gaps.append(band.encode(x="left:T", x2="right:T", color=alt.ColorDatum("Excluded")))
    estimates = base.transform_filter("datum.estimate_high > datum.reported").encode(
        x="middle:T", color=alt.ColorDatum("Estimate")
    )
    onset = f"{calendar.unit.capitalize()} of onset"
    bars = base.mark_rect().encode(
        x=alt.X("left:T", title=onset, scale=alt.Scale(type="utc")),
        x2="right:T",
        y=alt.Y("reported:Q", title="Cases", axis=alt.Axis(tickMinStep=1)),
        y2=alt.datum(0),
        color=colours("kind", kinds),
    )
    lines = estimates.mark_rule().encode(y="estimate_low:Q", y2="top:Q")
    dots = estimates.mark_circle(size=36, opacity=1).encode(y="estimate:Q")
    chart = alt.layer(bars, *gaps, lines, dots, width=WIDTH, height=260)
    caption = (
        "Pale bars still lack reports. Dots estimate the final count, with cases of unknown onset "
        "included; lines are 95% intervals."
    )
    if (rows["top"] < rows["estimate_high"]).any():
        caption += " The longest are cut short."
    if not regions:
        return Figure("nowcast", "Recent cases, corrected for delay", caption, chart)
    title = "Recent cases in one region, corrected for delay"
    chart.title = region_title()
    return region_figure("nowcast_by_region", title, caption, chart, regions)


def _distribution(table: pd.DataFrame, step: int) -> Figure:
    last = table["days"][table["share_within"] >= 0.995].iloc[0]
    rows = table[table["days"] <= last]
    rows = rows.assign(left=rows["days"] - 0.45 * step, right=rows["days"] + 0.45 * step)
    ticks = alt.Axis(values=list(range(0, last + 1, step * (last // step // 20 + 1))), grid=False)
    bars = chart_of(rows, width=WIDTH, height=220).mark_rect()
    chart = bars.encode(
        x=alt.X("left:Q", title=_DAYS, scale=alt.Scale(nice=False), axis=ticks),
        x2="right:Q",
        y=alt.Y("share:Q", title="Share of cases", axis=alt.Axis(format="~%")),
        y2=alt.datum(0),
        tooltip=tooltips("days:Q", "cases:Q", format=".1%", share_within="within"),
    )
    beyond = int(table["cases"][table["days"] > last].sum())
    caption = "Allowing for the slow reports of recent cases, which have not arrived yet." + (
        f" Delays over {last} days ({beyond:,} of the cases) are not drawn." * bool(beyond)
    )
    return Figure("delay_distribution", "Reporting delay", caption, chart)


def _delays_by(rows: pd.DataFrame, by: str) -> Figure:
    parts = [
        rows[[by, "cases", "flag"]].assign(
            kind=kind, days=rows[name], low=rows[f"{name}_low"], high=rows[f"{name}_high"]
        )
        for kind, name in (("Median", "median_days"), ("95th percentile", "p95_days"))
    ]
    kinds = {"Median": BLUE, "95th percentile": ORANGE}
    base = chart_of(pd.concat(parts)).encode(
        y=alt.Y(f"{by}:N", title=None, sort=None, axis=alt.Axis(grid=True, tickColor=GREY)),
        color=colours("kind", kinds),
        opacity=alt.when("datum.flag").then(alt.value(0.35)).otherwise(alt.value(1)),
        tooltip=tooltips(f"{by}:N", "cases:Q", "days:Q", "low:Q", "high:Q", "flag:N"),
    )
    lines = base.mark_rule(strokeWidth=1.5).encode(x="low:Q", x2="high:Q")
    shape = alt.Shape("kind:N", title=None, scale=alt.Scale(domain=list(kinds)))
    dots = base.mark_point(filled=True, size=55).encode(x=alt.X("days:Q", title=_DAYS), shape=shape)
    chart = alt.layer(lines, dots, width=WIDTH - 140, height=max(16 * len(rows), 70))
    caption = "Lines are 95% intervals. Pale marks rest on few or recent cases."
    return Figure(f"delays_by_{by}", f"Reporting delay by {by}", caption, chart)
