"""Charts of the data as read: a heat map, and each region's series."""

from collections.abc import Sequence
from dataclasses import replace

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAY
from epirhythm.core.charts import BLUE, INK, RED, WIDTH, Figure, chart_of, date_x, region_figure
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.output.overview import values_noun

_MOST_CELLS = 12_000
_HEAT_WIDTH = 440
_MOST_POINTS = 1400
_SHADE = "#d5d9dd"
_TIME_LABEL = (
    "utcFormat(datum.value, "
    "utcdate(datum.value) > 1 ? '%-d %b' : utcmonth(datum.value) ? '%b' : '%Y')"
)


def _binned(panel: Panel, regions: Sequence[str], most: int) -> tuple[pd.DataFrame, int]:
    """Mean counts, or percentages, in at most `most` runs of periods, and the length of a run.

    A run with suppressed values has the range of its mean as `low` and `high`.
    """
    width = -(-len(panel.periods) // most)
    edges = np.arange(0, len(panel.periods), width)
    columns = [panel.regions.index(region) for region in regions]
    low, high = (
        np.where(
            panel.partial[:, columns], np.nan, np.fmax(panel.counts[:, columns], end[:, columns])
        )
        for end in (panel.suppressed_low, panel.suppressed_high)
    )
    wholes = np.ones(1) if panel.denominator is None else panel.denominator[:, columns] / 100
    known = ~np.isnan(low + wholes)
    sizes = np.add.reduceat(np.where(known, wholes, 0), edges)

    def means(values: Floats) -> Floats:
        sums = np.add.reduceat(np.where(known, values, 0), edges)
        return np.asarray(sums / np.where(sizes > 0, sizes, np.nan)).T.flatten()

    low, high = means(low), means(high)
    starts = panel.calendar.starts(panel.periods.first + np.append(edges, len(panel.periods)))
    frame = pd.DataFrame(
        {
            "region": pd.Index(regions).repeat(len(edges)),
            "start": np.tile(starts[:-1], len(regions)),
            "end": np.tile(starts[1:], len(regions)),
            "value": (low + high) / 2,
        }
    )
    if (ranged := high > low).any():
        frame["low"], frame["high"] = np.where(ranged, [low, high], np.nan)
    return frame, width


def _value_title(panel: Panel) -> str:
    if panel.denominator is not None:
        return "Share (%)"
    return "Rate" if panel.rates else f"Cases a {panel.calendar.unit}"


def _excluded_bands(panel: Panel) -> list[alt.Chart]:
    """A grey band over each run of excluded periods, named if it is wide enough."""
    runs = panel.periods.runs(panel.excluded)
    if not runs:
        return []
    bands = pd.DataFrame(
        {
            "start": [run.starts[0] for run in runs],
            "end": [run.ends[-1] + DAY for run in runs],
            "wide": [len(run) > len(panel.periods) / 9 for run in runs],
        }
    )
    bands["middle"] = bands["start"] + (bands["end"] - bands["start"]) / 2
    base = chart_of(bands)
    return [
        base.mark_rect(color=_SHADE).encode(x=_time("start"), x2=alt.X2("end:T")),
        base.transform_filter("datum.wide")
        .mark_text(text="Excluded", color=INK, y=10)
        .encode(x=_time("middle")),
    ]


def _time(field: str, *, grid: bool = True) -> alt.X:
    # More ticks would be labelled by their months, and the years between them dropped.
    return date_x(field, tickCount=10, grid=grid, labelExpr=_TIME_LABEL)


def _tooltip(panel: Panel) -> list[alt.Tooltip]:
    return [
        alt.Tooltip("region:N", title="Region"),
        alt.Tooltip("utcyearmonthdate(start):T", title="From", format="%Y-%m-%d"),
        alt.Tooltip("value:Q", title=_value_title(panel), format=",.4~r"),
    ]


def at_a_glance(panel: Panel, regions: Sequence[str]) -> Figure:
    """The chart beside the answers. One row of colours says less than a line."""
    if len(regions) > 1:
        return heat_map(panel, regions)
    figure = series(panel, regions, _HEAT_WIDTH)
    values = _binned(panel, regions, len(panel.periods))[0]["value"]
    if not values.max() > 0:
        return figure
    top = panel.calendar.label(panel.periods.first + int(values.argmax()))
    return replace(figure, caption=f"The highest value is in {top}. {figure.caption}")


def heat_map(panel: Panel, regions: Sequence[str]) -> Figure:
    frame, width = _binned(panel, regions, min(_MOST_CELLS // len(regions), _HEAT_WIDTH))
    means = frame.groupby("region")["value"].transform("mean")
    frame["level"] = np.log2((frame["value"] / means.where(means > 0, 1)).clip(1 / 4, 4)).round(2)
    reach = 2 if (frame["level"].abs() > 1.5).mean() > 0.1 else 1
    labels = "['≤¼', '½', '1', '2', '≥4']" if reach == 2 else "['≤½', '1', '≥2']"
    row = int(np.clip(380 // len(regions), 8, 36))
    rows = chart_of(frame.dropna(subset="value")).encode(
        x=_time("start", grid=False),
        x2=alt.X2("end:T"),
        y=alt.Y(
            "region:N",
            title=None,
            sort=None,
            axis=alt.Axis(labelFontSize=min(row, 11), ticks=False, labelLimit=120),
        ),
    )
    cells = rows.mark_rect().encode(
        color=alt.Color(
            "level:Q",
            title="Times the region's mean",
            scale=alt.Scale(scheme="viridis", domain=[-reach, reach], clamp=True),
            legend=alt.Legend(
                values=list(range(-reach, reach + 1)),
                labelExpr=f"{labels}[datum.value + {reach}]",
                orient="bottom",
                titleOrient="left",
                gradientThickness=10,
            ),
        ),
        tooltip=_tooltip(panel),
    )
    layers = [*_excluded_bands(panel), cells]
    order = "the highest rates" if panel.rates else "most cases"
    caption = f"Each row is a region, those with {order} first; white is missing."
    if panel.excluded.any():
        caption += " Grey is excluded."
    if panel.denominator is not None:
        caption += " The colours follow the share of the denominator, not the number of cases."
    if "low" in frame:
        stripe = rows.mark_rule(color=RED, strokeWidth=max(row / 8, 1.5))
        layers.append(stripe.transform_filter("datum.high > datum.low"))
        caption += " A red stripe marks suppressed values, coloured at the middle of their range."
    chart = alt.layer(*layers, width=_HEAT_WIDTH, height=row * len(regions))
    if width > 1:
        caption += f" Each cell is the mean of {plural(width, panel.calendar.unit)}."
    if len(regions) < len(panel.regions):
        caption += f" The {len(regions)} largest or notable of {len(panel.regions):,} are shown."
    return Figure("heat_map", "The data at a glance", caption, chart)


def series(panel: Panel, regions: Sequence[str], pixels: int = WIDTH) -> Figure:
    frame, width = _binned(panel, regions, _MOST_POINTS)
    base = chart_of(frame.drop(columns="end"), picked=True).encode(
        x=_time("start"), y=alt.Y("value:Q", title=_value_title(panel))
    )
    few = len(frame) <= 120 * len(regions)
    layers = _excluded_bands(panel)
    caption = "A break in the line is missing or partial data."
    if panel.excluded.any():
        caption += " Grey is excluded."
    if "low" in frame:
        bars = base.mark_rule(color=RED, opacity=0.6, strokeWidth=2 if few else 1.2)
        ranges = bars.encode(y=alt.Y("low:Q", title=_value_title(panel)), y2=alt.Y2("high:Q"))
        layers.append(ranges.transform_filter("datum.high > datum.low"))
        caption += (
            " A red bar is the range of a suppressed value; the line runs through its middle."
        )
    chart = alt.layer(
        *layers,
        base.mark_line(strokeWidth=1.2, color=BLUE),
        base.mark_circle(size=24 if few else 60, opacity=int(few)).encode(tooltip=_tooltip(panel)),
        width=pixels,
        height=200,
    )
    if width > 1:
        caption += f" Each point is the mean of {plural(width, panel.calendar.unit)}."
    title = f"{values_noun(panel).capitalize()} as read"
    return region_figure("series", title, caption, chart, regions)
