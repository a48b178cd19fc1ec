"""Fitting the flexible model to one series, by Laplace's method.

Newton's method finds the curve from the counts' quasi-score. The seven settings maximise Laplace's
approximation to their posterior, by L-BFGS with a gradient from the banded inverse. These steps
alternate with those of `irregularities`. Sixteen importance-weighted points then carry the
settings' uncertainty into the draws.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special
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
    harmonics,
)
from epirhythm.methods.epidemics.flexible.normal import Normal
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.study import Study

POINTS = 16
_ROUNDS = 8
_MOST_HOLIDAYS = 10
_SETTLED = 1.0
"""The gain in log posterior below which another round is not worth making."""
_STEPS = np.array([1, 1, 1, 1, 2, 2, 1.5]) / 8
"""About the posterior spread of each setting, which is the optimiser's unit for it."""


@dataclass(frozen=True)
class FlexibleFit:
    """All that is kept of a region's fit. The tables follow from it, the data and the seed.

    Attributes:
        curve: The most probable log curve with all its effects, by period of the `Series`.
        settings: The most probable values of `model.SETTINGS`.
        points, shares: Other values of the settings (rows), and their posterior weights.
        holidays: The days of the year that were found to have an effect.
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


def model_of(study: Study, series: Series, fit: FlexibleFit | None = None) -> Model:
    """The model at the start of a fit, or as that fit left it."""
    per_year, size = study.periods.calendar.per_year, len(series.times)
    waves = min(MOST_HARMONICS, int((per_year - 1) // 2))
    columns = [harmonics(series.times, waves), series.effects]
    trust, unrest = np.ones(size), np.ones(size - REACH)
    if fit is not None:
        columns.append(irregularities.holiday_columns(series.times, per_year, fit.holidays))
        trust, unrest = fit.trust, fit.unrest
    return Model(series.counts, per_year, waves, np.hstack(columns), trust, unrest, study.rates)


def find_mode(
    model: Model, curve: Floats, settings: Floats, steps: int = 60
) -> tuple[Linearised, Normal]:
    """Newton's method for the most probable curve, from `curve`."""
    for _ in range(steps):
        line = Linearised(model, curve, settings)
        normal = line.normal(settings)
        if _distance(line, normal) < 0.02:
            break
        curve = curve + np.clip(normal.curve - curve, -3, 1)
    return line, normal


def _distance(line: Linearised, normal: Normal) -> float:
    """The longest part of the next step, in standard errors of a count."""
    return float(np.max(np.abs(normal.curve - line.curve) * np.sqrt(normal.weights)))


def fit_series(study: Study, column: int, series: Series) -> FlexibleFit:
    """The curve, its irregularities and the settings are improved in turn."""
    model = model_of(study, series)
    settings = model.hyperprior[0]
    line, normal = find_mode(model, _first_curve(model), settings, 4)
    candidates = irregularities.holiday_columns(series.times, model.per_year, irregularities.DAYS)
    holidays: list[int] = []
    for done in range(_ROUNDS):
        settings, gain = better_settings(line, settings)
        line, normal = find_mode(model, line.curve, settings, 4)
        if done > 1 and gain < _SETTLED:
            break
        # A fortnight or a month hides a holiday, and may hold a whole epidemic.
        while model.per_year > 40 and len(holidays) < _MOST_HOLIDAYS:
            if (day := irregularities.next_holiday(normal, candidates)) is None:
                break
            holidays.append(day)
            model = replace(model, columns=np.column_stack([model.columns, candidates[:, day]]))
            line, normal = find_mode(model, line.curve, settings, 2)
        for _ in range(2):
            if model.per_year > 20:
                found = normal.coefficients[model.columns.shape[1] - len(holidays) :]
                effects = candidates[:, holidays] @ found
                model = replace(model, trust=irregularities.trust(line, normal, settings, effects))
            model = replace(model, unrest=irregularities.unrest(line, normal))
            line, normal = find_mode(model, line.curve, settings, 3)
    line, normal = find_mode(model, line.curve, settings)
    points, shares = _integrate(line, settings, seeded(study.seed, "settings", study.names[column]))
    if not np.isfinite(normal.curve).all():
        raise FloatingPointError("the curve is not a number")
    trouble = flags_where({Reason.UNSETTLED: _distance(line, normal) > 0.5})
    days = irregularities.DAYS[holidays]
    return FlexibleFit(
        line.curve, settings, points, shares, days, model.trust, model.unrest, trouble
    )


def _first_curve(model: Model) -> Floats:
    counts, width = model.counts, model.per_year / 40
    cases = gaussian_filter1d((counts.low + counts.high) / 2, width)
    exposure = gaussian_filter1d(np.exp(counts.offset) * counts.seen, width)
    rows = np.flatnonzero(counts.seen)
    logs = np.log((cases[rows] + 0.3) / exposure[rows])
    return np.interp(np.arange(len(cases)), rows, logs)


def better_settings(line: Linearised, settings: Floats) -> tuple[Floats, float]:
    """The best settings within reach of this linearisation, and what they gain."""
    costs = []

    def cost(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = line.cost(scaled * _STEPS)
        costs.append(value)
        return value, gradient * _STEPS

    low, high = np.clip([settings - 2, settings + 3], *LIMITS) / _STEPS
    found = optimize.minimize(
        cost,
        settings / _STEPS,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(low, high),
        options={"maxiter": 15, "gtol": 0.08},
    )
    return found.x * _STEPS, costs[0] - float(found.fun)


def _integrate(
    line: Linearised, settings: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Mirrored draws from the settings' normal approximation, with their importance weights."""
    step, spreads = 0.02, line.model.hyperprior[1]
    slope = line.cost(settings)[1]
    rows = np.array([line.cost(settings + h)[1] - slope for h in step * np.eye(len(settings))])
    values, axes = np.linalg.eigh((rows + rows.T) / (2 * step) * np.outer(spreads, spreads))
    root = spreads[:, None] * axes / np.sqrt(np.maximum(values, 1))  # No wider than the prior.
    half = rng.standard_normal((POINTS // 2, len(settings)))
    scores = np.vstack([half, -half])
    points = np.clip(settings + scores @ root.T, *LIMITS)
    logs = np.array([line.log_posterior(point, line.normal(point))[0] for point in points])
    weights = special.softmax(logs + (scores**2).sum(axis=1) / 2)
    weights = np.minimum(weights, POINTS**-0.5)  # Truncated, so that no one point decides.
    return points, weights / weights.sum()
