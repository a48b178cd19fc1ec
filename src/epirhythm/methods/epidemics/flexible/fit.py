"""Fitting the flexible model to one series, by Laplace's method.

Newton's method finds the curve from the counts' quasi-score. The seven settings maximise Laplace's
approximation to their posterior, by BFGS with a gradient from the banded inverse. These steps
alternate with those of `irregularities`. A few importance-weighted points then carry the settings'
uncertainty into the draws.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.core.flags import Flags, flags_where
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.banded import REACH
from epirhythm.methods.epidemics.flags import Reason
from epirhythm.methods.epidemics.flexible import irregularities
from epirhythm.methods.epidemics.flexible.model import (
    LIMITS,
    MOST_HARMONICS,
    Linearised,
    Model,
    harmonic_columns,
    mildness_of,
)
from epirhythm.methods.epidemics.flexible.normal import Normal
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.study import Study

POINTS = 8
"""How many values of the settings stand for their posterior."""
_MOST_ROUNDS, _MOST_STEPS = 8, 20
_ROUGHLY = 0.3
"""The Newton step, in standard errors of a count, that ends a search for the curve in a round."""
_WORTH_A_STEP, _WORTH_A_ROUND = 0.04, 1.0
"""The gains in log posterior below which the search for the settings ends."""
_INFORMATION = np.array([0.2, 0.15, 0.15, 0.05, 0.005, 0.02, 0.01])
"""About the precision that each count adds to each setting, from which that search starts."""
_IDENTITY = np.eye(len(_INFORMATION))
_CLEAR_HOLIDAY = 3.0
"""How many standard errors an effect needs for a series to keep one of the record's holidays."""


@dataclass(frozen=True)
class FlexibleFit:
    """All that is kept of a region's fit. The tables follow from it, the data and the seed.

    Attributes:
        curve: The most probable log curve with all its effects, by period of the `Series`.
        settings: The most probable values of `model.SETTINGS`.
        points, shares: Other values of the settings (rows), and their posterior weights.
        holidays: Those of the record's days of the year that have a clear effect here.
        trust, unrest: See `Model`.
        trouble: Why the computation cannot be trusted, if so.
    """

    curve: Floats
    settings: Floats
    points: Floats
    shares: Floats
    holidays: Floats
    trust: Floats
    unrest: Floats
    trouble: Flags


def model_of(study: Study, series: Series, holidays: Floats) -> Model:
    """The model with an effect on each of these days of the year, and no other irregularity."""
    per_year, size = study.periods.calendar.per_year, len(series.times)
    harmonics = min(MOST_HARMONICS, int((per_year - 1) // 2))
    on_holidays = irregularities.holiday_columns(series.times, per_year, holidays)
    columns = np.hstack([harmonic_columns(series.times, harmonics), series.effects, on_holidays])
    trust, unrest = np.ones(size), np.ones(size - REACH)
    return Model(series.counts, per_year, harmonics, columns, trust, unrest, study.rates)


def find_mode(
    model: Model, curve: Floats, settings: Floats, steps: int = 60, within: float = 0.02
) -> tuple[Linearised, Normal]:
    """Newton's method for the most probable curve, from `curve`."""
    for _ in range(steps):
        linear = Linearised(model, curve, settings)
        normal = linear.normal(settings)
        if _distance(linear, normal) < within:
            break
        curve = _stepped(linear, normal)
    return linear, normal


def _stepped(linear: Linearised, normal: Normal) -> Floats:
    """The curve after a Newton step, which is limited because the mean is its exponential."""
    return np.asarray(linear.curve + (normal.curve - linear.curve).clip(-3, 1))


def _distance(linear: Linearised, normal: Normal) -> float:
    """The longest part of the next step, in standard errors of a count."""
    return float((np.abs(normal.curve - linear.curve) * np.sqrt(normal.weights)).max())


def fit_series(study: Study, column: int, series: Series) -> FlexibleFit:
    """Fit one series, by improving the curve, its irregularities and the settings in turn."""
    days = np.array(study.holidays)
    model = model_of(study, series, days)
    first_holiday = model.columns.shape[1] - len(days)
    settings, spreads = model.hyperprior
    covariance = np.diag(1 / (spreads**-2 + model.counts.seen.sum() * _INFORMATION))
    linear, normal = find_mode(model, _first_curve(model), settings, 4, _ROUGHLY)
    for done in range(_MOST_ROUNDS):
        # The first round's settings only have to show the irregularities.
        least_gain = _WORTH_A_STEP if done else _WORTH_A_ROUND / 3
        settings, gain, covariance = _better_settings(linear, settings, covariance, least_gain)
        if done and gain < _WORTH_A_ROUND:
            break
        linear, normal = find_mode(model, _stepped(linear, normal), settings, 4, _ROUGHLY)
        for _ in range(2):
            # A month may hold a whole epidemic, so none is taken for a stray count.
            if model.per_year > 20:
                effects = model.columns[:, first_holiday:] @ normal.coefficients[first_holiday:]
                model = replace(
                    model, trust=irregularities.trust(linear, normal, settings, effects)
                )
            model = replace(model, unrest=irregularities.unrest(linear, normal))
            linear, normal = find_mode(model, _stepped(linear, normal), settings, 2, _ROUGHLY)
        if not done:
            scores = normal.coefficients / np.sqrt(normal.coefficient_variances)
            days = days[np.abs(scores[first_holiday:]) > _CLEAR_HOLIDAY]
            columns = model_of(study, series, days).columns
            model = replace(model, columns=columns, mildness=mildness_of(model, normal))
            linear = Linearised(model, _stepped(linear, normal), settings)
    linear, normal = find_mode(model, _stepped(linear, normal), settings)
    rng = seeded(study.seed, "settings", study.names[column])
    points, shares = _integrate(linear, settings, rng)
    if not np.isfinite(normal.curve).all():
        raise FloatingPointError("the curve is not a number")
    trouble = flags_where({Reason.UNSETTLED: _distance(linear, normal) > 0.5})
    return FlexibleFit(
        linear.curve, settings, points, shares, days, model.trust, model.unrest, trouble
    )


def _first_curve(model: Model) -> Floats:
    """The log of the lightly smoothed counts, from which the search starts."""
    counts, width = model.counts, model.per_year / 40
    cases = gaussian_filter1d((counts.low + counts.high) / 2, width)
    exposure = gaussian_filter1d(np.exp(counts.offset) * counts.seen, width)
    rows = np.flatnonzero(counts.seen)
    logs = np.log((cases[rows] + 0.3) / exposure[rows])
    return np.interp(np.arange(len(cases)), rows, logs)


def _better_settings(
    linear: Linearised, settings: Floats, covariance: Floats, least_gain: float
) -> tuple[Floats, float, Floats]:
    """Find the best settings within reach of this linearisation, by BFGS.

    Returns them, their gain in log posterior, and their `covariance` as learnt so far. The next
    round starts from that and so takes few steps, which SciPy's bounded optimisers cannot do.
    """
    low, high = np.maximum(settings - 2, LIMITS[0]), np.minimum(settings + 3, LIMITS[1])
    first, slope = linear.cost(settings)
    cost, reach = first, 1.0
    for _ in range(_MOST_STEPS):
        free = np.where(slope > 0, settings > low, settings < high)
        step = -(covariance @ (slope * free)) * free
        if -slope @ step < 2 * least_gain:
            break
        trial = (settings + step * min(reach / abs(step).max(), 1)).clip(low, high)
        new_cost, new_slope = linear.cost(trial)
        step, change = trial - settings, new_slope - slope
        if (bend := step @ change) > 0:
            along = step[:, None] / bend
            across = _IDENTITY - along * change
            covariance = across @ covariance @ across.T + along * step
        if new_cost < cost:
            settings, cost, slope, reach = trial, new_cost, new_slope, 1.0
        else:
            reach = abs(step).max() / 3
    return settings, first - cost, covariance


def _integrate(
    linear: Linearised, settings: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Mirrored draws from the settings' normal approximation, with their importance weights."""
    step, spreads = 0.02, linear.model.hyperprior[1]
    slope = linear.cost(settings)[1]
    rows = np.array([linear.cost(settings + h)[1] - slope for h in step * _IDENTITY])
    values, axes = np.linalg.eigh((rows + rows.T) / (2 * step) * np.outer(spreads, spreads))
    root = spreads[:, None] * axes / np.sqrt(np.maximum(values, 1))  # No wider than the prior.
    half = rng.standard_normal((POINTS // 2, len(settings)))
    scores = np.vstack([half, -half])
    points = np.clip(settings + scores @ root.T, *LIMITS)
    logs = np.array([linear.log_posterior(point, linear.normal(point))[0] for point in points])
    weights = special.softmax(logs + (scores**2).sum(axis=1) / 2)
    weights = np.minimum(weights, POINTS**-0.5)  # Truncated, so that no one point decides.
    return points, weights / weights.sum()
