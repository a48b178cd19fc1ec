"""Charts that set one region's seasons beside each other."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.flags import brief_text
from epirhythm.analyses.seasons.tables import TYPICAL, flagged
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PICKED,
    SKY,
    WIDTH,
    Figure,
    chart_data,
    for_region,
    stacked,
    tooltips,
)
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.regions import Fitted
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.weeks import split_year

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


def _week_scale() -> alt.Scale:
    return alt.Scale(zero=False, nice=False, padding=8)


def block_means(values: Floats, blocks: Ints) -> Floats:
    """The mean of the known values in each block, numbered from 0; NaN where there are none."""
    known = ~np.isnan(values)
    counts = np.bincount(blocks, known)
    return np.bincount(blocks, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan)


def digits_for(curve: Floats) -> int:
    """The decimals that show a curve to a thousandth or so of its height."""
    return int(np.clip(3 - np.log10(np.nanmax(curve)), 0, 6))


def overlay(
    study: Study,
    fits: Mapping[str, Fitted],
    curves: Mapping[str, Floats],
    seasons: pd.DataFrame,
) -> Figure:
    parts, rows, every = [], seasons.groupby("region").indices, seasons["season"].to_numpy()
    for name, one in fits.items():
        origin, labels = one.estimates.origin, every[rows[name][1:]]
        cases, curve = curves[name][:2]
        named = dict(zip(one.estimates.seasons, labels, strict=True))
        number, place = np.divmod(study.middles - origin, 1)
        week = (place + origin % 1) * _YEAR + 0.5
        latest = int(number[~np.isnan(curve)].max())
        first, second = labels[-1][:4], labels[-1][4:]
        # A season that has only begun has no row in the table, but readers look for it.
        ahead = int(first) + latest - max(named)
        named.setdefault(latest, split_year(ahead) if second else str(ahead))
        recent = np.isin(number, sorted(named)[-_MOST_SEASONS:])
        number, week, cases, curve = (v[recent] for v in (number, week, cases, curve))
        if study.periods.calendar.step == "day":
            weeks = np.unique([number, np.floor(week)], axis=1, return_inverse=True)[1].ravel()
            number, week, cases, curve = (
                block_means(v, weeks) for v in (number, week, cases, curve)
            )
        digits = digits_for(curve)
        parts.append(
            {
                "week": week.round(1),
                "cases": np.where(number == latest, cases, np.nan).round(digits),
                "curve": curve.round(digits),
                "region": name,
                "season": [named[int(n)] for n in number],
                "age": latest - number,
            }
        )
    base = alt.Chart(chart_data(stacked(parts))).transform_filter(PICKED)
    base = base.transform_calculate(
        which="datum.age == 0 ? 'latest season' : "
        "datum.age == 1 ? 'the one before' : 'earlier seasons'"
    ).encode(
        x=alt.X(
            "week:Q", title="Week of the year", scale=_week_scale(), axis=week_axis(months=True)
        ),
        y=alt.Y("curve:Q", title=study.unit_of_counts.capitalize()),
    )
    kinds = ["latest season", "the one before", "earlier seasons"]
    color = alt.Color(
        "which:N", title=None, scale=alt.Scale(domain=kinds, range=[ORANGE, BLUE, GREY])
    )
    tooltip = [alt.Tooltip("season:N"), alt.Tooltip("curve:Q", title="Fitted", format=",")]
    lines = base.encode(color=color, detail=alt.Detail("season:N"), tooltip=tooltips(*tooltip))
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
    ).properties(width=WIDTH, height=280)
    caption = (
        f"The fitted curves of up to {_MOST_SEASONS} recent seasons. Dots are the latest "
        "season's values as reported. Hover on a line for its season."
    )
    return Figure(
        "season_overlay",
        "The seasons, laid over each other",
        caption,
        for_region(chart, list(fits)),
        tuple(fits),
    )


def timeline(fits: Mapping[str, Fitted], seasons: pd.DataFrame) -> Figure:
    parts, order, rows_of = [], [], seasons.groupby("region").indices
    for name, one in fits.items():
        found = one.estimates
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
    tooltip = [alt.Tooltip(f"{n}:Q", title=title) for n, title in titles.items() if n in table]
    data = alt.Chart(chart_data(table)).transform_filter(PICKED)
    base = data.encode(
        y=alt.Y("season:N", sort=None, title=None), tooltip=tooltips("season:N", *tooltip, "flag:N")
    )
    scale = alt.Scale(domain=["one season", TYPICAL, "flagged"], range=[BLUE, ORANGE, GREY])
    color = alt.Color("state:N", scale=scale, title=None)

    def week(name: str) -> alt.X:
        return alt.X(
            f"{name}:Q", title="Week of the year", scale=_week_scale(), axis=week_axis(months=True)
        )

    chart = alt.layer(
        base.mark_point(opacity=0).encode(week("middle")),  # Puts every season's row in order.
        base.transform_filter("datum.note")
        .mark_text(color=INK, fontStyle="italic")
        .encode(week("middle"), text=alt.Text("note:N")),
        data.mark_rule(color=GREY, strokeDash=[4, 3]).encode(week("usual")),
        base.mark_bar(color=SKY, opacity=0.4, height=11).encode(week("onset"), x2=alt.X2("end:Q")),
        base.mark_rule(strokeWidth=2).encode(week("low"), x2=alt.X2("high:Q"), color=color),
        base.mark_circle(size=60, opacity=1).encode(week("peak"), color=color),
        base.mark_point(size=40, opacity=1, fill="white", stroke=INK).encode(week("second")),
    ).properties(width=WIDTH - 40, height=alt.Step(18))
    caption = (
        "The bar runs from the onset to the end. The dot is the peak, with its 95% interval; "
        "a ring is a second, lower peak. The dashed line is the typical peak."
    )
    return Figure(
        "season_timeline",
        "Onset, peak and end, year by year",
        caption,
        for_region(chart, list(fits)),
        tuple(fits),
    )
