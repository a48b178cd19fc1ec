"""What a bulletin's charts share: their language, axes, legend and the mark of a hidden value.

They are still pictures for a printed page. Build them inside `core.charts.unchecked`, for speed.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from babel.dates import format_skeleton

from epirhythm.core.calendars import MonthCalendar
from epirhythm.core.charts import BLUE, INK, Figure, chart_of, colours
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.output.bulletin.writing.language import Language, known

FULL, HALF = 520, 260
"""The width of a plotting area that fills a page with its labels, and of one that fills half."""
BOX = "square"
LINE = "M-1.3,-.2H1.3V.2H-1.3Z"
CROSS = "M-.8,-.5L-.5,-.8L0,-.3L.5,-.8L.8,-.5L.3,0L.8,.5L.5,.8L0,.3L-.5,.8L-.8,.5L-.3,0Z"
"""The shapes of a `legend`. A cross stands for a hidden value."""
_MOST_LABELS = 24  # of bars


def finished(chart: Any, language: Language, **legend: Any) -> dict[str, Any]:
    """A chart in Vega-Lite, with the language's numbers and these settings for its legend."""
    specification = Figure("", "", "", chart).specification()
    theme = specification["config"]
    config = {"locale": language.chart_locale(), "legend": theme["legend"] | {"offset": 8} | legend}
    return specification | {"config": theme | config}


def measure(unit: str, language: Language) -> str:
    """The title of an axis of cases, of a file's own rates, or of percentages."""
    if unit == "cases":
        return language.say("Cases")
    return language.say("Rate") if unit == "rate" else language.say("Percent")


def curve_rows(curve: Curve) -> pd.DataFrame:
    """A row for each period: its number `x`, its `value`, and whether that is `hidden`."""
    hidden = np.zeros(len(curve.periods), bool) if curve.hidden is None else curve.hidden
    values = np.where(hidden, np.nan, curve.values)
    return pd.DataFrame({"x": curve.periods.numbers, "value": values, "hidden": hidden})


def period_x(periods: Periods, language: Language, width: int, *, through: int) -> Any:
    """An axis for a column `x` of period numbers, with a tick at the number `through`."""
    rows = range(0, len(periods), math.ceil(len(periods) / 12))
    letters = max(len(tick(periods[row : row + 1], language)[0]) for row in rows)
    least = len(periods) * max(38, 6.5 * letters + 10) / width
    steps = (1, 2, 7, 14, 28, 56) if periods.calendar.step == "day" else (1, 2, 3, 4, 6, 8, 12)
    step = next((one for one in steps if one >= least), math.ceil(least))
    labels, year_before = {}, ""
    for row in range((through - periods.first) % step, len(periods), step):
        name, year = tick(periods[row : row + 1], language)
        labels[periods.first + row] = [name, year] if year not in (year_before, name) else [name]
        year_before = year
    axis = alt.Axis(
        values=list(labels),
        labelExpr=f"{json.dumps(labels)}[datum.value]",  # Our words only, never a user's.
        grid=False,
        labelOverlap=False,
    )
    ends = [periods.first - 0.5, periods.first + len(periods) - 0.5]
    return alt.X("x:Q", title=None, axis=axis, scale=alt.Scale(domain=ends, nice=False, zero=False))


def tick(period: Periods, language: Language) -> tuple[str, str]:
    """A period's short name without its year, and that year."""
    if period.calendar.weeks:
        year, week = period.label(0).split("-W")
        return language.say("W{week}", week=week.lstrip("0")), year
    day = period.starts[0].item()
    form = "MMM" if isinstance(period.calendar, MonthCalendar) else "MMMd"
    name = format_skeleton(form, day, locale=language.locale)
    return str(day.year) if period.calendar.step == "year" else name, str(day.year)


def value_y(top: float, unit: str, language: Language) -> Any:
    """An axis for a column `value`, from zero to `top`."""
    count = alt.ExprRef("max(3, height / 45)")
    axis = alt.Axis(tickCount=count, format=",~f", domain=False, ticks=False, labelPadding=5)
    top = max(top, 5) if unit == "cases" else top or 1  # No tick is at half a case.
    scale = alt.Scale(domain=[0, float(top)], nice=False)
    return alt.Y("value:Q", title=measure(unit, language), axis=axis, scale=scale)


def legend(entries: Mapping[str, tuple[str, str]]) -> Any:
    """A layer that draws nothing but a legend, from each entry's colour and shape."""
    shapes = alt.Scale(domain=list(entries), range=[shape for _, shape in entries.values()])
    by_name = {name: colour for name, (colour, _) in entries.items()}
    nothing = alt.Chart(alt.InlineData(values=[])).mark_point(filled=True, opacity=1)
    return nothing.encode(colours("key", by_name), alt.Shape("key:N", scale=shapes, title=None))


def hidden_marks(rows: pd.DataFrame, x: Any, colour: str = INK, line: int = 0) -> Any:
    """Crosses at the hidden ones of `curve_rows`: above the scale, so that they tell no size."""
    marks = chart_of(rows.loc[rows["hidden"], ["x"]].drop_duplicates())
    look: dict[str, Any] = {"shape": CROSS, "filled": True, "color": colour, "opacity": 1}
    return marks.mark_point(size=45, y=-6 - 8 * line, **look).encode(x)


def bars(
    names: Sequence[str], amounts: Sequence[Amount], title: str, language: Language, width: int
) -> Any:
    """A bar for each name, with its number. One that is hidden or unknown has only its sign."""
    values = np.array([amount if known(amount) else np.nan for amount in amounts], float)
    rows = pd.DataFrame(
        {
            "row": range(len(names)),
            "name": [" ".join(name.split()) for name in names],
            "value": values,
            "end": np.nan_to_num(values),
            "number": [language.number(amount) for amount in amounts],
        }
    )
    step = min(22, max(220 / len(rows), 15), 360 / len(rows))
    y = alt.Y("row:O", axis=None, scale=alt.Scale(paddingInner=0.25))
    scale = alt.Scale(domain=[0, rows["end"].max() or 1], nice=False)
    drawn = chart_of(rows.dropna()).mark_bar(color=BLUE)
    hidden = np.array([isinstance(amount, Hidden) for amount in amounts])
    labelled = rows["row"] % math.ceil(len(rows) / _MOST_LABELS) == 0
    named, crossed = chart_of(rows[labelled]), rows.loc[hidden & ~labelled, ["row"]]
    cross: dict[str, Any] = {"shape": CROSS, "filled": True, "color": INK, "size": 16, "x": 0}
    return alt.layer(
        drawn.encode(alt.X("value:Q", axis=None, scale=scale), y),
        named.mark_text(align="right", x=-6, limit=width // 2, color=INK).encode(
            y, alt.Text("name:N")
        ),
        named.mark_text(align="left", dx=4, color=INK).encode(
            alt.X("end:Q", axis=None), y, alt.Text("number:N")
        ),
        *([chart_of(crossed).mark_point(**cross).encode(y)] if len(crossed) else []),
        title=small_title(title),
        width=width - min(6 * rows["name"].str.len().max(), width // 2),
        height=round(step * len(rows)),
    )


def small_title(text: str | list[str], **options: Any) -> Any:
    """A line in the type of an axis's title."""
    look: dict[str, Any] = {"fontSize": 12, "fontWeight": "normal", "color": INK} | options
    return alt.Title(text, anchor="start", frame="group", **look)
