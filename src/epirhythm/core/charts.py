"""How charts carry their data, and their recurring parts."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epirhythm.core import theme
from epirhythm.core.text import printable

if TYPE_CHECKING:
    import altair as alt

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = theme.PALETTE
GREY, INK = theme.GREY, theme.INK
WIDTH = 720
"""The widest that a plotting area should be, in pixels, to fit the page with its labels."""
PICKED = "datum.region === region"
"""True, in a `region_figure`, for the rows of the region that the reader picked."""


@dataclass(frozen=True)
class Figure:
    """A chart with the words that go with it.

    `name` is its file name, without an ending. `regions` is empty for a chart of all regions; for
    one that shows a region at a time (a `region_figure`) it lists those whose data it carries.
    Under a saved picture's title, `units` says what its axes and legends leave unsaid, and `where`
    names the place if that is neither a picked region nor all of them.
    """

    name: str
    title: str
    caption: str
    chart: Any
    regions: tuple[str, ...] = ()
    units: str = ""
    where: str = ""

    def themed(self, where: str = "", when: str = "") -> "alt.TopLevelMixin":
        """The chart under its title, for a user of Altair, whose own settings then apply.

        Below the title stands its own place or picked region, or else `where`, and then `when`.
        """
        from epirhythm.core.pictures import picture

        picked = self.regions[0] if self.regions else None
        about = (picked or self.where or where) + f"; data from {when}" * bool(when)
        return picture(self.chart, self.title, [about, self.units], picked)

    def specification(self) -> dict[str, Any]:
        """The themed chart in Vega-Lite for a page, which has headings of its own."""
        return {**drawable(as_dict(self.chart)), "config": theme.THEME}


def as_dict(chart: Any) -> dict[str, Any]:
    """A chart in Vega-Lite, whatever theme or transformer a user has enabled."""
    import altair as alt

    with alt.theme.enable("none"), alt.data_transformers.enable("default"):
        return dict(chart.to_dict(validate=False))


def drawable(part: Any) -> Any:
    """A specification with all its text `printable`. Other text aborts the process that draws."""
    if isinstance(part, dict):
        return {key: drawable(value) for key, value in part.items()}
    if isinstance(part, list):
        return [drawable(value) for value in part]
    return printable(part) if isinstance(part, str) else part


@contextmanager
def unchecked() -> Iterator[None]:
    """Build charts without Altair's check of every part, which the tests make instead."""
    from altair.utils.schemapi import debug_mode

    with debug_mode(False):
        yield


def stacked(parts: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """One table from parts with the same columns, each an array or one value for all its rows.

    A `DataFrame` for each region would take longer than the rest of the chart.
    """
    columns: dict[str, list[Any]] = {}
    for part in parts:
        arrays = (np.array(v, object) if isinstance(v, str) else v for v in part.values())
        for name, values in zip(part, np.broadcast_arrays(*arrays), strict=True):
            columns.setdefault(name, []).append(values)
    return pd.DataFrame({name: np.concatenate(pieces) for name, pieces in columns.items()})


def chart_data(frame: pd.DataFrame) -> "alt.InlineData":
    """A table as a chart's data: compact, of any length, and with text such as "01001" left alone.

    Give each field's type in the encoding ("cases:Q"). Dates are midnight UTC, so show them on a
    scale of type "utc".
    """
    import altair as alt

    kinds = {"f": "number", "i": "number", "u": "number", "b": "boolean", "M": "date"}
    parse = {str(name): kinds.get(dtype.kind, "string") for name, dtype in frame.dtypes.items()}
    text = io.StringIO()
    rows = zip(*(_cells(column) for _, column in frame.items()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([frame.columns, *rows])
    return alt.InlineData(values=text.getvalue(), format={"type": "csv", "parse": parse})


def chart_of(frame: pd.DataFrame, *, picked: bool = False, **properties: Any) -> Any:
    """A chart of a table; with `picked`, of the rows of the region that the reader picked.

    Give `width`, `height` and `title` here or to `alt.layer`, because `.properties` is slow.
    """
    import altair as alt

    chart = alt.Chart(chart_data(frame), **properties)
    return chart.transform_filter(PICKED) if picked else chart


def _cells(column: "pd.Series[Any]") -> list[str]:
    """Each distinct value is formatted once."""
    codes, distinct = pd.factorize(column)
    form = {"f": ".7g", "b": "d", "M": "%Y-%m-%d"}.get(column.dtype.kind, "")
    texts = [format(value, form) for value in distinct.tolist()]
    return list(np.array([*texts, ""], object)[codes])


def date_x(field: str = "date", **axis: Any) -> "alt.X":
    """A column of dates along the horizontal axis, which takes the options of `alt.Axis`."""
    import altair as alt

    return alt.X(f"{field}:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(**axis))


def colours(field: str, by_value: Mapping[Any, str], **options: Any) -> "alt.Color":
    """A fixed colour for each value of a column, in a legend without a title."""
    import altair as alt

    scale = alt.Scale(domain=list(by_value), range=list(by_value.values()))
    options.setdefault("title", None)
    return alt.Color(f"{field}:N", scale=scale, **options)


def tooltips(*fields: Any, format: str = "", **numbers: str) -> "list[alt.Tooltip]":
    """What hovering shows: `fields`, then the columns of `numbers` under their titles.

    ``tooltips("region:N", format=".1f", lag="Weeks ahead", lag_low="from", lag_high="to")``

    Text given straight to `encode` makes Altair search all its classes, which takes milliseconds.
    """
    import altair as alt

    return [
        *(alt.Tooltip(field) if isinstance(field, str) else field for field in fields),
        *(alt.Tooltip(f"{name}:Q", title=title, format=format) for name, title in numbers.items()),
    ]


def region_title() -> "alt.Title":
    """The picked region's name, as the title of a `region_figure`."""
    import altair as alt

    return alt.Title(alt.ExprRef("region"), anchor="start", fontSize=12)


def region_figure(
    name: str, title: str, caption: str, chart: Any, regions: Iterable[str]
) -> Figure:
    """A figure that follows the page's region picker, starting at the first of `regions`.

    Its layers choose their rows with ``transform_filter(PICKED)``, on a column named `region`.
    """
    import altair as alt

    regions = tuple(regions)
    # In place, because `add_params` copies every layer several times.
    picker = alt.VariableParameter(name="region", value=regions[0])
    chart.params = [picker] if chart.params is alt.Undefined else [*chart.params, picker]
    return Figure(name, title, caption, chart, regions)
