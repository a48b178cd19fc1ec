"""One series of a study as the bump's model."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Ints
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.methods.epidemics.bump.model import Model, build, observations
from epirhythm.methods.epidemics.crude import trough_and_peak
from epirhythm.methods.epidemics.study import LEAST_PERIODS, LEAST_YEARS, PER, Study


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
    options, counts = study.options, study.counts[:, column]
    exposure = study.periods.lengths
    if study.population is not None:
        exposure = exposure * study.population[:, column] / PER
        if np.isnan(exposure).any():
            raise UnsuitableDataError("its population is not known")
    previous = np.append(np.nan, counts[:-1]) if options.contagion else np.zeros(len(counts))
    rows = np.flatnonzero(np.isfinite(counts + previous))
    if (
        len(rows) < LEAST_PERIODS
        or np.ptp(rows) + 2 < LEAST_YEARS * study.periods.calendar.per_year
    ):
        raise UnsuitableDataError("it has under two years of counts")
    if not counts[rows].any():
        raise UnsuitableDataError("it has no cases")
    trough, peak = trough_and_peak(study.average_years[:, column])
    if origin is None:
        start = ((options.season_start or trough) - 1) / study.weeks
        origin = float(start + np.floor(study.middles[rows[0]] - start))
    level = float(np.log(counts[rows].sum() / exposure[rows].sum()))
    scales = study.effect_scales
    effects = [*study.calendar_effects.values()]
    effects += [values[:, column] / scales[name] for name, values in study.covariates.items()]
    data = observations(
        counts[rows],
        study.middles[rows] - origin,
        level + np.log(exposure[rows]),
        previous[rows],
        np.reshape(effects, (len(effects), len(counts)))[:, rows],
    )
    phase = 2 * np.pi * (((peak - 0.5) / study.weeks - origin) % 1)
    poisson = options.likelihood == "poisson"
    model = build(*data, phase, poisson=poisson, skew=options.skew, contagion=options.contagion)
    return Series(rows, origin, level, model)
