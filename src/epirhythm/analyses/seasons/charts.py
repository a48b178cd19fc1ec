"""Charts of the seasons."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.seasons.flags import brief_text
from epirhythm.analyses.seasons.sentences import unit_of_values
from epirhythm.analyses.seasons.tables import TYPICAL, of_regions, typical_rows
from epirhythm.analyses.seasons.year_charts import (
    WEEK_LABEL,
    block_means,
    digits_for,
    overlay,
    timeline,
    week_axis,
)
from epirhythm.core.arrays import Floats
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
    date_x,
    region_figure,
    stacked,
    tooltips,
)
from epirhythm.core.geography import has_map
from epirhythm.core.maps import region_map
from epirhythm.core.panel import Panel
from epirhythm.methods.epidemics.regions import Outcomes
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.weeks import around

_MOST_POINTS = 30_000
_YEAR = 52
_TOOLTIP = {
    "peak_week": "Peak week",
    "peak_week_low": "from",
    "peak_week_high": "to",
    "ratio": "Ratio",
    "onset_week": "Onset week",
    "duration_weeks": "Weeks long",
}
_MAPS: dict[str, tuple[str, Any]] = {
    "peak_week": ("Peak week", "viridis"),
    "ratio": ("Peak over low season", "oranges"),
    "onset_week": ("Onset week", "viridis"),
    "duration_weeks": ("Length of the season in weeks", "blues"),
}


def figures(
    panel: Panel, outcomes: Outcomes, frames: Mapping[str, pd.DataFrame], regions: Sequence[str]
) -> list[Figure]:
    """The charts of these `regions`, the main one first."""
    study, seasons = outcomes.study, frames["seasons"]
    fits = {name: outcomes.estimates[name] for name in regions if name in outcomes.fits}
    if not fits:
        return []
    shown = seasons[seasons["region"].isin(fits)]
    curves = {name: outcomes.drawn(name) for name in fits}
    charts = [
        _peaks(typical_rows(shown), len(study.regions)),
        overlay(study, curves),
        timeline(fits, shown),
        _curves(study, curves),
        _years(shown, list(fits)),
        _average_year(frames["season_average_year"], list(fits), study),
    ]
    if len(study.names) > 1 and study.total in outcomes.fits:
        whole = "mean" if study.rates else "sum"
        caption = f"The {whole} of all regions, with its own fit and the 95% band of the mean."
        chart = _curve_chart(study, {study.total: outcomes.drawn(study.total)}, picked=False)
        charts.append(Figure("season_total_curve", "All regions together", caption, chart))
    if has_map(panel):
        features = list(_MAPS)[: 4 if len(panel.regions) <= 500 else 1]
        rows = of_regions(typical_rows(seasons), study)
        maps = [*filter(None, (_map(panel, rows, name) for name in features))]
        charts = [*charts[:4], *maps[:1], *charts[4:], *maps[1:]]
    return charts


def _unwrapped(rows: pd.DataFrame, centre: Floats | None = None) -> pd.DataFrame:
    """Add `at`, `low` and `high`: the peak and its interval on an axis that runs past New Year."""
    peak = rows["peak_week"].to_numpy()
    at = around(peak, _YEAR) if centre is None else peak - _YEAR * np.round((peak - centre) / _YEAR)
    return rows.assign(
        at=at,
        low=at - (peak - rows["peak_week_low"]) % _YEAR,
        high=at + (rows["peak_week_high"] - peak) % _YEAR,
        state=np.where(rows["clear_peak"], "clear peak", "flagged"),
    )


def _state() -> alt.Color:
    return colours("state", {"clear peak": BLUE, "flagged": GREY})


def _chart_of_peaks(rows: pd.DataFrame, *placed: str, picked: bool = False) -> Any:
    """A chart of `_unwrapped` rows, with the columns `placed` and what hovering shows."""
    texts = ["region", "season", "flag"]
    table = rows[[*texts, *_TOOLTIP, "at", "low", "high", "state", *placed]].round(2)
    tooltip = tooltips(*(f"{name}:N" for name in texts), format=".1f", **_TOOLTIP)
    return chart_of(table, picked=picked).encode(tooltip=tooltip)


def _peaks(rows: pd.DataFrame, regions: int) -> Figure:
    rows = _unwrapped(rows).sort_values(["state", "at"], ascending=True)
    sure = rows["sound"] & (rows["onset_probability"] >= (0.5 if "size" in rows else 0.95))
    start = (rows["at"] - (rows["peak_week"] - rows["onset_week"]) % _YEAR).where(sure)
    second = rows.get("second_peak_week", np.nan)
    first = rows["at"].min() - 8
    rows = rows.assign(
        other=first + (second - first) % _YEAR, start=start, end=start + rows["duration_weeks"]
    )
    base = _chart_of_peaks(rows, "other", "start", "end").encode(
        alt.Y("region:N", sort=None, title=None)
    )

    def week(name: str) -> alt.X:
        scale = alt.Scale(zero=False, padding=12)
        return alt.X(f"{name}:Q", title="Week of the year", scale=scale, axis=week_axis())

    chart = alt.layer(
        base.mark_rule(strokeWidth=2).encode(week("low"), x2=alt.X2("high:Q"), color=_state()),
        base.mark_bar(color=SKY, opacity=0.3, height=10).encode(week("start"), x2=alt.X2("end:Q")),
        base.mark_circle(size=55, opacity=1).encode(week("at"), color=_state()),
        base.mark_point(size=40, opacity=1, fill="white", stroke=INK).encode(week("other")),
        width=WIDTH - 120,
        height=alt.Step(18 if len(rows) <= 30 else 13),
    )
    ring = " A ring is a second, lower peak." * bool(rows["other"].notna().any())
    some = f" These are {len(rows)} of the {regions:,} regions."
    caption = (
        "The dot is the typical peak and the line its 95% interval. The pale bar runs from the "
        "onset to the end of the season, where those are clear. Grey regions are flagged: do not "
        f"quote them.{ring}{some if len(rows) < regions else ''}"
    )
    return Figure("season_peaks", "When each region peaks", caption, chart)


def _block(study: Study, series: int) -> int:
    """How many periods make one point."""
    return -(-len(study.periods) // min(_MOST_POINTS // series, 1500))


def _curve_points(study: Study, fits: Mapping[str, Floats]) -> pd.DataFrame:
    blocks = np.arange(len(study.periods)) // _block(study, len(fits))
    dates, parts = pd.Series(study.periods.starts).groupby(blocks).mean().to_numpy(), []
    columns = ("cases", "mean", "mean_low", "mean_high")
    for name, rows in fits.items():
        means = {key: block_means(row, blocks) for key, row in zip(columns, rows, strict=True)}
        digits = digits_for(means["mean"])
        parts.append(
            {"date": dates, **{key: v.round(digits) for key, v in means.items()}, "region": name}
        )
    return stacked(parts)


def _curve_chart(study: Study, fits: Mapping[str, Floats], *, picked: bool) -> Any:
    # More ticks would be labelled by their months, and not years.
    base = chart_of(_curve_points(study, fits), picked=picked).encode(date_x(tickCount=10))
    day = alt.Tooltip("utcyearmonthdate(date):T", title="Date")
    return alt.layer(
        base.mark_circle(size=9, color=INK, opacity=0.45).encode(
            alt.Y("cases:Q", title=unit_of_values(study).capitalize()),
            tooltip=tooltips(day, cases="Cases", mean="Fitted"),
        ),
        base.mark_area(color=SKY, opacity=0.5).encode(alt.Y("mean_low:Q"), alt.Y2("mean_high:Q")),
        base.mark_line(color=BLUE, strokeWidth=1.2).encode(alt.Y("mean:Q")),
        width=WIDTH,
        height=240,
    )


def _curves(study: Study, fits: Mapping[str, Floats]) -> Figure:
    block = _block(study, len(fits))
    dots = "the counts" if block == 1 else f"the counts, averaged {block} at a time"
    caption = f"Dots are {dots}. The line is the fitted mean, and the band its 95% interval."
    chart = _curve_chart(study, fits, picked=True)
    return region_figure("season_curve", "Counts and the fitted seasons", caption, chart, fits)


def _years(rows: pd.DataFrame, regions: list[str]) -> Figure:
    centre = rows["region"].map(typical_rows(rows).set_index("region")["peak_week"])
    first = rows.groupby("region")["peak_week"].transform("first")  # If there is no typical peak.
    rows = _unwrapped(rows, centre.fillna(first).to_numpy()).assign(usual=centre)
    rows = rows[rows["season"] != TYPICAL]
    base = _chart_of_peaks(rows.assign(flag=rows["flags"].map(brief_text)), "usual", picked=True)
    marks = base.encode(alt.X("season:O", title=None, axis=alt.Axis(labelOverlap=True)), _state())

    def week(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="Peak week", scale=alt.Scale(zero=False), axis=week_axis())

    chart = alt.layer(
        base.mark_rule(color=GREY, strokeDash=[4, 3]).encode(
            week("usual"), tooltip=alt.value(None)
        ),
        marks.mark_rule(strokeWidth=2).encode(y=week("low"), y2=alt.Y2("high:Q")),
        marks.mark_circle(size=55, opacity=1).encode(y=week("at")),
        width=WIDTH,
        height=200,
    )
    caption = (
        "Each season's peak with its 95% interval; those without an epidemic, or with no peak yet, "
        "are left out. The dashed line is the typical peak."
    )
    return region_figure("season_years", "The peak, year by year", caption, chart, regions)


def _average_year(table: pd.DataFrame, regions: list[str], study: Study) -> Figure:
    plain = not study.rates and study.denominator is None
    title = "Mean cases a week" if plain else unit_of_values(study).capitalize()
    base = chart_of(table[table["region"].isin(regions)], picked=True)
    scale = alt.Scale(domain=[0.5, 52.5], nice=False)
    weekly = base.encode(x=alt.X("week:Q", title="Week of the year", scale=scale))
    tooltip = tooltips("week:Q", format=",.2f", cases="Mean", moving_average="Moving average")
    chart = alt.layer(
        weekly.mark_circle(size=30, color=INK, opacity=0.55).encode(
            y=alt.Y("cases:Q", title=title), tooltip=tooltip
        ),
        weekly.mark_line(color=ORANGE, strokeWidth=2.5).encode(y=alt.Y("moving_average:Q")),
        base.mark_rule(color=GREY, strokeDash=[4, 3]).encode(y=alt.Y("mean(cases):Q")),
        width=WIDTH,
        height=200,
    )
    caption = (
        "Without any model: each week's mean over all years, its nine-week moving average, and the "
        "mean of the year (dashed)."
    )
    return region_figure("season_average_year", "The average year", caption, chart, regions)


def _map(panel: Panel, rows: pd.DataFrame, feature: str) -> Figure | None:
    rows = rows[rows["clear_peak" if feature == "peak_week" else "sound"] & rows[feature].notna()]
    if len(rows) < max(2, len(panel.regions) / 4):
        return None
    (title, scheme), circular = _MAPS[feature], feature.endswith("_week")
    names = [feature, f"{feature}_low", f"{feature}_high"]
    values = rows[feature].to_numpy()
    table = rows[["region", *names]].assign(shade=around(values, _YEAR) if circular else values)
    legend = alt.Legend(labelExpr=WEEK_LABEL, tickMinStep=1) if circular else alt.Legend()
    # Differences too small to matter must not run through all the colours.
    low, high = table["shade"].min(), table["shade"].max()
    margin = max((low / 2 if feature == "ratio" else 8) - (high - low), 0) / 2
    scale = alt.Scale(scheme=scheme, domain=[low - margin, high + margin])
    color = alt.Color("shade:Q", title=title, scale=scale, legend=legend)
    numbers = dict(zip(names, (title, "from", "to"), strict=True))
    chart = region_map(panel, table.round(2), color, tooltips("region:N", format=".1f", **numbers))
    caption = (
        "The typical season. Regions that are flagged or have no value are grey. Small differences "
        "may be chance: hover for the 95% interval."
    )
    return Figure(f"season_map_{feature}", title, caption, chart)
