"""How well the flexible curve describes its counts, and whether they have a season at all."""

from dataclasses import replace

import numpy as np
from scipy import special
from scipy.ndimage import uniform_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.flexible.counts import variance
from epirhythm.methods.epidemics.flexible.curves import Curves
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit, better_settings
from epirhythm.methods.epidemics.flexible.model import Linearised, harmonics, scatter
from epirhythm.methods.epidemics.flexible.normal import Normal
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.prediction import Prediction
from epirhythm.methods.epidemics.study import Study

_TESTS = (
    (0.01, (0.55, 0.65, 0.75, 1.25, 1.35, 1.45)),
    (0.0025, (1.55, 1.65, 1.75, 2.25, 2.35, 2.45)),
)
"""For the first and second harmonic, the test's level and the cycles a year that set its scale."""


def predicted(fit: FlexibleFit, curves: Curves) -> Prediction:
    """A new count in each period of the `Series`, allowing for the curve's own uncertainty."""
    mean, unsure = curves.line.mean, np.expm1(curves.normal.variances.clip(0, 5))
    excess = variance(mean, *scatter(fit.settings)) * (1 + unsure) + mean**2 * unsure - mean
    return Prediction(mean, mean**2 / excess)


def check_fit(study: Study, series: Series, fit: FlexibleFit, curves: Curves) -> dict[str, float]:
    """The numeric columns of `season_fit`."""
    counts, line, new = series.counts, curves.line, predicted(fit, curves)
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


def has_season(line: Linearised, settings: Floats) -> bool:
    """Whether the first or second harmonic is stronger than the departure alone would make it.

    Each year's unrest is spread evenly over it, because unrest excuses the weeks that disagree
    with the typical year, which would then confirm itself. The model can underrate the departure
    near one cycle a year, so waves that no season makes are measured too, and raise the bar if
    they are stronger than it expects.
    """
    model = line.model
    years = model.counts.seen.sum() / model.per_year
    even = uniform_filter1d(model.unrest, round(model.per_year))
    line = Linearised(replace(model, unrest=even), line.curve, settings)
    normal = line.normal(better_settings(line, settings)[0])
    times = np.arange(len(line.curve)) / model.per_year
    wider = replace(normal.prior, coefficients=np.append([0.01, 0.01], normal.prior.coefficients))

    def strength_at(frequency: float) -> float:
        both = np.hstack([harmonics(times * frequency, 1), normal.both])
        return _strength(Normal(wider, both, normal.weights), 0)

    for harmonic, (level, frequencies) in enumerate(_TESTS):
        least = special.fdtri(2, 4 * years, 1 - level)
        strength = _strength(normal, harmonic)
        if strength > least and strength > least * np.mean([strength_at(f) for f in frequencies]):
            return True
    return False


def _strength(normal: Normal, wave: int) -> float:
    """Half of Wald's statistic for a cosine and sine, with their own prior taken out."""
    pair = slice(2 * wave, 2 * wave + 2)
    precision = np.linalg.inv(normal.covariance[pair, pair])
    score = precision @ normal.coefficients[pair]
    information = precision - np.diag(normal.prior.coefficients[pair])
    return float(score @ np.linalg.lstsq(information, score)[0] / 2)
