"""The fitted curve and draws from its posterior."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.compiled import kernel
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit, find_mode, model_of
from epirhythm.methods.epidemics.flexible.model import Linearised
from epirhythm.methods.epidemics.flexible.normal import Normal
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.study import Study

LOOSENING = 5.0
"""Draws allow the departure this many times the variance that suits the record as a whole.

A curve that is right on average is too stiff at its peaks, and its intervals miss them there:
plain posterior intervals held 72% of simulated lopsided peaks. Stored fits are drawn with it too.
"""
_LEAST, _MOST = -60.0, 30.0
"""The bounds of a log curve, which far from any count could otherwise overflow."""


@dataclass(frozen=True)
class Curves:
    """A fitted curve with its draws. A first column is the most probable, and the others are draws.

    Attributes:
        logs: By period of the study, the log curve without the effects of the calendar.
        calendar: Those effects, most probably.
        effects: A row for each of the study's calendar effects and covariates.
        linear, normal: The model at its mode.
    """

    logs: Floats
    calendar: Floats
    effects: Floats
    linear: Linearised
    normal: Normal


def curves_of(study: Study, column: int, series: Series, fit: FlexibleFit, draws: int) -> Curves:
    """Rebuild the curve of a fit, and draw from its posterior."""
    rng = seeded(study.seed, "curves", study.names[column])
    model = replace(model_of(study, series, fit.holidays), trust=fit.trust, unrest=fit.unrest)
    linear = Linearised(model, fit.curve, fit.settings)
    best = linear.normal(fit.settings)
    loose = find_mode(replace(model, unrest=model.unrest * LOOSENING), fit.curve, fit.settings)[0]
    kept = np.zeros(model.columns.shape[1])
    first = 2 * model.harmonics + len(study.calendar_effects)
    kept[: 2 * model.harmonics] = kept[first : first + len(study.covariates)] = 1

    def without_calendar(normal: Normal) -> Floats:
        return np.asarray(normal.departure + model.columns @ (kept * normal.coefficients))

    logs, coefficients = np.empty((len(fit.curve), draws + 1)), np.empty((len(kept), draws + 1))
    logs[:, 0], coefficients[:, 0] = without_calendar(best).clip(_LEAST, _MOST), best.coefficients
    ends = 1 + np.round(fit.shares.cumsum() * draws).astype(int)
    for point, start, end in zip(fit.points, [1, *ends], ends, strict=False):
        if end > start:
            normal = loose.normal(point)
            curves, terms = normal.deviations((end - start + 1) // 2, kept, rng)
            _mirror(without_calendar(normal), curves, logs, start, end)
            _mirror(normal.coefficients, terms, coefficients, start, end)
    calendar = model.columns[series.lead :] @ ((1 - kept) * best.coefficients)
    effects = coefficients[2 * model.harmonics : first + len(study.covariates)]
    return Curves(logs[series.lead :], calendar, effects, linear, best)


@kernel
def _mirror(mean: Floats, deviations: Floats, draws: Floats, start: int, end: int) -> None:
    """Fill these columns of `draws` with the mean plus each deviation, and then minus each."""
    middle = start + deviations.shape[1]
    for t in range(len(mean)):
        centre, away, above, below = (
            mean[t],
            deviations[t],
            draws[t, start:middle],
            draws[t, middle:end],
        )
        for i in range(len(above)):
            above[i] = min(max(centre + away[i], _LEAST), _MOST)
        for i in range(len(below)):
            below[i] = min(max(centre - away[i], _LEAST), _MOST)
