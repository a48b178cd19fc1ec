"""The fitted curve and draws from its posterior."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.flexible.fit import FlexibleFit, find_mode, model_of
from epirhythm.methods.epidemics.flexible.model import Linearised
from epirhythm.methods.epidemics.flexible.normal import Normal
from epirhythm.methods.epidemics.flexible.series import Series
from epirhythm.methods.epidemics.study import Study

LOOSENING = 5.0
"""Draws allow the departure this many times the variance that suits the record as a whole.

A curve that is right on average is too stiff at its peaks, and its intervals miss them there:
plain posterior intervals held under 90% of simulated peaks.
"""


@dataclass(frozen=True)
class Curves:
    """In each array the first column is the most probable value and the others are draws.

    Attributes:
        logs: By period of the study, the log curve without the effects of the calendar.
        calendar: Those effects, most probably.
        coefficients: Those of the model's columns.
        line, normal: The model at its mode.
    """

    logs: Floats
    calendar: Floats
    coefficients: Floats
    line: Linearised
    normal: Normal


def curves_of(study: Study, column: int, series: Series, fit: FlexibleFit, draws: int) -> Curves:
    rng = seeded(study.seed, "curves", study.names[column])
    model = model_of(study, series, fit)
    line = Linearised(model, fit.curve, fit.settings)
    best = line.normal(fit.settings)
    loose = find_mode(replace(model, unrest=model.unrest * LOOSENING), fit.curve, fit.settings)[0]
    departures, coefficients = np.empty((len(fit.curve), draws + 1)), [best.coefficients[:, None]]
    departures[:, 0] = best.departure
    ends = 1 + np.round(fit.shares.cumsum() * draws).astype(int)
    for point, start, end in zip(fit.points, [1, *ends], ends, strict=False):
        if end > start:
            departures[:, start:end], drawn = loose.normal(point).draw(end - start, rng)
            coefficients.append(drawn)
    together = np.hstack(coefficients)
    kept = np.zeros(len(together), dtype=bool)
    first = 2 * model.waves + len(study.calendar_effects)
    kept[: 2 * model.waves] = kept[first : first + len(study.covariates)] = True
    columns, logs = model.columns[series.lead :], departures[series.lead :]
    logs += columns[:, kept] @ together[kept]
    calendar = columns[:, ~kept] @ together[~kept, 0]
    return Curves(np.clip(logs, -60, 30, out=logs), calendar, together, line, best)
