"""Preparing one series of a study for the flexible model."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.flexible.counts import Counts
from epirhythm.methods.epidemics.study import Study

_RATE_AS_COUNT = 2000.0
"""Rates are scaled to this mean, at which the model's clustering can take up any unit."""


@dataclass(frozen=True)
class Series:
    """One region, ready to fit. Its arrays begin `lead` unobserved periods before the study's.

    Those periods let the curve enter the record at any slope.

    Attributes:
        times: The periods' middles, in decimal years.
        effects: The columns of the calendar effects and then the covariates.
        level: The value, in the unit of the tables, where the curve is 0.
        unit: What one count is worth in the data.
    """

    counts: Counts
    lead: int
    times: Floats
    effects: Floats
    level: float
    unit: float


def series_of(study: Study, column: int) -> Series:
    """The arrays of one column of the study. It is refused if it has too few counts."""
    periods = study.periods
    low, high = study.bounds(column)
    exposure = study.exposure(column)
    seen = np.isfinite(low + exposure)
    study.check_enough(np.flatnonzero(seen), high)
    middle = (low + high)[seen] / 2
    unit = float(middle.mean()) / _RATE_AS_COUNT if study.rates else 1.0
    level = float(middle.sum() / exposure[seen].sum())
    lead = max(round(periods.calendar.per_year / 5), 4)

    def padded(values: Floats) -> Floats:
        return np.append(np.zeros(lead), np.where(seen, values, 0))

    # Where nothing was seen, the curve is shown for an ordinary exposure.
    exposure = np.where(np.isfinite(exposure), exposure, np.median(exposure[seen]))
    offset = np.log(np.append(np.ones(lead), exposure) * level / unit)
    counts = Counts(padded(low / unit), padded(high / unit), padded(seen * 1.0) > 0, offset)
    before = periods.middles[0] - np.arange(lead, 0, -1) / periods.calendar.per_year
    effects = np.pad(study.effects(column).T, ((lead, 0), (0, 0)))
    return Series(counts, lead, np.append(before, study.middles), effects, level, unit)
