"""Charts of one region at a time: spectra, autocorrelation and the effect of each preparation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np

from epirhythm.analyses.cycles import tables
from epirhythm.analyses.cycles.charts import by_era
from epirhythm.analyses.rhythms.charts import log_axis, period_axis
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.arrays import Floats
from epirhythm.core.charts import GREY, PICKED, Figure, region_figure, stacked, tooltips
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.spectral import spectra
from epirhythm.methods.spectral.series import Series

_Columns = Iterator[dict[str, Any]]

_MOST_SERIES = 60


def figures(eras: Sequence[Era], method: Method, regions: Sequence[str]) -> list[Figure]:
    eras = [era for era in eras if era.series]
    shown = [region for region in regions if any(region in era.series for era in eras)]
    shown = shown[: max(_MOST_SERIES // len(eras), 1)]
    if not shown:
        return []

    def chart(rows: Callable[[Series, Method], _Columns], layers: list[Any]) -> Any:
        parts = [
            {"region": region, "era": era.name, **columns}
            for era in eras
            for region in shown
            if region in era.series
            for columns in rows(era.series[region], method)
        ]
        resolve = {"scale": {"color": "independent"}}
        return by_era(layers, stacked(parts), transform=[{"filter": PICKED}], resolve=resolve)

    return [
        region_figure(
            "spectrum",
            "Spectrum",
            "A peak marks a rhythm of that period. A longer truncation shows finer detail and more "
            "noise; the band is the 95% interval of the middle one. The dashed line is the red "
            "noise under the season and any cycle: small bumps above it are chance.",
            chart(_spectrum_rows, _spectrum_layers()),
            shown,
        ),
        region_figure(
            "autocorrelation",
            "Autocorrelation",
            "How closely the detrended series resembles itself that many years later. A cycle "
            "shows as crests at its period and its multiples.",
            chart(_autocorrelation_rows, _autocorrelation_layers()),
            shown,
        ),
        region_figure(
            "preparations",
            "How preparation changes the spectrum",
            "Regression removes the trend or the season and leaves the rest. First differences "
            "suppress long cycles, and yearly differences inflate those near two years.",
            chart(_preparation_rows, _preparation_layers()),
            shown,
        ),
    ]


def _frequencies(series: Series) -> Floats:
    longest = min(series.periods.years / 2, 12)
    periods = np.geomspace(max(0.4, 2 / series.per_year), longest, 70)
    return np.asarray(1 / np.union1d(periods.round(3), [p for p in (0.5, 1) if p > periods[0]]))


def _rounded(values: Floats) -> Floats:
    """Round to three digits, and keep above zero for a logarithmic axis."""
    values = np.maximum(values, 1e-7 * values.max() + 1e-30)
    unit = 10 ** (np.floor(np.log10(values)) - 2)
    return np.asarray(np.round(values / unit) * unit)


def _spectrum_rows(series: Series, method: Method) -> _Columns:
    frequencies, size, per_year = _frequencies(series), series.values.size, series.per_year
    detrended = method.preparation.detrended(series.values, per_year)
    residuals = method.preparation.residuals(series.values, per_year)
    background = peak_fit.fit_background(residuals, method.search(series))
    noise = _rounded(2 / per_year * background.variance(frequencies))
    for lags in method.lags(size, per_year):
        curve = tables.spectrum_columns(detrended, series, lags, frequencies)
        middle = lags == method.middle_lags(size, per_year)
        yield {
            "period": curve["period_years"],
            "truncation": np.round(curve["truncation_years"], 1),
            "density": _rounded(curve["density"]),
            "low": _rounded(curve["density_low"]) if middle else np.nan,
            "high": _rounded(curve["density_high"]) if middle else np.nan,
            "noise": noise if middle and method.preparation.trend != "difference" else np.nan,
        }


def _density(field: str) -> Any:
    return log_axis(alt.Y, field, "Spectral density", grid=False, tickCount=4)


def _spectrum_layers() -> list[Any]:
    base = alt.Chart().encode(x=period_axis(alt.X, "period"))
    band = base.transform_filter("isValid(datum.low)").mark_area(color=GREY, opacity=0.25)
    noise = base.transform_filter("isValid(datum.noise)").mark_line(color=GREY, strokeDash=[5, 3])
    lines = base.mark_line(strokeWidth=1.6).encode(
        y=_density("density"),
        color=alt.Color("truncation:N", title="Truncation (years)"),
        tooltip=tooltips("region:N", "period:Q", "truncation:Q", "density:Q"),
    )
    band = band.encode(y=_density("low"), y2=alt.Y2("high:Q"))
    return [band, noise.encode(y=_density("noise")), lines]


def _autocorrelation_rows(series: Series, method: Method) -> _Columns:
    columns = tables.autocorrelation_columns(series, method)
    every = len(columns.pop("lag")) // 110 + 1
    yield {name: values[::every].round(2) for name, values in columns.items()}


def _autocorrelation_layers() -> list[Any]:
    line = alt.Chart().encode(
        x=alt.X("lag_years:Q", title="Lag (years)", axis=alt.Axis(tickMinStep=1)),
        y=alt.Y("autocorrelation:Q", title="Autocorrelation", scale=alt.Scale(domain=[-1, 1])),
        tooltip=tooltips("region:N", "lag_years:Q", "autocorrelation:Q"),
    )
    return [line.mark_area(opacity=0.2), line.mark_line()]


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
        key: _rounded(spectra.parzen_density(version, per_year, lags, frequencies))
        for key, version in zip(_PREPARATIONS, versions, strict=True)
    }
    yield {"period": 1 / frequencies} | columns


def _preparation_layers() -> list[Any]:
    names = list(_PREPARATIONS.values())
    return [
        alt.Chart()
        .transform_fold(list(_PREPARATIONS), as_=["key", "density"])
        .transform_calculate(preparation=f"{_PREPARATIONS}[datum.key]")
        .mark_line(strokeWidth=1.6)
        .encode(
            x=period_axis(alt.X, "period"),
            y=_density("density"),
            color=alt.Color("preparation:N", title=None, scale=alt.Scale(domain=names)),
            tooltip=tooltips("region:N", "preparation:N", "period:Q", "density:Q"),
        )
    ]
