"""This season over the earlier ones with the forecast fan, and the last year against its bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.outlook.inputs import LATEST_LAG, Watched
from epirhythm.analyses.outlook.tables import coming, quantiles
from epirhythm.analyses.outlook.work import Answers, Plan, weekly
from epirhythm.core.calendars import DAY, DAYS_A_YEAR
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PICKED,
    RED,
    WIDTH,
    Figure,
    chart_data,
    for_region,
    region_title,
)
from epirhythm.methods.outlook.scores import HALF, MEDIAN, MOST

_EARLIER = 10
_LEAST_BEFORE, _LEAST_AFTER = 70, 35  # days shown on either side of the latest period
_SEASON = {"This season": INK, "Earlier seasons": GREY, "Forecast": BLUE, "Thresholds": ORANGE}
_BOUNDS = {"Observed": INK, "Expected": BLUE, "Up to the bound": "#cfe3f1", "Unusual": RED}
_DATE = alt.Tooltip("utcyearmonthdate(date):T", title="to")


def figures(
    watched: Watched,
    answers: Answers,
    plan: Plan,
    tables: Mapping[str, pd.DataFrame],
    regions: Sequence[str],
) -> list[Figure]:
    live = dict(zip(watched.names, watched.lags <= LATEST_LAG, strict=True))
    judged = set(tables["alarms"]["region"])
    views: list[tuple[list[str], bool]] = []
    if watched.has_total or watched.regions == 1:
        views.append(([watched.names[-1]], False))
    if watched.regions > 1:
        views.append((list(regions), True))
    found = []
    for names, picked in views:
        if shown := [name for name in names if live[name]]:
            found.append(_season(watched, answers, plan, shown, picked))
    for names, picked in views:
        if shown := [name for name in names if name in judged]:
            found.append(_alarms(watched, tables["alarms"], shown, picked))
    return found


def _title(watched: Watched) -> alt.Title:
    """For the chart of the whole, which goes into bulletins without its caption."""
    whole = "All regions, up" if watched.has_total and watched.in_total.all() else "Up"
    return alt.Title(f"{whole} to {watched.periods.ends[-1]}", anchor="start", fontSize=12)


def _axis(watched: Watched) -> str:
    unit = watched.periods.calendar.unit
    return {"cases": f"Cases a {unit}", "rate": "Rate", "percent": "Percent"}[watched.unit]


def _season_rows(watched: Watched, answers: Answers, plan: Plan, name: str) -> pd.DataFrame:
    """The lines of one series. Earlier seasons are moved by whole years onto this one."""
    at, periods = watched.names.index(name), watched.periods
    standing, ends = answers.standings[at], periods.ends
    values = watched.values[:, at]
    start = min(periods.starts[plan.sampled[standing.first]], ends[-1] - _LEAST_BEFORE * DAY)
    stop = max(start + 364 * DAY, ends[-1] + _LEAST_AFTER * DAY)
    smooth = weekly(values[:, None], periods)[plan.sampled, 0]
    parts = [(ends[ends >= start], values[ends >= start])]
    for back in range(1, _EARLIER + 1):
        dates = ends[plan.sampled] + round(back * DAYS_A_YEAR) * DAY
        inside = (dates >= start) & (dates <= stop)
        parts.append((dates[inside], smooth[inside]))
    days, levels = (np.concatenate(column) for column in zip(*parts, strict=True))
    backs = np.repeat(np.arange(len(parts)), [len(dates) for dates, _ in parts])
    return pd.DataFrame({"date": days, "value": levels, "back": backs, "region": name})


def _season(
    watched: Watched, answers: Answers, plan: Plan, names: list[str], picked: bool
) -> Figure:
    ends, values = coming(watched.periods).ends, quantiles(watched, answers)
    places = {"value": MEDIAN, "low": MOST[0], "high": MOST[1], "q25": HALF[0], "q75": HALF[1]}
    fans, limits, cut = [], [], False
    lines = {name: _season_rows(watched, answers, plan, name) for name in names}
    for name in names:
        at = watched.names.index(name)
        last = watched.values[-1, at]
        fan = {key: np.r_[last, values[at, :, place]] for key, place in places.items()}
        # One very wide interval would flatten everything else.
        top = 2 * np.nanmax([lines[name]["value"].max(), *fan["value"], 0])
        cut |= bool((fan["high"] > top).any() and top > 0)
        fan |= {"top": fan["high"].clip(max=top or None), "q75": fan["q75"].clip(max=top or None)}
        fans.append(
            pd.DataFrame({"region": name, "date": np.r_[watched.periods.ends[-1], ends], **fan})
        )
        levels = asdict(answers.standings[at].limits)
        del levels["post_epidemic"]
        limits += [(name, key.replace("_", " "), x) for key, x in levels.items() if np.isfinite(x)]
    drawn = pd.concat(lines.values())

    kinds = {k: v for k, v in _SEASON.items() if limits or k != "Thresholds"}

    def layer(rows: pd.DataFrame, kind: str) -> Any:
        return _of_kind(alt.Chart(chart_data(rows)), kind, kinds, picked)

    x = alt.X("date:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(format="%b"))
    y = alt.Y("value:Q", title=_axis(watched))
    fan = layer(pd.concat(fans).dropna(), "Forecast").encode(
        x=x, tooltip=[_DATE, "value:Q", "low:Q", "high:Q"]
    )
    back = alt.Tooltip("back:Q", title="years earlier")
    layers = [
        layer(drawn[drawn["back"] > 0], "Earlier seasons")
        .mark_line(strokeWidth=1, opacity=0.55)
        .encode(x=x, y=y, detail="back:N", tooltip=[back, "value:Q"]),
        fan.mark_area(opacity=0.2).encode(y="low:Q", y2="top:Q"),
        fan.mark_area(opacity=0.3).encode(y="q25:Q", y2="q75:Q"),
        fan.mark_line(strokeWidth=2).encode(y=y),
        layer(drawn[drawn["back"] == 0], "This season")
        .mark_line(strokeWidth=2.2)
        .encode(x=x, y=y, tooltip=[_DATE, "value:Q"]),
    ]
    if limits:
        rules = layer(pd.DataFrame(limits, columns=["region", "level", "value"]), "Thresholds")
        rules = rules.encode(y=y, tooltip=["level:N", "value:Q"])
        layers += [
            rules.mark_rule(strokeDash=[5, 3]),
            rules.mark_text(align="left", dx=4, x="width").encode(text="level:N"),
        ]
    chart = alt.layer(*layers).properties(width=WIDTH - 60, height=300, title=_title(watched))
    caption = "The fan is the forecast's median with its 50% and 95% intervals." + (
        " Dashed lines are the epidemic threshold and the levels of intensity." * bool(limits)
    )
    caption += " The top of a very wide fan is cut off." * cut
    return _figure("season", "This season and its forecast", caption, chart, names, picked)


def _alarms(watched: Watched, table: pd.DataFrame, names: list[str], picked: bool) -> Figure:
    rows = table[table["region"].isin(names)].drop(columns="p_value")
    base = alt.Chart().encode(
        x=alt.X("date:T", title=None, scale=alt.Scale(type="utc")),
        tooltip=["utcyearmonthdate(date):T", "observed:Q", "expected:Q", "upper_bound:Q"],
    )
    observed, expected, band, unusual = (_of_kind(base, k, _BOUNDS, picked) for k in _BOUNDS)
    y = alt.Y("observed:Q", title=_axis(watched))
    chart = alt.layer(
        band.mark_area().encode(y="upper_bound:Q"),
        expected.mark_line(strokeWidth=1.2).encode(y="expected:Q"),
        observed.mark_line(strokeWidth=1.8).encode(y=y),
        unusual.transform_filter("datum.unusual").mark_circle(size=70, opacity=1).encode(y=y),
        data=chart_data(rows),
    ).properties(width=WIDTH - 60, height=220, title=_title(watched))
    caption = "Each period's bound was made from the years before it."
    return _figure("alarms", "Unusual for the time of year", caption, chart, names, picked)


def _of_kind(chart: Any, kind: str, colours: Mapping[str, str], picked: bool) -> Any:
    """A layer with its entry in the legend, and only the picked region's rows."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    legend = alt.Legend(symbolType="stroke", symbolStrokeWidth=4, symbolOpacity=1)
    chart = chart.transform_filter(PICKED) if picked else chart
    return chart.transform_calculate(kind=repr(kind)).encode(
        color=alt.Color("kind:N", scale=scale, title=None, legend=legend)
    )


def _figure(
    name: str, title: str, caption: str, chart: Any, names: list[str], picked: bool
) -> Figure:
    if not picked:
        return Figure(name, title, caption, chart)
    chart = chart.properties(title=region_title())
    return Figure(f"{name}_by_region", title, caption, for_region(chart, names), tuple(names))
