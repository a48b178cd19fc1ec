"""The cases against their counterfactual, the regions' ratios, and the placebo dates."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.impact import tables
from epirhythm.analyses.impact.findings import Findings, Place
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    WIDTH,
    Figure,
    chart_of,
    colours,
    date_x,
    region_figure,
    region_title,
    tooltips,
)
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing
from epirhythm.methods.impact.years import HALF_A_CASE

_SEEN, _EXPECTED = "Reported", "Expected, with its 95% band"
_COLOURS = {_SEEN: INK, _EXPECTED: ORANGE}
_RATIO = "Reported over expected (ratio, log scale)"
_MOST_POINTS = 3000
_HEADROOM = 1.3


def figures(found: Findings, regions: Sequence[str]) -> list[Figure]:
    places = {place.name: place for place in found.regions if place.effect}
    shown = [places[name] for name in regions if name in places]
    views = [_over_time(found)] if found.panel.calendar.per_year > 1 else []
    caption = (
        "A red line is a start, and grey periods are left out. The top of the band may be cut."
    )
    if len(found.total.parts) == 1:
        views.append(_by_year(found, [found.total], picked=False))
        caption += " Each point is a year, counted from the start and allowing for its gaps."
    chart = alt.vconcat(*(views or [_over_time(found)])).resolve_scale(x="shared")
    title = "Reported and expected without the intervention"
    names = [place.name for place in found.regions if place.start in found.starts]
    where = listing(names, 3) * (len(names) < len(found.panel.regions))
    made = [Figure("impact", title, caption, chart, where=where)]
    if found.placebos:
        caption = "The same comparison at earlier dates, with 95% intervals. They should cross 1."
        made.append(Figure("placebos", "Placebo dates", caption, _placebos(found), where=where))
    if len(found.regions) > 1 and shown:
        caption = "Each region's ratio with its 95% interval. A ratio of 0 is at the left edge."
        made.append(
            Figure("impact_regions", "The change by region", caption, _forest(found, shown))
        )
        chart = _by_year(found, shown, picked=True)
        chart.title = region_title()
        caption = "Each point is a year, counted from the region's start."
        names = [place.name for place in shown]
        made.append(region_figure("impact_by_region", title, caption, chart, names))
    return made


def _date(field: str = "date") -> Any:
    return date_x(field, tickCount=10)


def _units(panel: Panel) -> tuple[str, float]:
    """What a level is called, and its factor."""
    if panel.denominator is not None:
        return "Share, %", 100
    return f"{'Rate' if panel.rates else 'Cases'} a {panel.calendar.unit}", 1


def _total_band(found: Findings) -> Floats:
    """The total's expected levels. A group that has not yet begun adds what it reported."""
    total = found.total
    bands = np.array([part.band() for part in total.parts])
    begun = np.isfinite(bands[:, 0]).any(axis=0)
    reported = np.array([part.series.cases for part in total.parts])
    cases = np.where(np.isnan(bands), reported[:, None], bands).sum(axis=0)
    return np.asarray(cases / np.where(begun & total.series.seen, total.series.exposure, np.nan))


def _over_time(found: Findings) -> Any:
    panel, series = found.panel, found.total.series
    title, factor = _units(panel)
    values = np.vstack([series.levels, _total_band(found)]) * series.worth * factor
    rows = pd.DataFrame(values.T, columns=["seen", "expected", "low", "high"])
    step = 7 if panel.step == "day" and len(rows) > _MOST_POINTS / 4 else 1
    step *= len(rows) // (step * _MOST_POINTS) + 1
    rows = rows.groupby(rows.index // step).mean().assign(date=panel.periods.starts[::step])
    top = _HEADROOM * float(np.nanmax(rows[["seen", "expected"]]))
    rows["high"] = rows["high"].clip(upper=top)
    base = chart_of(rows).encode(x=_date())
    scale = alt.Scale(type="sqrt", domain=[0, top], nice=False)

    def y(field: str) -> Any:
        return alt.Y(f"{field}:Q", title=f"{title} (square-root scale)", scale=scale)

    layers = [
        _marked(base.mark_area(opacity=0.25), _EXPECTED).encode(y=y("low"), y2="high:Q"),
        _marked(base.mark_line(strokeWidth=1), _EXPECTED).encode(y=y("expected")),
        _marked(base.mark_line(strokeWidth=1), _SEEN).encode(y=y("seen")),
    ]
    return alt.layer(*_backdrop(found, [found.total], False), *layers, width=WIDTH, height=240)


def _by_year(found: Findings, places: Sequence[Place], *, picked: bool) -> Any:
    title, factor = _units(found.panel)
    mean, frames = ", year's mean" * (found.panel.step != "year"), []
    for place in places:
        made = place.parts[0]
        first, last = tables.days_of_years(made, found.panel)
        values = np.full((4, len(first)), np.nan)
        values[0], values[1:, made.after] = np.exp(made.years.logs), made.yearly_band()
        frame = pd.DataFrame(values.T, columns=["seen", "expected", "low", "high"])
        frame = (frame * made.series.worth * factor).assign(region=place.name, date=first, to=last)
        frames.append(frame.assign(middle=first + (last - first) // 2)[made.before | made.after])
    base = chart_of(pd.concat(frames), picked=picked)
    later = base.transform_filter("datum.expected > 0").encode(x=_date(), x2="to:T")

    def y(field: str) -> Any:
        scale, axis = (
            alt.Scale(type="log", nice=False, padding=8),
            alt.Axis(tickCount=5, format=",~r"),
        )
        return alt.Y(f"{field}:Q", title=f"{title}{mean} (log scale)", scale=scale, axis=axis)

    hover = tooltips("region:N", format=",.3~r", seen="Reported", expected="Expected")
    seen = base.encode(x=_date("middle"), y=y("seen"), tooltip=hover)
    layers = [
        _marked(later.mark_rect(opacity=0.25), _EXPECTED).encode(y=y("low"), y2="high:Q"),
        _marked(later.mark_rule(strokeWidth=2), _EXPECTED).encode(y=y("expected")),
        _marked(seen.mark_point(filled=True, opacity=1, size=40), _SEEN),
    ]
    return alt.layer(*_backdrop(found, places, picked), *layers, width=WIDTH, height=240)


def _marked(chart: Any, kind: str) -> Any:
    legend = alt.Legend(symbolOpacity=1, symbolType="square")
    return chart.transform_calculate(kind=repr(kind)).encode(
        color=colours("kind", _COLOURS, legend=legend)
    )


def _backdrop(found: Findings, places: Sequence[Place], picked: bool) -> list[Any]:
    """The periods that are left out, and a line at each start."""
    periods, spans, lines = found.panel.periods, [], []
    for place in places:
        starts, unused = [place.start] if picked else found.starts, found.falls.left_out.copy()
        if len(starts) == 1:
            unused[starts[0].first : starts[0].after] = True
        spans += [(place.name, run.starts[0], run.ends[-1]) for run in periods.runs(unused)]
        lines += [(place.name, periods.starts[start.first]) for start in starts]
    rules = chart_of(pd.DataFrame(lines, columns=["region", "date"]), picked=picked)
    layers = [rules.mark_rule(color=RED, strokeDash=[4, 3]).encode(x=_date())]
    if spans:
        grey = chart_of(pd.DataFrame(spans, columns=["region", "date", "to"]), picked=picked)
        base = grey.encode(x=_date())
        layers.insert(0, base.mark_rect(color=GREY, opacity=0.25).encode(x2="to:T"))
        words = base.mark_text(text="left out", angle=90, align="left", baseline="bottom", dy=-2)
        layers.append(words.encode(y=alt.value(4), color=alt.value(INK)))
    return layers


def _ratios(rows: pd.DataFrame, kinds: dict[str, str]) -> Any:
    """Ratios with their intervals, a `label` to a line."""
    least = rows["floor"]
    rows = rows.assign(**{name: np.maximum(rows[name], least) for name in ("ratio", "ratio_low")})
    scale, axis = alt.Scale(type="log", nice=False, padding=10), alt.Axis(format="~r", tickCount=6)
    base = chart_of(rows[["label", "kind", "ratio", "ratio_low", "ratio_high"]]).encode(
        y=alt.Y("label:N", title=None, sort=None),
        color=colours("kind", kinds),
        tooltip=tooltips(
            "label:N", format=".2~r", ratio="Ratio", ratio_low="from", ratio_high="to"
        ),
    )

    def x(field: str) -> Any:
        return alt.X(f"{field}:Q", title=_RATIO, scale=scale, axis=axis)

    return alt.layer(
        chart_of(pd.DataFrame({"ratio": [1.0]})).mark_rule(color=INK).encode(x=x("ratio")),
        base.mark_rule().encode(x=x("ratio_low"), x2="ratio_high:Q"),
        base.mark_point(filled=True, opacity=1, size=45).encode(x=x("ratio")),
        width=WIDTH - 200,
        height=alt.Step(15),
    )


def _ratio_rows(labelled: Sequence[tuple[str, str, Any]]) -> pd.DataFrame:
    """A log scale has no 0, so a tenth of half a case stands for none."""
    rows = [(label, kind, *e.ratio, HALF_A_CASE / 10 / e.expected) for label, kind, e in labelled]
    return pd.DataFrame(
        rows, columns=["label", "kind", "ratio", "ratio_low", "ratio_high", "floor"]
    )


def _placebos(found: Findings) -> Any:
    label = found.panel.periods.label
    rows = [(label(row), "Placebo", made.effect) for row, made in found.placebos.items()]
    rows.append((label(found.total.start.first), "The intervention", found.effect))
    return _ratios(_ratio_rows(rows), {"Placebo": BLUE, "The intervention": RED})


def _forest(found: Findings, places: Sequence[Place]) -> Any:
    rows = _ratio_rows([(place.name, "Region", place.effect) for place in places])
    total = _ratio_rows([(found.total.name, "Total", found.effect)])
    return _ratios(pd.concat([total, rows.sort_values("ratio")]), {"Total": RED, "Region": BLUE})
