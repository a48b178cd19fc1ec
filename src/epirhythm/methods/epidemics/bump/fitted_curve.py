"""A region's fitted curve, period by period."""

import numpy as np
import pandas as pd

from epirhythm.methods.epidemics.bump.checks import predicted
from epirhythm.methods.epidemics.bump.fit import Fit
from epirhythm.methods.epidemics.bump.likelihood import mean_draws
from epirhythm.methods.epidemics.bump.model import AMPLITUDE, SHARPNESS
from epirhythm.methods.epidemics.bump.series import series_of
from epirhythm.methods.epidemics.estimates import interval
from epirhythm.methods.epidemics.study import Study


def curve_frame(study: Study, name: str, fit: Fit, draws: int, *, predict: bool) -> pd.DataFrame:
    """See `SeasonsResult.curve`. Periods outside the fit have only a date and a count."""
    column = study.names.index(name)
    series = series_of(study, column, fit.origin)
    model, some = series.model, fit.vectors(draws)
    means = mean_draws(some, model.data)
    _, low, high = interval(np.ascontiguousarray(means.T)).T
    new = predicted(model, some, means)
    columns = {"mean": new.mean, "mean_low": low, "mean_high": high}
    if predict:
        # The paper averages amplitude and sharpness themselves, and not their logs.
        point, general = some.mean(axis=0), model.general
        for feature in (AMPLITUDE, SHARPNESS):
            yearly = np.log(np.exp(model.yearly(some, feature)).mean(axis=0))
            point[general:][model.features == feature] = yearly - point[feature]
        columns["plug_in"] = mean_draws(point[None], model.data)[0]
        columns |= new.bounds()
    frame = pd.DataFrame({"date": study.periods.starts, "cases": study.counts[:, column]})
    return frame.join(pd.DataFrame(columns, index=series.rows))
