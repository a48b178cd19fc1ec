"""Building the model of the paper's curve for one series of a study."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Ints
from epirhythm.methods.epidemics.bump.model import Model, build, observations
from epirhythm.methods.epidemics.crude import trough_and_peak
from epirhythm.methods.epidemics.study import Study


@dataclass(frozen=True)
class Series:
    """One region, ready to fit.

    Attributes:
        rows: The panel's rows that the model uses.
        origin: When its first season begins, in decimal years.
        level: The log of its mean count a period (per `PER` people, if there is a population).
    """

    rows: Ints
    origin: float
    level: float
    model: Model


def series_of(study: Study, column: int, origin: float | None = None) -> Series:
    """The model of one series. `origin` is that of an earlier fit."""
    options, counts = study.options, study.middle_counts[:, column]
    if study.ranges is not None:
        counts = counts.round()
    exposure = study.exposure(column)
    previous = np.append(np.nan, counts[:-1]) if options.contagion else np.zeros(len(counts))
    rows = np.flatnonzero(np.isfinite(counts + previous + exposure))
    study.check_enough(rows, counts)
    trough, peak = trough_and_peak(study.average_years[:, column])
    if origin is None:
        start = ((options.season_start or trough) - 1) / study.weeks
        origin = float(start + np.floor(study.middles[rows[0]] - start))
    level = float(np.log(counts[rows].sum() / exposure[rows].sum()))
    data = observations(
        counts[rows],
        study.middles[rows] - origin,
        level + np.log(exposure[rows]),
        previous[rows],
        study.effects(column)[:, rows],
    )
    phase = 2 * np.pi * (((peak - 0.5) / study.weeks - origin) % 1)
    poisson = options.likelihood == "poisson"
    model = build(*data, phase, poisson=poisson, skew=options.skew, contagion=options.contagion)
    return Series(rows, origin, level, model)
