"""Comparing variants of the model by how well each predicts a count that it has not seen.

Variants are separate fits without widening, on the periods that all of them use. With contagion a
left-out count still predicts the next one, so that variant's score is approximate.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.bump.checks import excess_variance
from epirhythm.methods.epidemics.bump.fit import fit_series
from epirhythm.methods.epidemics.bump.likelihood import mean_draws
from epirhythm.methods.epidemics.bump.model import COUNT, NOISE, Model
from epirhythm.methods.epidemics.bump.series import series_of
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.workers import FAILURES, Workers
from epirhythm.methods.posterior.diagnostics import leave_one_out

_MOST_PARETO_K = 0.7
_COLUMNS = ["elpd", "gain", "gain_low", "gain_high", "unreliable"]


def compare_variants(study: Study, workers: Workers) -> pd.DataFrame:
    """A row for each variant, each adding one thing to the one before, summed over the regions."""
    names = list(_ladder(study))
    scores, doubtful, counts = np.zeros((len(names), len(study.periods))), np.zeros(len(names)), 0
    for scored in workers.map(_score, study, study.regions, "Comparing variants"):
        if scored is not None:
            common = np.isfinite(scored[0]).all(axis=0)
            scores[:, common] += scored[0][:, common]
            doubtful += (scored[1][:, common] > _MOST_PARETO_K).sum(axis=1)
            counts += common.sum()
    if not counts:
        return pd.DataFrame(columns=["variant", *_COLUMNS])
    # Regions are summed first, because what surprises one in a given week surprises the others.
    gains = (scores - scores[0])[:, scores.any(axis=0)]
    gain, margin = gains.sum(axis=1), 1.96 * gains.std(axis=1) * np.sqrt(gains.shape[1])
    values = (scores.sum(axis=1), gain, gain - margin, gain + margin, doubtful / counts)
    return pd.DataFrame({"variant": names} | dict(zip(_COLUMNS, values, strict=True)))


def log_probabilities(model: Model, draws: Floats) -> Floats:
    """The log probability of each count (columns) under each parameter vector (rows)."""
    counts, means = model.data.rows[COUNT], mean_draws(draws, model.data)
    common = counts * np.log(means) - special.gammaln(counts + 1)
    if not model.free[NOISE]:
        return np.asarray(common - means)
    size = 1 / excess_variance(model, draws)[:, None]
    values, which = np.unique(counts, return_inverse=True)
    rising = special.gammaln(values + size) - special.gammaln(size) - values * np.log(size)
    return np.asarray(common + rising[:, which] - (size + counts) * np.log1p(means / size))


def _ladder(study: Study) -> dict[str, Study]:
    """The study under each variant, from the paper's model up."""
    options = replace(study.options, likelihood="poisson", skew=False, widen=False, contagion=False)
    last = replace(study, calendar_effects={}, covariates={}, options=options)
    ladder = {"paper": last}
    options = replace(options, likelihood="negative-binomial")
    ladder["negative binomial"] = last = replace(last, options=options)
    ladder["skew"] = last = replace(last, options=replace(options, skew=True))
    if effects := study.calendar_effects:
        ladder["calendar effects"] = last = replace(last, calendar_effects=effects)
    if study.covariates:
        ladder["covariates"] = last = replace(last, covariates=study.covariates)
    ladder["contagion"] = replace(last, options=replace(last.options, contagion=True))
    return ladder


def _score(study: Study, _region: str) -> Floats | None:
    """The leave-one-out density and its Pareto k, by variant and period."""
    alone = replace(study, covariates={n: v for n, v in study.covariates.items() if v.any()})
    ladder, names = _ladder(alone), list(_ladder(study))
    scored = np.full((2, len(names), len(study.periods)), np.nan)
    for i, name in enumerate(names):
        if name not in ladder:
            scored[:, i] = scored[:, i - 1]
            continue
        try:
            series = series_of(ladder[name], 0)
            draws = fit_series(ladder[name], 0, series).vectors(1200)
        except FAILURES:
            return None
        scored[:, i, series.rows] = leave_one_out(log_probabilities(series.model, draws))
    return scored
