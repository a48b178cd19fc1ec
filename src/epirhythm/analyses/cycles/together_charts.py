"""Charts of the panel as a whole: its spectrum, and the sizes of its seasons."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import altair as alt
import numpy as np

from epirhythm.analyses.cycles.charts import by_era
from epirhythm.analyses.cycles.together_tables import Together
from epirhythm.analyses.rhythms.charts import log_axis, period_axis
from epirhythm.core.charts import BLUE, GREY, ORANGE, Figure, colours, stacked, tooltips
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.shared_cycle import SharedCycle
from epirhythm.methods.spectral import spectra

_MEAN, _DIFFERENCES = "Their mean", "Their differences from it"
_LONGEST_DRAWN = 1.5  # times the longest period searched
_SIZES = [0.01, 0.03, 0.1, 0.2, 0.5, 0.8, 1, 1.25, 2, 5, 10, 30]
_OWN_X = {"scale": {"x": "independent"}}


def figures(eras: Mapping[str, Together], method: Method) -> list[Figure]:
    return [chart for chart in (_spectrum(eras, method), _sizes(eras)) if chart is not None]


def _spectrum_rows(found: SharedCycle, method: Method) -> Iterator[dict[str, Any]]:
    mean, peak, search = found.mean, found.differences, method.search(found.mean)
    drawn = peak.frequencies >= 1 / (_LONGEST_DRAWN * search.longest)
    frequencies, steady = peak.frequencies[drawn], method.steady(mean)
    density = spectra.parzen_density(steady, mean.per_year, steady.size - 1, frequencies)
    noise = peak_fit.fit_background(steady, search).variance(frequencies)
    curves = {
        _MEAN: (density * mean.per_year / 2 / search.observed, noise),
        _DIFFERENCES: (peak.power[drawn], peak.background[drawn]),
    }
    for part, (power, under) in curves.items():
        if under.max() > 1e-9:
            yield {"part": part, "period": 1 / frequencies, "power": power, "noise": under}


def _spectrum(eras: Mapping[str, Together], method: Method) -> Figure | None:
    rows = stacked(
        {**curve, "low": found.interval[0], "high": found.interval[1], "era": era}
        for era, one in eras.items()
        if (found := one.spectrum)
        for curve in _spectrum_rows(found, method)
    )
    if rows.empty:
        return None
    y = partial(log_axis, alt.Y, title="Power", grid=False, tickCount=4)
    color = colours("part", {_MEAN: BLUE, _DIFFERENCES: ORANGE})
    base = alt.Chart().encode(x=period_axis(alt.X, "period"), color=color)
    band = (
        alt.Chart()
        .transform_filter("isValid(datum.low)")
        .transform_aggregate(low="min(low)", high="min(high)")
        .mark_rect(color=GREY, opacity=0.25)
        .encode(x=period_axis(alt.X, "low"), x2=alt.X2("high:Q"))
    )
    noise = base.mark_line(strokeDash=[5, 3], strokeWidth=1).encode(y=y("noise"))
    power = base.mark_line(strokeWidth=1.8).encode(
        y=y("power"), tooltip=tooltips("part:N", "period:Q")
    )
    passed = rows["low"].notna().any()
    return Figure(
        "shared_spectrum",
        "Spectrum of the regions together",
        "Without trend and season. A cycle that the regions have in step is a peak in their mean, "
        "and one out of step a peak in their differences. Dashed lines are the noise. "
        + ("The band marks the cycle found." if passed else "No peak is beyond chance."),
        by_era([band, noise, power], rows, resolve=_OWN_X),
    )


def _sizes(eras: Mapping[str, Together]) -> Figure | None:
    parts = []
    for era, one in eras.items():
        if not one.sizes.empty:
            sizes = one.sizes.loc[one.sizes.first_valid_index() : one.sizes.last_valid_index()]
            low, size, high = np.exp(sizes.quantile([0.1, 0.5, 0.9], axis=1).to_numpy())
            parts.append(
                {"era": era, "season": sizes.index, "low": low, "size": size, "high": high}
            )
    if not parts:
        return None
    y = partial(log_axis, alt.Y, title="Cases, relative to the trend", padding=8, values=_SIZES)
    names = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
    base = alt.Chart().encode(x=alt.X("season:O", title="Season", axis=names))
    layers = [
        base.mark_rule(color=GREY).encode(y=y("low"), y2=alt.Y2("high:Q")),
        base.mark_line(point=True).encode(y=y("size"), tooltip=tooltips("season:O", "size:Q")),
    ]
    return Figure(
        "season_sizes",
        "High and low seasons",
        "Each season's cases in the median region; with several, bars hold the middle 80% of them. "
        "Alternation is a steady zigzag. Seasons that were not observed, or collapsed, are blank.",
        by_era(layers, stacked(parts), resolve=_OWN_X),
    )
