"""A season review's charts, each in Vega-Lite, or None where there is nothing to show."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.review.values import (
    Caveat,
    Figures,
    History,
    Review,
    against_usual,
    per_head,
)
from epirhythm.core.charts import BLUE, GREY, INK, ORANGE, chart_of, unchecked
from epirhythm.core.geography import has_map
from epirhythm.core.periods import Periods, shifted
from epirhythm.core.published import Amount, Hidden
from epirhythm.output.bulletin.review.sentences import missed, recent, rounded, shown
from epirhythm.output.bulletin.weekly.charts import Chart, regions_chart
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
    value_y,
)
from epirhythm.output.bulletin.writing.language import Language, known

_BEST = "#cfe4f2"
_HEIGHT, _ROW = 175, 17


def _years_apart(history: History, season: Figures) -> int:
    """The periods by which a season is moved onto the one under review."""
    years = int(history.this.name[:4]) - int(season.name[:4])
    return round(years * season.periods.calendar.per_year)


def _axis(spans: Iterable[Periods | None], language: Language, like: Periods) -> Any:
    ends = [end for one in spans if one for end in (one.first, one.first + len(one))]
    whole = Periods(like.calendar, min(ends) - 1, max(ends) - min(ends) + 2)
    return period_x(whole, language, FULL, through=like.first)


def _moved(periods: Periods | None, by: int) -> Periods | None:
    return periods and shifted(periods, by)


def _boxes(spans: Sequence[Periods | None], names: Sequence[str] = ("",)) -> Any:
    rows = [
        (name, one.first - 0.5, one.first + len(one) - 0.5)
        for name, one in zip(names, spans, strict=True)
        if one
    ]
    table = pd.DataFrame(rows, columns=["season", "x", "to"])
    return chart_of(table.astype({"x": float, "to": float}))


@unchecked()
def course_chart(review: Review, language: Language) -> Chart:
    """The season over those with which it is compared, with its best and its typical window."""
    history, say = review.total, language.say
    this = history.this
    earlier = [one for one in history.seasons if one.name in history.usual.seasons]
    drawn = {one.name: curve_rows(review.curves[one.name]) for one in (*earlier, this)}
    for one in earlier:
        drawn[one.name]["x"] += _years_apart(history, one)
    rows = pd.concat([one.assign(season=name) for name, one in drawn.items()])
    if not (top := rows["value"].max()) > 0:
        return None
    best, typical = (one.periods if one else None for one in (this.best, this.typical))
    spans = [_moved(one.periods, _years_apart(history, one)) for one in (*earlier, this)]
    x = _axis([*spans, best, typical], language, this.peak or this.periods)
    y, to = value_y(1.1 * top, review.unit, language), alt.X2("to:Q")
    layers, key = [], {this.name: (INK, LINE)}
    if best:
        layers.append(_boxes([best]).mark_rect(color=_BEST).encode(x, to))
    if earlier:
        lines = chart_of(rows[rows["season"] != this.name]).mark_line(color=GREY, strokeWidth=1)
        layers.append(lines.encode(x, y, alt.Detail("season:N")))
        key[say("Earlier seasons") if earlier[1:] else earlier[0].name] = GREY, LINE
    line = chart_of(drawn[this.name]).mark_line(color=INK, strokeWidth=2.2, strokeCap="round")
    layers.append(line.encode(x, y))
    if best:
        key[say("Best five months")] = _BEST, BOX
    if typical:
        layers.append(_boxes([typical]).mark_rule(color=ORANGE, strokeWidth=4, y=2).encode(x, to))
        key[say("Typical window")] = ORANGE, LINE
    if drawn[this.name]["hidden"].any():
        layers.append(hidden_marks(drawn[this.name], x))
        key[say("Hidden")] = INK, CROSS
    chart = alt.layer(*layers, legend(key), width=FULL, height=_HEIGHT)
    return finished(chart, language, offset=12, columns=0 if len("".join(key)) < 60 else 3)


@unchecked()
def timing_chart(review: Review, language: Language) -> Chart:
    """A row for each season: its epidemic, its peaks, and its best and typical windows."""
    history, say = review.total, language.say
    seasons = recent(history)
    seasons = seasons[next((at for at, one in enumerate(seasons) if one.best), len(seasons)) :]
    if sum(one.peak is not None for one in seasons) < 2:
        return None
    names = [one.name for one in seasons]

    def spans(part: Callable[[Figures], Periods | None]) -> list[Periods | None]:
        return [_moved(part(one), _years_apart(history, one)) for one in seasons]

    best = spans(lambda one: one.best.periods if one.best else None)
    typical = spans(lambda one: one.typical.periods if one.typical else None)
    epidemics = spans(lambda one: one.epidemic)
    peaks = [*spans(lambda one: one.peak), *spans(lambda one: one.second_peak)]
    like = next(one for one in peaks[len(names) - 1 :: -1] if one)
    x, to = _axis([*best, *typical, *epidemics, *peaks], language, like), alt.X2("to:Q")
    y = alt.Y("season:N", title=None, scale=alt.Scale(domain=names), axis=alt.Axis(ticks=False))
    dots = pd.DataFrame({"season": names * 2, "x": [one.first if one else np.nan for one in peaks]})
    quiet = [one.name for one in seasons if Caveat.NO_EPIDEMIC in one.caveats]
    without = chart_of(pd.DataFrame({"season": quiet, "text": say("no epidemic")}))
    key = {say("Epidemic"): (BLUE, BOX), say("Peak"): (INK, "circle")}
    key |= {say("Best five months"): (_BEST, BOX), say("Typical window"): (ORANGE, LINE)}
    chart = alt.layer(
        _boxes(best, names).mark_bar(color=_BEST, size=11).encode(x, to, y),
        _boxes(epidemics, names).mark_bar(color=BLUE, size=6).encode(x, to, y),
        _boxes(typical, names).mark_bar(color=ORANGE, size=2, yOffset=7).encode(x, to, y),
        chart_of(dots.dropna())
        .mark_circle(color=INK, stroke="white", strokeWidth=1, size=60, opacity=1)
        .encode(x, y),
        without.mark_text(color=GREY, align="left", x=6).encode(y, alt.Text("text:N")),
        legend(key),
        width=FULL,
        height=_ROW * len(names),
    )
    return finished(chart, language)


@unchecked()
def years_chart(review: Review, language: Language) -> Chart:
    """The size of each year, of a disease without a season."""
    history = review.total
    years = [one for one in history.seasons if one.name in history.usual.seasons] + [history.this]
    if len(years) < 2:
        return None
    title = measure("cases", language) if review.unit == "cases" else language.say("Sum")
    sizes = [rounded(one.size) if review.unit == "cases" else one.size for one in years]
    return finished(bars([one.name for one in years], sizes, title, language, FULL), language)


def _percent(share: Amount) -> Amount:
    return share if isinstance(share, Hidden) else rounded(100 * share)


def _sizes(parts: Sequence[History], language: Language) -> tuple[dict[str, Amount], str]:
    """Rates if most have one, or else the cases; and their title."""
    if 2 * sum(one.people > 0 for one in parts) > len(parts):
        rates = {one.name: per_head(one) for one in parts}
        return rates, language.say("Cases per {n}", n=100_000)
    return {one.name: rounded(one.this.size) for one in parts}, measure("cases", language)


@unchecked()
def region_maps(review: Review, language: Language) -> list[tuple[dict[str, Any], str]]:
    """Each with its title: the regions' size, and the share that their typical windows held."""
    if review.places is None or not has_map(review.places):
        return []
    say, regions = language.say, review.regions
    ratios = {one.name: _percent(against_usual(one)) for one in regions}
    held = {one.name: _percent(one.this.typical.share) for one in regions if one.this.typical}
    shown_as = [
        (ratios, "%", say("Size, % of earlier median")),
        (held, "%", say("% in typical window")),
    ]
    shown_as = shown_as[: 1 + bool(missed(review))]  # Where all windows held, their map is blank.
    if review.unit == "cases" and 2 * sum(map(known, ratios.values())) < len(regions):
        sizes, title = _sizes(regions, language)
        shown_as[0] = sizes, title, title
    return [
        (regions_chart(amounts, unit, review.places, language), title)
        for amounts, unit, title in shown_as
        if 2 * sum(map(known, amounts.values())) >= len(regions)
        and any(map(shown, amounts.values()))
    ]


@unchecked()
def ages_chart(review: Review, language: Language) -> Chart:
    amounts, title = _sizes(review.ages, language)
    if review.unit != "cases" or len(amounts) < 2 or not any(map(shown, amounts.values())):
        return None
    return finished(
        bars(list(amounts), list(amounts.values()), title, language, 2 * HALF), language
    )
