"""A region's flexible curve, period by period."""

import numpy as np
import pandas as pd

from epirhythm.methods.epidemics.estimates import interval
from epirhythm.methods.epidemics.flexible.checks import predicted
from epirhythm.methods.epidemics.flexible.curves import curves_of
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.series import series_of
from epirhythm.methods.epidemics.flexible.yearly import Record
from epirhythm.methods.epidemics.study import Study


def curve_frame(
    study: Study, name: str, fit: FlexibleFit, draws: int, *, predict: bool
) -> pd.DataFrame:
    """See `SeasonsResult.curve`. Periods far from any count have no fit."""
    column = study.names.index(name)
    series = series_of(study, column)
    curves, own = curves_of(study, column, series, fit, min(draws, 1000)), slice(series.lead, None)
    exposure = np.exp(series.counts.offset[own]) * series.unit
    # With a denominator, everything is shown in percent.
    shown = np.ones(len(exposure)) if study.denominator is None else series.level / exposure
    smooth = np.exp(curves.logs) * (exposure * shown)[:, None]
    _, low, high = interval(smooth[:, 1:]).T
    best, holidays = smooth[:, 0], np.exp(curves.calendar)
    low, high = np.minimum(low, best), np.maximum(high, best)
    columns = {"mean": best * holidays, "mean_low": low * holidays, "mean_high": high * holidays}
    if predict:
        columns["plug_in"] = columns["mean"]
        bounds = predicted(fit, curves).bounds()
        columns |= {label: bound[own] * series.unit * shown for label, bound in bounds.items()}
    columns |= {"curve": best, "curve_low": low, "curve_high": high}
    near = Record(
        curves.logs, study.middles, series.counts.seen[own], curves.line.model.per_year
    ).near
    cases = np.where(np.isnan(study.counts[:, column]), np.nan, study.values[:, column])
    columns = {label: np.where(near, values, np.nan) for label, values in columns.items()}
    return pd.DataFrame({"date": study.periods.starts, "cases": cases, **columns})
