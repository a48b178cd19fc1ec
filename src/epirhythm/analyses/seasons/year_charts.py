"""Charts that set one region's seasons beside each other."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.flags import brief_text
from epirhythm.analyses.seasons.sentences import unit_of_values
from epirhythm.analyses.seasons.tables import TYPICAL, flagged
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SKY,
    WIDTH,
    Figure,
    chart_of,
    colours,
    region_figure,
    stacked,
    tooltips,
)
from epirhythm.methods.epidemics.estimates import Estimates
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.study import Study

WEEK_LABEL = "((round(datum.value) - 1) % 52 + 52) % 52 + 1"
_MONTH_LABEL = "utcFormat(utc(2001, 0, ((datum.value - 0.5) % 52 + 52) % 52 * 7.02 + 10), '%b')"
_MOST_SEASONS = 12
_YEAR = 52


def week_axis(*, months: bool = False) -> alt.Axis:
    """An axis of weeks that runs past New Year."""
    if not months:
        return alt.Axis(labelExpr=WEEK_LABEL, tickMinStep=1)
    ticks = [round(1 + month * _YEAR / 12) for month in range(-12, 36)]  # Each month's first week.
    return alt.Axis(labelExpr=f"[{WEEK_LABEL}, {_MONTH_LABEL}]", values=ticks)


def _week_x(field: str) -> alt.X:
    scale = alt.Scale(zero=False, nice=False, padding=8)
    return alt.X(f"{field}:Q", title="Week of the year", scale=scale, axis=week_axis(months=True))


def block_means(values: Floats | Ints, blocks: Ints) -> Floats:
    """The mean of the known values in each block, numbered from 0; NaN where there are none."""
    known = ~np.isnan(values)
    counts = np.bincount(blocks, known)
    return np.bincount(blocks, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan)


def digits_for(curve: Floats) -> int:
    """The decimals that show a curve to a thousandth or so of its height."""
    return int(np.clip(3 - np.log10(np.nanmax(curve)), 0, 6))


def _recent_seasons(study: Study, name: str, drawn: Floats) -> dict[str, Any]:
    """The columns of the overlay for one region. Its latest season has the `age` 0."""
    cases, curve = drawn[:2]
    seasons = study.seasons[study.names.index(name)]
    recent = [one for one in seasons.each if np.isfinite(curve[one.rows]).any()][-_MOST_SEASONS:]
    rows = np.concatenate([np.arange(one.first, one.stop) for one in recent])
    number = np.repeat(np.arange(len(recent)), [one.stop - one.first for one in recent])
    starts = np.array([one.start for one in recent])
    week = (study.middles[rows] - starts[number] + seasons.start) * _YEAR + 0.5
    cases, curve = cases[rows], curve[rows]
    if study.periods.calendar.step == "day":
        weeks = np.unique([number, np.floor(week)], axis=1, return_inverse=True)[1].ravel()
        week, cases, curve = (block_means(values, weeks) for values in (week, cases, curve))
        number = block_means(number, weeks).astype(int)
    labels = [one.name + ", no peak yet" * one.rising for one in recent]
    age, digits = (starts[-1] - starts[number]).round(), digits_for(curve)
    return {
        "week": week.round(1),
        "cases": np.where(age == 0, cases, np.nan).round(digits),
        "curve": curve.round(digits),
        "region": name,
        "season": np.array(labels, dtype=object)[number],
        "age": age,
    }


def overlay(study: Study, curves: Mapping[str, Floats]) -> Figure:
    """Each region's recent seasons on one axis of weeks. `curves` are from `Outcomes.drawn`."""
    table = stacked(_recent_seasons(study, name, drawn) for name, drawn in curves.items())
    base = chart_of(table, picked=True).transform_calculate(
        which="datum.age == 0 ? 'latest season' : "
        "datum.age == 1 ? 'the one before' : 'earlier seasons'"
    )
    base = base.encode(_week_x("week"), alt.Y("curve:Q", title=unit_of_values(study).capitalize()))
    lines = base.encode(
        colours(
            "which", {"latest season": ORANGE, "the one before": BLUE, "earlier seasons": GREY}
        ),
        alt.Detail("season:N"),
        tooltip=tooltips("season:N", format=",", curve="Fitted"),
    )
    tops = (
        base.transform_window(
            rank="row_number()", sort=[alt.SortField("curve", "descending")], groupby=["season"]
        )
        .transform_filter("datum.rank == 1")
        .transform_window(order="row_number()", sort=[alt.SortField("curve", "descending")])
        .transform_filter("datum.order <= 2 || datum.age == 0")
    )
    chart = alt.layer(
        lines.transform_filter("datum.age > 1").mark_line(strokeWidth=1.1, opacity=0.8),
        lines.transform_filter("datum.age == 1").mark_line(strokeWidth=1.6),
        lines.transform_filter("datum.age == 0").mark_line(strokeWidth=3),
        base.mark_circle(size=16, color=INK, opacity=0.7).encode(y=alt.Y("cases:Q")),
        tops.mark_text(dy=-9, dx=3, align="left", color=INK, fontSize=11).encode(
            text=alt.Text("season:N")
        ),
        width=WIDTH,
        height=280,
    )
    caption = (
        f"The fitted curves of up to {_MOST_SEASONS} recent seasons. Dots are the latest "
        "season's values as reported. Hover on a line for its season."
    )
    title = "The seasons, laid over each other"
    return region_figure("season_overlay", title, caption, chart, curves)


def timeline(fits: Mapping[str, Estimates], seasons: pd.DataFrame) -> Figure:
    """A row for each season of a region, with the typical season last."""
    parts, order, rows_of = [], [], seasons.groupby("region").indices
    for name, found in fits.items():
        starts = np.floor(found.origin) + np.append(found.seasons[-1], found.seasons)[:, None]
        at = {key: (values - starts) * _YEAR + 0.5 for key, values in found.features.items()}
        at = {key: np.roll(values, -1, axis=0) for key, values in at.items()}  # Typical is last.
        onset, length = at["onset"][:, 0], np.roll(found.features["duration"][:, 0], -1) * _YEAR
        order += list(np.roll(rows_of[name], -1))
        parts.append(
            {
                "onset": onset,
                "end": at["end"][:, 0] if "end" in at else onset + length,
                "peak": at["peak"][:, 0],
                "low": at["peak"][:, 1],
                "high": at["peak"][:, 2],
                "second": at["second_peak"][:, 0] if "second_peak" in at else np.nan,
                "usual": at["peak"][-1, 0],
                "middle": np.nanmedian([*at["peak"][:, 0], (found.origin % 1 + 0.5) * _YEAR]),
            }
        )
    titles = {"onset_week": "Onset week", "peak_week": "Peak week", "end_week": "End week"}
    rows = seasons.iloc[order].reset_index(drop=True)
    table = rows.filter(["region", "season", *titles]).join(stacked(parts)).round(1)
    peakless = [flagged(rows, Reason.NO_EPIDEMIC), flagged(rows, Reason.NO_PEAK_YET)]
    table = table.assign(
        flag=rows["flags"].map(brief_text),
        note=np.select(peakless, ["no epidemic", "still running, no peak yet"], ""),
        state=np.select(
            [~rows["sound"], rows["season"] == TYPICAL], ["flagged", TYPICAL], "one season"
        ),
    )
    numbers = {name: title for name, title in titles.items() if name in table}
    data = chart_of(table, picked=True)
    base = data.encode(
        alt.Y("season:N", sort=None, title=None), tooltip=tooltips("season:N", "flag:N", **numbers)
    )
    color = colours("state", {"one season": BLUE, TYPICAL: ORANGE, "flagged": GREY})
    chart = alt.layer(
        base.mark_point(opacity=0).encode(_week_x("middle")),  # Puts every season's row in order.
        base.transform_filter("datum.note")
        .mark_text(color=INK, fontStyle="italic")
        .encode(_week_x("middle"), text=alt.Text("note:N")),
        data.mark_rule(color=GREY, strokeDash=[4, 3]).encode(_week_x("usual")),
        base.mark_bar(color=SKY, opacity=0.4, height=11).encode(
            _week_x("onset"), x2=alt.X2("end:Q")
        ),
        base.mark_rule(strokeWidth=2).encode(_week_x("low"), x2=alt.X2("high:Q"), color=color),
        base.mark_circle(size=60, opacity=1).encode(_week_x("peak"), color=color),
        base.mark_point(size=40, opacity=1, fill="white", stroke=INK).encode(_week_x("second")),
        width=WIDTH - 40,
        height=alt.Step(18),
    )
    caption = (
        "The bar runs from the onset to the end. The dot is the peak, with its 95% interval; "
        "a ring is a second, lower peak. The dashed line is the typical peak."
    )
    title = "Onset, peak and end, year by year"
    return region_figure("season_timeline", title, caption, chart, fits)
