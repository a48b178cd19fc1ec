"""Fitting the paper's curve to one region, by NUTS or by Laplace's method."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.flags import Flag, Flags, flags_where
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.bump.checks import inflation, misfit
from epirhythm.methods.epidemics.bump.laplace import (
    Mode,
    coordinates,
    find_mode,
    laplace_draws,
    recentred,
)
from epirhythm.methods.epidemics.bump.model import Model
from epirhythm.methods.epidemics.bump.nuts import CHAINS, sample
from epirhythm.methods.epidemics.bump.series import Series
from epirhythm.methods.epidemics.flags import LEAST_DRAWS, Reason, too_few_draws
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.posterior.diagnostics import convergence

MOST_R_HAT = 1.01
_MOST_DIVERGING = 0.005
_RUNS = ((1, 150, 0.8), (4, 400, 0.9))
"""The thinning, warm-up draws and target acceptance of NUTS, and of a repeat if it falls short."""


@dataclass(frozen=True)
class Prior:
    """What the other regions say of some of a region's general parameters."""

    parameters: Ints
    mean: Floats
    precision: Floats


@dataclass(frozen=True)
class Fit:
    """All that is kept of a region's fit. The tables follow from it and the data.

    Attributes:
        draws: Parameter vectors by chain and draw.
        diverging: Which draws ended in a divergence.
        origin: When the first season begins, in decimal years.
        inflation: What the log likelihood was divided by.
        r_hat, ess_bulk: The worst over the parameters; NaN for Laplace.
        trouble: Why the computation cannot be trusted, if so.
        misfit: Why the model does not describe the counts, if so.
    """

    draws: NDArray[np.float32]
    diverging: Bools
    origin: float
    inflation: float
    r_hat: float
    ess_bulk: float
    trouble: Flags
    misfit: Flags

    def vectors(self, most: int | None = None) -> Floats:
        """The draws of all chains, or about `most` of them from all over."""
        flat = self.draws.reshape(-1, self.draws.shape[-1])
        # An odd stride takes both sides of Laplace's mirrored pairs.
        return flat[:: 1 if most is None else len(flat) // most | 1].astype(np.float64)


def approximate(study: Study, series: Series, prior: Prior | None = None) -> tuple[Model, Mode]:
    """The model with its final prior and weight, and its Laplace approximation."""
    model = series.model
    if prior is not None:
        mean, precision = model.prior_mean.copy(), model.prior_precision.copy()
        mean[prior.parameters] = prior.mean
        precision[np.ix_(prior.parameters, prior.parameters)] = prior.precision
        model = replace(model, prior_mean=mean, prior_precision=precision)
    mode = find_mode(model)
    # Twice, because the first curve follows the autocorrelated noise and hides some of it.
    for _ in range(2 * study.options.widen):
        weight = 1 / inflation(model, mode, series.rows, study.periods.calendar.per_year)
        if weight >= model.data.weight:
            break
        model = replace(model, data=model.data._replace(weight=weight))
        mode = find_mode(model, mode.point)
    return model, recentred(model, mode)


def fit_series(study: Study, column: int, series: Series, prior: Prior | None = None) -> Fit:
    """Fit the paper's curve to one series, by the study's method."""
    rng = seeded(study.seed, "seasons", study.names[column])
    model, mode = approximate(study, series, prior)
    wanted = study.options.draws
    unsuited = misfit(model, mode, study.week_shares[:, series.rows], study.seasons[column])
    r_hat = ess = np.nan
    if study.options.method == "laplace":
        draws = laplace_draws(model, mode, wanted, rng)
        diverging = np.zeros((1, wanted), dtype=bool)
        trouble = too_few_draws(wanted) or flags_where({Reason.UNSETTLED_BUMP: not mode.converged})
    else:
        space = coordinates(model, mode)
        for thin, tune, accept in _RUNS:
            chains, diverged = sample(model, space, wanted * thin, tune, accept, rng)
            draws, diverging = chains[:, ::thin], diverged[:, ::thin]
            r_hats, sizes = convergence(draws[..., model.moving])
            r_hat, ess = float(r_hats.max()), float(sizes.min())
            trouble = _sampling_trouble(r_hat, ess, diverged)
            if not trouble or unsuited or CHAINS * wanted < LEAST_DRAWS:
                break
    if not np.isfinite(draws).all():
        raise FloatingPointError("some draws are not numbers")
    return Fit(
        draws.astype(np.float32),
        diverging,
        series.origin,
        1 / model.data.weight,
        r_hat,
        ess,
        trouble,
        unsuited,
    )


def _sampling_trouble(r_hat: float, ess: float, diverging: Bools) -> Flags:
    if not (r_hat < MOST_R_HAT and ess >= LEAST_DRAWS):
        return (Flag.of(Reason.NOT_CONVERGED, r_hat=r_hat, draws=ess),)
    if diverging.mean() > _MOST_DIVERGING:
        return (Flag.of(Reason.DIVERGED, percent=100 * diverging.mean()),)
    return ()
