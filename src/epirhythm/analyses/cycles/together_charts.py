"""Charts of the panel as a whole: its spectrum, and the sizes of its seasons."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from epirhythm.analyses.cycles.together import Together
from epirhythm.core.charts import BLUE, GREY, ORANGE, WIDTH, Figure, chart_data, tooltips
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.shared_cycle import SharedCycle
from epirhythm.methods.spectral import spectra

_MEAN, _DIFFERENCES = "Their mean", "Their differences from it"
_PERIOD_TICKS = [1.2, 1.5, 2, 3, 4, 6, 8, 12, 20, 40]
_LONGEST_DRAWN = 1.5  # times the longest period searched


def figures(by_era: Mapping[str, Together], method: Method) -> list[Figure]:
    return [chart for chart in (_spectrum(by_era, method), _sizes(by_era)) if chart is not None]


def _by_era(layers: Any, parts: list[pd.DataFrame]) -> Any:
    header = alt.Header(labels=len(parts) > 1)
    return (
        layers.properties(width=WIDTH - 40, height=230 if len(parts) == 1 else 170)
        .facet(row=alt.Row("era:N", title=None, header=header), data=chart_data(pd.concat(parts)))
        .resolve_scale(x="independent")
    )


def _spectrum_rows(found: SharedCycle, method: Method) -> pd.DataFrame:
    mean, peak, search = found.mean, found.differences, method.search(found.mean)
    drawn = peak.frequencies >= 1 / (_LONGEST_DRAWN * search.longest)
    frequencies, steady = peak.frequencies[drawn], method.steady(mean)
    density = spectra.parzen_density(steady, mean.per_year, steady.size - 1, frequencies)
    noise = peak_fit.fit_background(steady, search).variance(frequencies)
    curves = {
        _MEAN: (density * mean.per_year / 2 / search.observed, noise),
        _DIFFERENCES: (peak.power[drawn], peak.background[drawn]),
    }
    return pd.concat(
        pd.DataFrame({"part": part, "period": 1 / frequencies, "power": power, "noise": under})
        for part, (power, under) in curves.items()
        if under.max() > 1e-9
    ).assign(low=found.interval[0], high=found.interval[1])


def _spectrum(by_era: Mapping[str, Together], method: Method) -> Figure | None:
    parts = [
        _spectrum_rows(one.spectrum, method).assign(era=era)
        for era, one in by_era.items()
        if one.spectrum is not None
    ]
    if not parts:
        return None
    logs = alt.Scale(type="log", nice=False)
    ticks = alt.Axis(values=_PERIOD_TICKS, format="~g")
    axis = alt.Axis(format="~g", grid=False, tickCount=4)

    def x(field: str) -> Any:
        return alt.X(f"{field}:Q", title="Period (years)", scale=logs, axis=ticks)

    def y(field: str) -> Any:
        return alt.Y(f"{field}:Q", title="Power", scale=logs, axis=axis)

    colours = alt.Scale(domain=[_MEAN, _DIFFERENCES], range=[BLUE, ORANGE])
    base = alt.Chart().encode(x=x("period"), color=alt.Color("part:N", title=None, scale=colours))
    found = (
        alt.Chart()
        .transform_filter("isValid(datum.low)")
        .transform_aggregate(low="min(low)", high="min(high)")
        .mark_rect(color=GREY, opacity=0.25)
        .encode(x=x("low"), x2=alt.X2("high:Q"))
    )
    layers = alt.layer(
        found,
        base.mark_line(strokeDash=[5, 3], strokeWidth=1).encode(y=y("noise")),
        base.mark_line(strokeWidth=1.8).encode(
            y=y("power"), tooltip=tooltips("part:N", "period:Q")
        ),
    )
    passed = any(part["low"].notna().any() for part in parts)
    return Figure(
        "shared_spectrum",
        "Spectrum of the regions together",
        "Without trend and season. A cycle that the regions have in step is a peak in their mean, "
        "and one out of step a peak in their differences. Dashed lines are the noise. "
        + ("The band marks the cycle found." if passed else "No peak is beyond chance."),
        _by_era(layers, parts),
    )


def _sizes(by_era: Mapping[str, Together]) -> Figure | None:
    parts = []
    for era, one in by_era.items():
        tested = one.tables["alternation"]["p_value"].notna().to_numpy()
        if tested.any():
            sizes = one.sizes.loc[:, tested]
            sizes = sizes.loc[sizes.first_valid_index() : sizes.last_valid_index()]
            low, middle, high = np.exp(sizes.quantile([0.1, 0.5, 0.9], axis=1).to_numpy())
            columns = {"low": low, "size": middle, "high": high}
            parts.append(pd.DataFrame({"era": era, "year": np.floor(sizes.index + 0.5), **columns}))
    if not parts:
        return None
    years = alt.Axis(format="d", tickMinStep=1)
    base = alt.Chart().encode(
        x=alt.X(
            "year:Q",
            title="Year of mid-season",
            scale=alt.Scale(zero=False, nice=False, padding=12),
            axis=years,
        )
    )

    def y(field: str) -> Any:
        axis = alt.Axis(format="~g", values=[0.01, 0.03, 0.1, 0.2, 0.5, 0.8, 1, 1.25, 2, 5, 10, 30])
        scale = alt.Scale(type="log", nice=False, padding=8)
        return alt.Y(f"{field}:Q", title="Cases, relative to the trend", scale=scale, axis=axis)

    layers = alt.layer(
        base.mark_rule(color=GREY).encode(y=y("low"), y2=alt.Y2("high:Q")),
        base.mark_line(point=True).encode(y=y("size"), tooltip=tooltips("year:Q", "size:Q")),
    )
    return Figure(
        "season_sizes",
        "High and low seasons",
        "Each season's cases in the median region; with several, bars hold the middle 80% of them. "
        "Alternation is a steady zigzag. Seasons that were not observed, or collapsed, are blank.",
        _by_era(layers, parts),
    )
