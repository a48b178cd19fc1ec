"""Charts of one region at a time: spectra, autocorrelation and the effect of each preparation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np

from epirhythm.analyses.cycles import tables
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import (
    GREY,
    PICKED,
    WIDTH,
    Figure,
    chart_data,
    for_region,
    stacked,
    tooltips,
)
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.spectral import spectra
from epirhythm.methods.spectral.series import Series
from epirhythm.record.eras import Era

_Columns = dict[str, Any]

_MOST_SERIES = 60
_PERIOD_TICKS = [0.5, 1, 1.5, 2, 3, 4, 6, 8, 12]


def figures(eras: Sequence[Era], method: Method, regions: Sequence[str]) -> list[Figure]:
    eras = [era for era in eras if era.series]
    shown = [region for region in regions if any(region in era.series for era in eras)]
    shown = shown[: max(_MOST_SERIES // len(eras), 1)]
    if not shown:
        return []

    def figure(
        name: str, rows: Callable[[Series, Method], _Columns], layers: Any, *words: str
    ) -> Figure:
        parts = [
            {"region": region, "era": era.name, **rows(era.series[region], method)}
            for era in eras
            for region in shown
            if region in era.series
        ]
        chart = (
            layers.properties(width=WIDTH - 40, height=230 if len(eras) == 1 else 170)
            .facet(
                row=alt.Row("era:N", title=None, header=alt.Header(labels=len(eras) > 1)),
                data=chart_data(stacked(parts)),
            )
            .transform_filter(PICKED)
            .resolve_scale(color="independent")
        )
        return Figure(name, words[0], words[1], for_region(chart, shown), tuple(shown))

    return [
        figure(
            "spectrum",
            _spectrum_rows,
            _spectrum_layers(),
            "Spectrum",
            "A peak marks a rhythm of that period. A longer truncation shows finer detail and more "
            "noise; the band is the 95% interval of the middle one. The dashed line is the red "
            "noise under the season and any cycle: small bumps above it are chance.",
        ),
        figure(
            "autocorrelation",
            _autocorrelation_rows,
            _autocorrelation_layers(),
            "Autocorrelation",
            "How closely the detrended series resembles itself that many years later. A cycle "
            "shows as crests at its period and its multiples.",
        ),
        figure(
            "preparations",
            _preparation_rows,
            _preparation_layers(),
            "How preparation changes the spectrum",
            "Regression removes the trend or the season and leaves the rest. First differences "
            "suppress long cycles, and yearly differences inflate those near two years.",
        ),
    ]


def _frequencies(series: Series) -> Floats:
    longest = min(series.periods.years / 2, 12)
    periods = np.geomspace(max(0.4, 2 / series.per_year), longest, 70)
    return np.asarray(1 / np.union1d(periods.round(3), [p for p in (0.5, 1) if p > periods[0]]))


def _short(values: Floats) -> Floats:
    """Three digits, and above zero for a logarithmic axis."""
    values = np.maximum(values, 1e-7 * values.max() + 1e-30)
    unit = 10 ** (np.floor(np.log10(values)) - 2)
    return np.asarray(np.round(values / unit) * unit)


def _spectrum_rows(series: Series, method: Method) -> _Columns:
    frequencies, size, per_year = _frequencies(series), series.values.size, series.per_year
    table = tables.spectrum_rows(series, method, frequencies)
    detrended = table["series"].to_numpy() == "detrended"
    rows = {name: column.to_numpy()[detrended] for name, column in table.items()}
    middle = rows["truncation_years"] == round(method.middle_lags(size, per_year) / per_year, 2)
    background = peak_fit.fit_background(
        method.preparation.residuals(series.values, per_year),
        method.search(series),
    )
    noise = 2 / per_year * background.variance(1 / rows["period_years"])
    comparable = method.preparation.trend != "difference"
    return {
        "period": rows["period_years"],
        "truncation": rows["truncation_years"].round(1),
        "density": _short(rows["density"]),
        "low": np.where(middle, _short(rows["density_low"]), np.nan),
        "high": np.where(middle, _short(rows["density_high"]), np.nan),
        "noise": np.where(middle & comparable, _short(noise), np.nan),
    }


def _by_period() -> Any:
    return alt.Chart().encode(
        x=alt.X(
            "period:Q",
            title="Period (years)",
            scale=alt.Scale(type="log", nice=False),
            axis=alt.Axis(values=_PERIOD_TICKS, format="~g"),
        )
    )


def _density(field: str) -> Any:
    scale = alt.Scale(type="log", nice=False)
    axis = alt.Axis(format="~g", grid=False, tickCount=4)
    return alt.Y(f"{field}:Q", title="Spectral density", scale=scale, axis=axis)


def _spectrum_layers() -> Any:
    base = _by_period()
    band = base.transform_filter("isValid(datum.low)").mark_area(color=GREY, opacity=0.25)
    noise = base.transform_filter("isValid(datum.noise)").mark_line(color=GREY, strokeDash=[5, 3])
    lines = base.mark_line(strokeWidth=1.6).encode(
        y=_density("density"),
        color=alt.Color("truncation:N", title="Truncation (years)"),
        tooltip=tooltips("region:N", "period:Q", "truncation:Q", "density:Q"),
    )
    return alt.layer(
        band.encode(y=_density("low"), y2=alt.Y2("high:Q")),
        noise.encode(y=_density("noise")),
        lines,
    )


def _autocorrelation_rows(series: Series, method: Method) -> _Columns:
    rows = tables.autocorrelation_rows(series, method)
    some = slice(None, None, len(rows) // 110 + 1)
    return {name: rows[name].to_numpy()[some].round(2) for name in ("lag_years", "autocorrelation")}


def _autocorrelation_layers() -> Any:
    line = alt.Chart().encode(
        x=alt.X("lag_years:Q", title="Lag (years)", axis=alt.Axis(tickMinStep=1)),
        y=alt.Y("autocorrelation:Q", title="Autocorrelation", scale=alt.Scale(domain=[-1, 1])),
        tooltip=tooltips("region:N", "lag_years:Q", "autocorrelation:Q"),
    )
    return alt.layer(line.mark_area(opacity=0.2), line.mark_line())


_PREPARATIONS = {
    "a": "Trend kept",
    "b": "Trend by regression",
    "c": "First differences",
    "d": "Season by harmonics",
    "e": "Yearly differences",
}


def _preparation_rows(series: Series, method: Method) -> _Columns:
    values, per_year = series.values, series.per_year
    trend = "linear" if method.preparation.trend == "linear" else "quadratic"
    usual = replace(method.preparation, trend=trend, season="harmonics")
    versions = [
        np.where(series.observed, values, np.nanmean(values)),
        usual.detrended(values, per_year),
        replace(usual, trend="difference").detrended(values, per_year),
        usual.deseasonalised(values, per_year),
        replace(usual, season="difference").deseasonalised(values, per_year),
    ]
    frequencies, lags = _frequencies(series), method.middle_lags(values.size, per_year)
    columns = {
        key: _short(spectra.parzen_density(version, per_year, lags, frequencies))
        for key, version in zip(_PREPARATIONS, versions, strict=True)
    }
    return {"period": 1 / frequencies} | columns


def _preparation_layers() -> Any:
    names = list(_PREPARATIONS.values())
    return alt.layer(
        _by_period()
        .transform_fold(list(_PREPARATIONS), as_=["key", "density"])
        .transform_calculate(preparation=f"{_PREPARATIONS}[datum.key]")
        .mark_line(strokeWidth=1.6)
        .encode(
            y=_density("density"),
            color=alt.Color("preparation:N", title=None, scale=alt.Scale(domain=names)),
            tooltip=tooltips("region:N", "preparation:N", "period:Q", "density:Q"),
        )
    )
