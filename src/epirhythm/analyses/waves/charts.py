"""Charts of `waves`."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.rhythms.charts import period_axis
from epirhythm.analyses.waves.tables import clear_leads
from epirhythm.core import maps
from epirhythm.core.calendars import WEEKS_A_YEAR
from epirhythm.core.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    Figure,
    chart_of,
    region_figure,
    tooltips,
)
from epirhythm.core.geography import has_map
from epirhythm.core.panel import Panel
from epirhythm.methods.cycles.peak_fit import Background
from epirhythm.methods.spectral.series import Series
from epirhythm.methods.wavelets.fields import (
    Comparison,
    Field,
    WaveMethod,
    coherence_field,
    power_field,
)
from epirhythm.methods.wavelets.morlet import VOICES

_MOST_INSTANTS = 100
_MOST_DOTS = 3000
_NEITHER = "#fbf7e4"
_HALF_VOICE = 2 ** (0.5 / VOICES)
_CODES = np.array([str(code) for code in (*range(101), *range(-100, 0))], object)
_YEAR_AXIS = alt.Axis(title=None, format="d", grid=False, tickMinStep=1, tickCount=12)
_FAINT = "Pale cells are not significant, and blank corners are too near the ends to judge."


def region_figures(
    series: Sequence[Series],
    noise: Mapping[str, Background],
    found: Mapping[str, Comparison],
    frames: Mapping[str, pd.DataFrame],
    method: WaveMethod,
) -> list[Figure]:
    if not series:
        return []
    power = {one.region: power_field(one, noise[one.region], method) for one in series}
    shares = {name: f.values / f.values[f.morlet.cone].max() for name, f in power.items()}
    chance = f"Noise alone makes up to {1 - method.level:.0%} of the cells significant."
    figures = [
        region_figure(
            "wavelet_power",
            "Rhythms through time",
            f"Wavelet power: which periods were strong, and when. {_FAINT} {chance}",
            _heat_map(power, shares, "Power (share of the highest)"),
            power,
        ),
        region_figure(
            "dominant_periods",
            "The dominant period of each year",
            "The period with the most power; hollow where that is not significant. Orange is the "
            "strongest significant period beyond the annual one.",
            _dominant(frames["dominant_periods"], list(power)),
            power,
        ),
    ]
    compared = (one for one in series if one.region in found)
    if fields := {s.region: coherence_field(s, found[s.region], method)[0] for s in compared}:
        chart = _heat_map(fields, {name: f.values for name, f in fields.items()}, "Coherence")
        title, reference = "Coherence with the reference", method.reference.region
        caption = f"When, and at which periods, the region kept step with {reference}. {_FAINT}"
        figures.append(region_figure("wavelet_coherence", title, caption, chart, fields))
    return figures


def _heat_map(fields: Mapping[str, Field], values: Mapping[str, Any], title: str) -> Any:
    """Draw each region's `values` by year and period.

    A row of data holds one period's cells as text, in hundredths and negative if not significant,
    which is ten times smaller than a row for each cell.
    """
    rows = []
    for region, field in fields.items():
        every = field.years.size // _MOST_INSTANTS + 1
        years, cone = field.years[::every], field.morlet.cone[:, ::every]
        hundredths = np.clip(np.rint(100 * values[region]), 1, 100).astype(int)
        codes = _CODES[np.where(field.significant, hundredths, -hundredths)[:, ::every]]
        step = (years[-1] - years[0]) / (years.size - 1)
        for period, cells, inside in zip(field.morlet.periods, codes, cone, strict=True):
            if inside.any():
                text = " ".join(cells[inside].tolist())
                rows.append((region, round(period, 3), years[inside][0] - step / 2, step, text))
    data = pd.DataFrame(rows, columns=["region", "period", "first", "step", "cells"])
    return (
        chart_of(data, picked=True, width=WIDTH - 40, height=230)
        .transform_calculate(cell="split(datum.cells, ' ')")
        .transform_flatten(["cell"])
        .transform_window(place="row_number()", groupby=["period"])
        .transform_calculate(
            year="datum.first + (datum.place - 1) * datum.step",
            until="datum.first + (datum.place + 0.06) * datum.step",
            low=f"datum.period / {_HALF_VOICE}",
            high=f"datum.period * {_HALF_VOICE * 1.004}",
            value="abs(datum.cell) / 100",
            significant="datum.cell > 0",
        )
        .mark_rect()
        .encode(
            x=alt.X("year:Q", scale=alt.Scale(zero=False, nice=False), axis=_YEAR_AXIS),
            x2=alt.X2("until:Q"),
            y=period_axis(alt.Y, "low", 6),
            y2=alt.Y2("high:Q"),
            color=alt.Color(
                "value:Q", title=title, scale=alt.Scale(scheme="yellowgreenblue", domain=[0, 1])
            ),
            opacity=alt.condition("datum.significant", alt.value(1), alt.value(0.25)),
            tooltip=tooltips(
                "region:N",
                alt.Tooltip("year:Q", format=".1f"),
                "period:Q",
                "value:Q",
                "significant:N",
            ),
        )
    )


def _dominant(yearly: pd.DataFrame, regions: Sequence[str]) -> Any:
    rows = yearly[yearly["region"].isin(regions)].drop(columns="longest_visible_years").round(2)
    base = chart_of(rows, picked=True).encode(
        x=alt.X("year:Q", scale=alt.Scale(zero=False, nice=False, padding=8), axis=_YEAR_AXIS),
        tooltip=tooltips("region:N", "year:Q", "period_years:Q", "long_period_years:Q"),
    )
    long = base.mark_circle(color=ORANGE, size=130, opacity=0.8)
    strongest = base.mark_point(color=BLUE, size=30, opacity=1).encode(
        y=period_axis(alt.Y, "period_years", 6),
        fill=alt.condition("datum.significant", alt.value(BLUE), alt.value("white")),
    )
    long = long.encode(y=period_axis(alt.Y, "long_period_years", 6))
    return alt.layer(long, strongest, width=WIDTH - 40, height=170)


def lead_figures(
    panel: Panel, leads: pd.DataFrame, method: WaveMethod, regions: Sequence[str]
) -> list[Figure]:
    reference, leads = method.reference.region, leads.dropna(subset="lead_years")
    if leads.empty:
        return []
    rows = pd.DataFrame(
        {
            "region": leads["region"],
            "weeks": leads["lead_years"] * WEEKS_A_YEAR,
            "low": leads["lead_years_low"] * WEEKS_A_YEAR,
            "high": leads["lead_years_high"] * WEEKS_A_YEAR,
            "km": leads["distance_km"],
            "sure": leads["flag"] == "",
            "clear": clear_leads(leads),
        }
    ).round(1)
    band = f"In cycles of {method.band[0]:.2g} to {method.band[1]:.2g} years."
    caption = (
        f"{band} Filled dots are clearly ahead or behind, and hollow ones are not. Grey regions do "
        "not keep step with the reference or have many gaps, so their lead means little."
    )
    if method.driver:
        return _driver_figures(panel, rows, reference, band, regions)
    placed = rows.dropna(subset="km")
    if len(placed) < max(len(rows) / 2, 3):
        chart = _by_region(rows[rows["region"].isin(regions)])
        return [Figure("wave_leads", f"Lead over {reference}", caption, chart)]
    chart = _by_distance(placed[:: len(placed) // _MOST_DOTS + 1])
    figures = [Figure("wave_leads", f"Lead over {reference}, by distance", caption, chart)]
    if has_map(panel) and rows["sure"].any():
        caption = (
            f"{band} Blue is ahead of the cross and red behind. Cream regions are not clearly "
            "either, and grey ones do not keep step with it or have many gaps."
        )
        chart = _lead_map(panel, rows[rows["sure"]], reference)
        figures.append(Figure("wave_map", f"Lead over {reference}, on the map", caption, chart))
    return figures


def _driver_figures(
    panel: Panel, rows: pd.DataFrame, driver: str, band: str, regions: Sequence[str]
) -> list[Figure]:
    title, ahead = f"Lead of {driver} over the cases", "Weeks that the driver is ahead"
    caption = (
        f"{band} Filled dots are clear leads or lags, and hollow ones are not. Grey regions do not "
        "keep step with the driver or have many gaps, so their lead means little."
    )
    chart = _by_region(rows[rows["region"].isin(regions)], ahead)
    figures = [Figure("wave_leads", title, caption, chart)]
    if has_map(panel) and rows["sure"].any():
        caption = (
            f"{band} The driver is ahead of blue regions and behind red ones. In cream regions it "
            "is not clearly either, and grey ones do not keep step with it or have many gaps."
        )
        chart = _lead_map(panel, rows[rows["sure"]], None)
        figures.append(Figure("wave_map", f"{title}, on the map", caption, chart))
    return figures


def _leads(rows: pd.DataFrame) -> Any:
    return chart_of(rows.sort_values(["sure", "clear"])).encode(
        color=alt.condition("datum.sure", alt.value(BLUE), alt.value(GREY)),
        tooltip=tooltips("region:N", "weeks:Q", "low:Q", "high:Q", "km:Q"),
    )


def _dots(base: Any, size: int) -> Any:
    fill = alt.condition("datum.clear", alt.value(BLUE), alt.value("white"))
    return base.mark_point(size=size, strokeWidth=1, opacity=0.9).encode(fill=fill)


def _by_region(rows: pd.DataFrame, ahead: str = "Weeks ahead") -> Any:
    base = _leads(rows).encode(y=alt.Y("region:N", title=None, sort=alt.EncodingSortField("weeks")))
    dots = _dots(base, 45).encode(x=alt.X("weeks:Q", title=f"{ahead}, with 95% interval"))
    bars = base.mark_rule().encode(x=alt.X("low:Q"), x2=alt.X2("high:Q"))
    return alt.layer(bars, dots, width=WIDTH - 120, height=max(14 * len(rows), 40))


def _by_distance(rows: pd.DataFrame) -> Any:
    few = len(rows) <= 100
    base = _leads(rows).encode(
        x=alt.X(
            "km:Q",
            title="Distance (km)",
            scale=alt.Scale(type="sqrt", nice=False),
            axis=alt.Axis(values=[0, 10, *(25 * 2**step for step in range(10))]),
        )
    )
    bars = base.transform_filter("datum.sure").mark_rule(opacity=0.4 if few else 0.08)
    bars = bars.encode(y=alt.Y("low:Q"), y2=alt.Y2("high:Q"))
    weeks = alt.Y("weeks:Q", title="Weeks ahead, with 95% interval")
    dots = _dots(base, 45 if few else 14).encode(y=weeks)
    return alt.layer(bars, dots, width=WIDTH - 40, height=300)


def _lead_map(panel: Panel, rows: pd.DataFrame, reference: str | None) -> Any:
    reach = max(float(rows["weeks"].abs().quantile(0.95)), 1)
    color = alt.Color(
        "weeks:Q",
        title="Weeks ahead",
        scale=alt.Scale(scheme="redblue", domain=[-reach, reach], clamp=True),
    )
    shown = alt.condition("datum.clear", color, alt.value(_NEITHER))
    rows = rows[["region", "weeks", "low", "high", "clear"]]
    chart = maps.region_map(panel, rows, shown, ["region:N", "weeks:Q", "low:Q", "high:Q"])
    if reference is None:
        return chart
    cross = (
        chart_of(maps.located(panel, pd.DataFrame({"region": [reference]})))
        .mark_point(shape="cross", color=INK, filled=True, size=110, opacity=1)
        .encode(
            longitude=alt.Longitude("longitude:Q"),
            latitude=alt.Latitude("latitude:Q"),
            tooltip=alt.Tooltip("region:N"),
        )
    )
    return chart + cross
