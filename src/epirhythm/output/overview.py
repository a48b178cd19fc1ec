"""The data before any analysis: its quality, a heat map and each region's series."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.charts import BLUE, PICKED, WIDTH, Figure, chart_data, for_region
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, plural

_MOST_CELLS = 12_000
_HEAT_WIDTH = 440
_MOST_POINTS = 1400


def quality_table(panel: Panel) -> pd.DataFrame:
    """For each region: how much there is, and how much is missing, zero or partial."""
    known = ~np.isnan(panel.counts)
    rows = np.arange(len(known))[:, None]
    first = np.where(known, rows, len(known)).min(axis=0)
    last = np.where(known, rows, -1).max(axis=0)
    since_known = rows - np.maximum.accumulate(np.where(known, rows, -1), axis=0)
    starts = np.append(panel.periods.starts, np.datetime64("NaT", "D"))
    return pd.DataFrame(
        {
            "region": panel.regions,
            "total": np.nansum(panel.counts, axis=0),
            "first": starts[first],
            "last": starts[last],
            "missing": (~known).sum(axis=0),
            "longest_gap": np.where(rows < last, since_known * (rows > first), 0).max(axis=0),
            "zeros": (panel.counts == 0).sum(axis=0),
            "partial": (panel.partial & known).sum(axis=0),
        }
    )


def quality_findings(panel: Panel, quality: pd.DataFrame) -> list[str]:
    cells = panel.counts.size
    sentences = [f"The periods are {panel.calendar.describe()}."]
    if panel.missing:
        worst = quality.iloc[int(quality["missing"].argmax())]
        sentences.append(
            f"{panel.missing:,} of {cells:,} values ({_share(panel.missing / cells)}) are missing, "
            "and none is taken for zero."
        )
        if len(unknown := quality.loc[quality["first"].isna(), "region"]):
            sentences.append(f"There is no value at all for {listing(unknown)}.")
        elif len(quality) > 1:
            most = plural(quality["missing"].max(), panel.calendar.unit)
            sentences.append(f"{worst['region']} lacks the most: {most}.")
    else:
        sentences.append("No value is missing.")
    if zeros := int(quality["zeros"].sum()):
        sentences.append(
            f"Of the known values, {_share(zeros / (cells - panel.missing))} are zero."
        )
    if partial := int(quality["partial"].sum()):
        sentences.append(
            f"{plural(partial, 'value covers', 'values cover')} only part of a "
            f"{panel.calendar.unit}; the analyses leave such values out."
        )
    if len(empty := quality.loc[(quality["total"] == 0) & quality["first"].notna(), "region"]):
        sentences.append(f"Every known value is zero in {listing(empty)}.")
    return sentences


def _share(share: float) -> str:
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def _binned(panel: Panel, regions: Sequence[str], most: int) -> tuple[pd.DataFrame, int]:
    """Mean counts in at most `most` runs of periods, and the length of a run."""
    width = -(-len(panel.periods) // most)
    edges = np.arange(0, len(panel.periods), width)
    counts = panel.complete[:, [panel.regions.index(region) for region in regions]]
    known = np.add.reduceat(~np.isnan(counts), edges, dtype=np.int64)
    sums = np.add.reduceat(np.nan_to_num(counts), edges)
    means: Floats = np.divide(sums, known, out=np.full(sums.shape, np.nan), where=known > 0)
    starts = panel.calendar.starts(panel.periods.first + np.append(edges, len(panel.periods)))
    frame = pd.DataFrame(
        {
            "region": pd.Index(regions).repeat(len(edges)),
            "start": np.tile(starts[:-1], len(regions)),
            "end": np.tile(starts[1:], len(regions)),
            "value": means.T.flatten(),
        }
    )
    return frame, width


def _value_title(panel: Panel) -> str:
    return "Rate" if panel.rates else f"Cases a {panel.calendar.unit}"


def _tooltip(panel: Panel) -> list[alt.Tooltip]:
    return [
        alt.Tooltip("region:N", title="Region"),
        alt.Tooltip("start:T", title="From", format="%Y-%m-%d", formatType="utc"),
        alt.Tooltip("value:Q", title=_value_title(panel), format=",.4~r"),
    ]


def heat_map(panel: Panel, regions: Sequence[str]) -> Figure:
    frame, width = _binned(panel, regions, min(_MOST_CELLS // len(regions), _HEAT_WIDTH))
    means = frame.groupby("region")["value"].transform("mean")
    frame["level"] = np.log2((frame["value"] / means.where(means > 0, 1)).clip(1 / 4, 4)).round(2)
    reach = 2 if (frame["level"].abs() > 1.5).mean() > 0.1 else 1
    labels = "['≤¼', '½', '1', '2', '≥4']" if reach == 2 else "['≤½', '1', '≥2']"
    row = int(np.clip(380 // len(regions), 8, 36))
    chart = (
        alt.Chart(chart_data(frame.dropna(subset="value")))
        .mark_rect()
        .encode(
            x=alt.X("start:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(grid=False)),
            x2="end:T",
            y=alt.Y(
                "region:N",
                title=None,
                sort=None,
                axis=alt.Axis(labelFontSize=min(row, 11), ticks=False, labelLimit=120),
            ),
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
        .properties(width=_HEAT_WIDTH, height=row * len(regions))
    )
    caption = "Each row is a region, those with most cases first; white is missing."
    if width > 1:
        caption += f" Each cell is the mean of {plural(width, panel.calendar.unit)}."
    if len(regions) < len(panel.regions):
        caption += f" The {len(regions)} largest or notable of {len(panel.regions):,} are shown."
    return Figure("heat_map", "The data at a glance", caption, chart)


def series(panel: Panel, regions: Sequence[str]) -> Figure:
    frame, width = _binned(panel, regions, _MOST_POINTS)
    base = (
        alt.Chart(chart_data(frame.drop(columns="end")))
        .transform_filter(PICKED)
        .encode(
            x=alt.X("start:T", title=None, scale=alt.Scale(type="utc")),
            y=alt.Y("value:Q", title=_value_title(panel)),
        )
    )
    few = len(frame) <= 120 * len(regions)
    chart = alt.layer(
        base.mark_line(strokeWidth=1.2, color=BLUE),
        base.mark_circle(size=24 if few else 60, opacity=int(few)).encode(tooltip=_tooltip(panel)),
    ).properties(width=WIDTH, height=200)
    caption = "A break in the line is missing or partial data."
    if width > 1:
        caption += f" Each point is the mean of {plural(width, panel.calendar.unit)}."
    title = "Rates as read" if panel.rates else "Cases as read"
    return Figure("series", title, caption, for_region(chart, regions), tuple(regions))
