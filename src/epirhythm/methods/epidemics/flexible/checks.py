"""How well the flexible curve describes its counts."""

import numpy as np

from epirhythm.methods.epidemics.flexible.counts import variance
from epirhythm.methods.epidemics.flexible.curves import Curves
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit
from epirhythm.methods.epidemics.flexible.model import scatter
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.prediction import Prediction
from epirhythm.methods.epidemics.study import Study


def predicted(fit: FlexibleFit, curves: Curves) -> Prediction:
    """A new count in each period of the `Series`, allowing for the curve's own uncertainty."""
    mean, unsure = curves.linear.mean, np.expm1(curves.normal.variances.clip(0, 5))
    excess = variance(mean, *scatter(fit.settings)) * (1 + unsure) + mean**2 * unsure - mean
    return Prediction(mean, mean**2 / excess)


def check_fit(study: Study, series: Series, fit: FlexibleFit, curves: Curves) -> dict[str, float]:
    """The numeric columns of `season_fit`."""
    counts, line, new = series.counts, curves.linear, predicted(fit, curves)
    exact = counts.seen & (counts.low == counts.high)
    misses = (counts.low - line.mean) * exact
    residuals = np.clip(misses / np.sqrt(variance(line.mean, *scatter(fit.settings))), -4, 4)
    trust = fit.trust[series.lead :]  # On a holiday it is low in any case.
    some = max(exact.sum(), 1)
    return {
        "cases": np.nan if study.rates else float(line.expected[counts.seen].sum()),
        "season_start": np.nan,
        "r_hat": np.nan,
        "ess_bulk": np.nan,
        "divergences": np.nan,
        "dispersion": np.nan if study.rates else float(np.sum(misses**2 / line.mean) / some),
        "coverage": Prediction(new.mean[exact], new.size[exact]).coverage(counts.low[exact])
        if exact.any()
        else np.nan,
        "autocorrelation": float(
            residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-12)
        ),
        "widening": 1.0,
        "holidays": len(fit.holidays),
        "stray_counts": int(np.sum(trust < np.where(np.abs(curves.calendar) < 0.02, 0.5, 0.01))),
    }
