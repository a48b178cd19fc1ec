"""A region's flexible curve, period by period."""

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.estimates import interval
from epirhythm.methods.epidemics.flexible.checks import predicted
from epirhythm.methods.epidemics.flexible.curves import Curves, curves_of
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.series import Series, series_of
from epirhythm.methods.epidemics.flexible.waves import near_counts
from epirhythm.methods.epidemics.study import Study

_DRAWS = 1000


def curve_frame(study: Study, name: str, fit: FlexibleFit) -> pd.DataFrame:
    """See `SeasonsResult.curve`."""
    column = study.names.index(name)
    series = series_of(study, column)
    curves, own = curves_of(study, column, series, fit, _DRAWS), slice(series.lead, None)
    band, ends = curve_band(study, series, curves, _DRAWS), ("", "_low", "_high")
    columns = {
        f"mean{end}": row * np.exp(curves.calendar) for end, row in zip(ends, band, strict=True)
    }
    columns["plug_in"] = columns["mean"]
    shown = np.where(np.isnan(band[0]), np.nan, _worth(study, series))
    columns |= {label: end[own] * shown for label, end in predicted(fit, curves).bounds().items()}
    columns |= {f"curve{end}": row for end, row in zip(ends, band, strict=True)}
    return pd.DataFrame({"date": study.periods.starts, "cases": study.exact(column), **columns})


def curve_band(study: Study, series: Series, curves: Curves, draws: int = 300) -> Floats:
    """The curve and the ends of its interval, from about so many `draws`: by default a chart's.

    Periods far from any count have no fit.
    """
    own, every = slice(series.lead, None), max(curves.logs.shape[1] // draws, 1)
    best, (_, low, high) = np.exp(curves.logs[:, 0]), np.exp(interval(curves.logs[:, 1::every]).T)
    near = near_counts(series.counts.seen[own], curves.linear.model.per_year)
    scale = np.where(near, np.exp(series.counts.offset[own]) * _worth(study, series), np.nan)
    return np.asarray([best, np.minimum(low, best), np.maximum(high, best)] * scale)


def _worth(study: Study, series: Series) -> Floats | float:
    """What one of the model's counts is shown as. With a denominator, that is in percent."""
    if study.denominator is None:
        return series.unit
    return np.asarray(series.level / np.exp(series.counts.offset[series.lead :]))
