"""The weekly bulletin's charts, each in Vega-Lite, or None where there is nothing to show."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.signals.signal import Kind, Signal
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import BLUE, GREEN, GREY, INK, RED, chart_of, colours, unchecked
from epirhythm.core.geography import coordinates, has_map
from epirhythm.core.maps import region_map
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.output.bulletin.findings.values import Detail, Part, Standing
from epirhythm.output.bulletin.writing.chart_parts import (
    BOX,
    CROSS,
    FULL,
    HALF,
    LINE,
    bars,
    curve_rows,
    finished,
    hidden_marks,
    legend,
    measure,
    period_x,
    small_title,
    value_y,
)
from epirhythm.output.bulletin.writing.language import Language, capitalised, known

Chart = dict[str, Any] | None

_PALE, _MARKED, _LAST_SEASON, _THRESHOLD = "#bcc4cb", "#fff3cf", "#b06a93", "#8a5300"
_SHADES = ("#d3e6f5", "#9ac7e4", "#569fce", "#216fb0", "#0b3c75")
_ZERO, _MISSING, _HIDDEN, _BORDER = "#ffffff", "#b3b3b3", "#f3dba5", "#6b7680"
_SEASON_HEIGHT, _MAP_HEIGHT, _LONE_MAP_HEIGHT = 175, 240, 300
_THRESHOLD_NAMES = 60  # pixels beside the plot
_FLATTENS = 2.5  # What is this many times as high as the rest is left off the scale.
_LEADING = 12


@unchecked()
def signal_chart(signal: Signal, language: Language) -> Chart:
    """The signal's regions lately, with what was expected and its own periods marked."""
    rows, usual = curve_rows(signal.counts), curve_rows(signal.usual)
    if rows["value"].isna().all() and not rows["hidden"].any():
        return None
    first, last = signal.periods.first, signal.periods.first + len(signal.periods) - 1
    colour = BLUE if signal.kind is Kind.LOW else RED
    span = _spanning(signal.counts.periods, first, last)
    x = period_x(span, language, HALF, through=last)
    y = value_y(1.05 * _highest(rows["value"], usual["value"]), signal.unit, language)
    own = chart_of(pd.DataFrame({"x": [first - 0.5], "to": [last + 0.5]}))
    tinted = rows.assign(colour=np.where(rows["x"].between(first, last), colour, _PALE))
    layers = [
        own.mark_rect(color=_MARKED).encode(x, alt.X2("to:Q")),
        chart_of(tinted.dropna())
        .mark_bar(size=0.8 * HALF / len(span))
        .encode(x, y, alt.Fill("colour:N", scale=None)),
    ]
    key = {language.say("Reported"): (_PALE, BOX), language.say("Signal"): (colour, BOX)}
    if usual["value"].notna().any():
        few = usual["value"].count() < len(span) / 2
        layers.append(_line(usual, INK, 1.4, point=_dots(few)).encode(x, y))
        key[language.say("Expected")] = INK, LINE
    if rows["hidden"].any():
        layers.append(hidden_marks(rows, x))
        key[language.say("Hidden")] = INK, CROSS
    chart = alt.layer(*layers, legend(key), width=HALF, height=80)
    return finished(chart, language, orient="bottom", offset=2, columnPadding=6, labelOffset=2)


@unchecked()
def season_chart(standing: Standing, language: Language) -> Chart:
    """This season over the earlier ones, with the nowcast, the forecast and the thresholds."""
    if (detail := standing.detail) is None:
        return None
    now, earlier = curve_rows(detail.season), _earlier_rows(detail)
    late, ahead = _band_rows(detail.nowcast), _band_rows(detail.forecast)
    own = pd.concat([now, late, ahead])
    if own["value"].isna().all() and earlier["value"].isna().all():
        return None
    span = _spanning(detail.season.periods, *own["x"], *earlier["x"])
    peaks = earlier.groupby("season", sort=False)["value"].max().dropna()
    needed = _highest(own["value"], late["high"])
    top = _top(needed, peaks.to_numpy(), [*detail.thresholds, _highest(ahead["high"])])
    x = period_x(span, language, FULL, through=standing.period.first)
    y = value_y(top, standing.unit, language)

    layers, key = [], {detail.season_name: (INK, LINE)}
    *older, last = detail.earlier or [""]
    if not earlier.empty:
        lines = _line(earlier[earlier["season"] != last], _PALE, 1.1, clip=True)
        layers += [lines.encode(x, y, alt.Detail("season:N"))] if older else []
        line = _line(earlier[earlier["season"] == last], _LAST_SEASON, 1.3, clip=True)
        layers.append(line.encode(x, y))
        key[last] = _LAST_SEASON, LINE
    if older:
        key[older[0] if len(older) == 1 else language.say("Earlier seasons")] = _PALE, LINE
    layers += (thresholds := _threshold_layers(detail.thresholds, top, y, language))
    if ahead["value"].notna().any():
        layers += _fan(_joined(now if late.empty else late, ahead), BLUE, x, y)
        key[language.say("Forecast")] = BLUE, BOX
    if late["value"].notna().any():
        layers += _fan(_joined(now, late), GREEN, x, y)
        key[language.say("Nowcast")] = GREEN, BOX
    few = len(span) < 80
    layers.append(_line(now, INK, 2 if few else 1.4, point=_dots(few)).encode(x, y))
    hidden = [(rows, ink) for rows, ink in ((own, INK), (earlier, GREY)) if rows["hidden"].any()]
    layers += [hidden_marks(rows, x, ink, line) for line, (rows, ink) in enumerate(hidden)]
    if hidden:
        key[language.say("Hidden")] = hidden[0][1], CROSS

    cut = [f"{name} ({language.number(peak)})" for name, peak in peaks[peaks > top].items()]
    notes = []
    if len(peaks) and span.calendar.step == "day":
        notes.append(language.say("Earlier seasons are means of 7 days."))
    if cut:
        named = language.listing(cut)
        notes.append(language.say("Peaks above the scale: {seasons}", seasons=named))
    title = small_title(notes, orient="bottom", fontSize=11, limit=FULL) if notes else alt.Undefined
    width = FULL if thresholds else FULL + _THRESHOLD_NAMES
    chart = alt.layer(*layers, legend(key), width=width, height=_SEASON_HEIGHT, title=title)
    return finished(chart, language, offset=8 + 7 * len(hidden))


def _highest(*columns: Any) -> float:
    return float(np.nanmax(np.concatenate([[0.0], *columns])))


def _spanning(periods: Periods, *numbers: int) -> Periods:
    """The periods, stretched to hold those of these numbers."""
    ends = periods.first, periods.first + len(periods) - 1, *numbers
    return Periods(periods.calendar, int(min(ends)), int(max(ends) - min(ends)) + 1)


def _line(rows: pd.DataFrame, colour: str, width: float, **look: Any) -> Any:
    """It breaks where a value is lacking, and its round ends show one that stands alone."""
    return chart_of(rows).mark_line(
        color=colour, strokeWidth=width, strokeCap="round", strokeJoin="round", **look
    )


def _dots(wanted: bool) -> Any:
    return alt.OverlayMarkDef(color=INK, size=16) if wanted else False


def _earlier_rows(detail: Detail) -> pd.DataFrame:
    """The earlier seasons, moved by whole years onto this one. Days are means of a week."""
    periods = detail.season.periods
    year = periods.calendar.per_year
    seasons = [curve_rows(detail.season).iloc[:0].assign(season="")]
    for name, curve in detail.earlier.items():
        rows = curve_rows(curve).assign(season=name)
        rows["x"] += round(round((periods.first - curve.periods.first) / year) * year)
        if periods.calendar.step == "day":
            rows["value"] = rows["value"].rolling(7, center=True).mean()
        seasons.append(rows)
    return pd.concat(seasons)


def _band_rows(curves: tuple[Curve, Curve, Curve] | None) -> pd.DataFrame:
    if curves is None:
        kinds = {"x": int, "value": float, "hidden": bool, "low": float, "high": float}
        return pd.DataFrame({name: np.zeros(0, kind) for name, kind in kinds.items()})
    low, middle, high = map(curve_rows, curves)
    return middle.assign(low=low["value"], high=high["value"])


def _joined(before: pd.DataFrame, band: pd.DataFrame) -> pd.DataFrame:
    """A band that starts from the period before it."""
    start = before[before["x"] == band["x"].iloc[0] - 1]
    ends = {end: start.get(end, start["value"]) for end in ("low", "high")}
    return pd.concat([start.assign(**ends), band])


def _fan(rows: pd.DataFrame, colour: str, x: Any, y: Any) -> list[Any]:
    ends = rows.assign(value=rows["low"].where(rows["high"].notna()))
    band = chart_of(ends).mark_area(color=colour, opacity=0.22, clip=True)
    return [band.encode(x, y, alt.Y2("high:Q")), _line(rows, colour, 2).encode(x, y)]


def _top(needed: float, peaks: Floats, others: Sequence[float]) -> float:
    """The top of the scale: what is `needed`, and all else that does not flatten it.

    This season may lie low among usual ones. It must not do so beside a single huge one.
    """
    usual = max(needed, float(np.median(np.sort(peaks)[:-1])) if len(peaks) > 1 else 0)
    heights = np.array([*peaks, *others])
    cut = heights > _FLATTENS * usual if usual else np.zeros(len(heights), bool)
    return 1.05 * _highest([usual * (1.5 if cut.any() else 1)], heights[~cut])


def _threshold_layers(limits: Thresholds, top: float, y: Any, language: Language) -> list[Any]:
    named = (
        (language.say("Epidemic"), limits.epidemic),
        (language.say_as("intensity", "medium"), limits.medium),
        (language.say_as("intensity", "high"), limits.high),
        (language.say_as("intensity", "very high"), limits.very_high),
    )
    shown = [(capitalised(name), value) for name, value in named if 0 < value <= top]
    if not shown:
        return []
    rows = pd.DataFrame(shown, columns=["name", "value"]).sort_values("value")
    apart = np.arange(len(rows)) * 12 * top / _SEASON_HEIGHT  # Labels give way upwards.
    labels = rows.assign(value=np.maximum.accumulate(rows["value"] - apart) + apart)
    return [
        chart_of(rows).mark_rule(color=_THRESHOLD, strokeDash=[4, 3], strokeWidth=0.8).encode(y),
        chart_of(labels)
        .mark_text(color=_THRESHOLD, align="left", x=FULL + 4)
        .encode(y, alt.Text("name:N")),
    ]


def by_rate(parts: Sequence[Part]) -> bool:
    """Whether regions or ages are shown by rates, which most that have cases must then have."""
    return 2 * sum(known(part.rate) for part in parts) > sum(known(part.cases) for part in parts)


def mapped(detail: Detail) -> bool:
    """Whether `map_chart` is a map, and not the bars of the leading regions."""
    return detail.places is not None and has_map(detail.places)


def _shown(parts: Sequence[Part], unit: str, language: Language) -> tuple[dict[str, Amount], str]:
    """Each part's rate or else its cases, and their title. Nothing if there is no contrast."""
    rates = unit == "cases" and by_rate(parts)
    amounts = {part.name: part.rate if rates else part.cases for part in parts}
    some = any(isinstance(amount, Hidden) or amount > 0 for amount in amounts.values())
    title = language.say("Cases per {n}", n=100_000) if rates else measure(unit, language)
    return amounts if some and len(amounts) > 1 else {}, title


@unchecked()
def age_chart(standing: Standing, language: Language) -> Chart:
    """The period's rates, or else its cases, by age."""
    amounts, title = _shown(
        standing.detail.ages if standing.detail else (), standing.unit, language
    )
    if not amounts:
        return None
    return finished(bars(list(amounts), list(amounts.values()), title, language, HALF), language)


@unchecked()
def map_chart(standing: Standing, language: Language) -> Chart:
    """The period's rates, or else its cases, on a map or as bars of the leading regions."""
    if (detail := standing.detail) is None:
        return None
    amounts, title = _shown(detail.regions, standing.unit, language)
    if not amounts:
        return None
    alone = not _shown(detail.ages, standing.unit, language)[0]
    if detail.places is None or not mapped(detail):
        names, width = _leading(amounts), FULL if alone else HALF
        return finished(bars(names, [amounts[n] for n in names], title, language, width), language)
    height = _LONE_MAP_HEIGHT if alone else _MAP_HEIGHT
    return regions_chart(amounts, title, detail.places, language, height)


def regions_chart(
    amounts: dict[str, Amount],
    title: str,
    places: Panel,
    language: Language,
    height: int = _MAP_HEIGHT,
) -> dict[str, Any]:
    """A map of the `places`, shaded by their amounts."""
    everywhere = [amounts.get(region, np.nan) for region in places.regions]
    values = np.array([amount if known(amount) else np.nan for amount in everywhere], float)
    shades, key = _classes(values, language)
    shades[[isinstance(amount, Hidden) for amount in everywhere]] = _HIDDEN
    others = {_ZERO: "0", _HIDDEN: language.say("Hidden"), _MISSING: language.say("No data")}
    key |= {shade: name for shade, name in others.items() if shade in shades}
    rows = pd.DataFrame({"region": places.regions, "value": values})
    rows["class"] = [key[shade] for shade in shades]
    lines = textwrap.wrap(title, 18, break_long_words=False)
    colour = colours("class", {name: shade for shade, name in key.items()}, title=lines)
    chart = region_map(
        places, rows, colour, ["region:N"], highest="value", side=height, edge=_BORDER
    )
    if places.boundaries:  # Mercator would make Alaska as large as all the other states.
        chart.projection.type = "conicEqualArea"
        chart.projection.parallels = np.nanquantile(coordinates(places)[:, 1], [0.2, 0.8]).tolist()
    wide = chart.width > height
    place = {"orient": "bottom", "columns": 4} if wide else {"orient": "right"}
    look = {"symbolStrokeColor": _BORDER, "symbolStrokeWidth": 0.5, "titleFontSize": 12}
    # As a part of a larger chart, it keeps the legend clear of names that stand out from it.
    return finished(alt.hconcat(chart), language, symbolType=BOX, titleColor=INK, **place, **look)


def _leading(amounts: dict[str, Amount]) -> list[str]:
    """The highest regions, then some hidden ones: first those that may be among the highest."""
    seen = {name: one for name, one in amounts.items() if not isinstance(one, Hidden) and one > 0}
    hidden = {name: one.below or 0 for name, one in amounts.items() if isinstance(one, Hidden)}
    highest = sorted(seen, key=seen.__getitem__, reverse=True)[:_LEADING]
    return [*highest, *sorted(hidden, key=hidden.__getitem__)][: _LEADING + 3]


def _classes(values: Floats, language: Language) -> tuple[Any, dict[str, str]]:
    """Each value's shade, and the range of each shade from the highest to the lowest in use.

    Classes of one round width divide the middle values, so that an outlier does not pale the rest.
    """
    positive = values[values > 0]
    whole = bool((positive % 1 == 0).all())
    low, high = np.quantile(positive, [0.1, 0.9]) if positive.size else (1, 1)
    ideal = max((high - low) / (len(_SHADES) - 1), high / 50, whole)
    widths = np.array([1, 2, 2.5, 5, 10]) * 10.0 ** math.floor(math.log10(ideal))
    widths = widths[widths % 1 == 0] if whole else widths
    width = widths[np.abs(np.log(widths / ideal)).argmin()]
    edges = np.r_[0, (np.ceil(low / width) + np.arange(len(_SHADES) - 1)) * width].round(12)
    shades = np.array([_ZERO, *_SHADES], object)[np.searchsorted(edges, values)]
    shades[np.isnan(values)] = _MISSING
    decimals = next(n for n in range(13) if round(width, n) == round(width, 12))

    def between(low: float, high: float) -> str:
        start, end = (language.number(one, decimals if one else 0) for one in (low + whole, high))
        return end if start == end else f"{'' if whole else '>'}{start}–{end}"

    ranges = [*map(between, edges, edges[1:]), f">{language.number(edges[-1], decimals)}"]
    used = np.searchsorted(edges, positive) - 1
    classes = range(used.max(initial=-1), used.min(initial=len(edges)) - 1, -1)
    return shades, {_SHADES[at]: ranges[at] for at in classes}
