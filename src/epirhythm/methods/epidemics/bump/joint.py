"""One model of all regions, fitted by expectation propagation.

Each region's likelihood is summarised as a normal message about its general features. The prior of
`field` combines the messages into what all the other regions say of each one, and the region is
fitted again with that as its prior. So the regions still run in parallel, and by either method.

There are three rounds. The typical ln amplitude, ln sharpness, phase, skew, contagion and covariate
effects are pooled; yearly deviations are not. The log of each one's scale is normal with standard
deviation 1 around ln 0.2, 0.3, 0.2, 0.1, 0.3 and 0.05 in that order, and logit rho is Normal(0.5,
1.5). The standardised region covariates act on the first three, with coefficients that are
Normal(0, 1).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.methods.epidemics.bump.field import Field
from epirhythm.methods.epidemics.bump.fit import Prior, approximate
from epirhythm.methods.epidemics.bump.model import (
    AMPLITUDE,
    CONTAGION,
    EFFECTS,
    PHASE,
    SHARPNESS,
    SKEW,
)
from epirhythm.methods.epidemics.bump.series import series_of
from epirhythm.methods.epidemics.study import Study
from epirhythm.methods.epidemics.weeks import around
from epirhythm.methods.epidemics.workers import FAILURES, Workers

_ROUNDS = 3
# The prior median of how much each parameter differs between regions.
_SCALES = {AMPLITUDE: 0.2, SHARPNESS: 0.3, PHASE: 0.2, SKEW: 0.1, CONTAGION: 0.3}
_EFFECT_SCALE = 0.05
_NO_EFFECT = 1e8


@dataclass(frozen=True)
class Ties:
    """The pairs of neighbours, and each covariate of the regions (with no value missing)."""

    pairs: Ints
    covariates: Mapping[str, Floats]


@dataclass(frozen=True)
class _Message:
    """A region's likelihood in natural parameters, with its mode and the model's own prior."""

    precision: Floats
    pull: Floats
    mode: Floats
    origin: float
    own_prior: Prior


def pooled_priors(
    study: Study, ties: Ties, workers: Workers
) -> tuple[dict[str, Prior], pd.DataFrame]:
    """Each region's prior given all the others, and the effects that they share."""
    pooled = _pooled(study)
    priors: dict[int, Prior] = {}
    for done in range(_ROUNDS):
        tasks = [priors.get(column) for column in range(len(study.regions))]
        sent = workers.map(_message, study, tasks, "Sharing between regions")
        messages = {column: message for column, message in enumerate(sent) if message}
        if len(messages) < 2:
            raise UnsuitableDataError(
                "A joint fit needs two regions with enough data.", "Fit without --joint."
            )
        field, shifts, spreads = _field(study, ties, messages, pooled)
        points = field.hyperparameters(integrate=done == _ROUNDS - 1)
        means, covariances, coefficients, deviations = field.posterior(points)
        priors = {
            column: Prior(np.array(pooled), means[i] - shifts[i], np.linalg.inv(covariances[i]))
            for i, column in enumerate(messages)
        }
    estimates = coefficients[..., None] + deviations[..., None] * special.ndtri([0.5, 0.025, 0.975])
    units = {"peak_week": study.weeks / (2 * np.pi), "log_amplitude": 1, "log_sharpness": 1}
    rows = [
        (name, feature, *(estimates[1 + i, pooled.index(place)] * unit / spreads[i]))
        for i, name in enumerate(ties.covariates)
        for (feature, unit), place in zip(units.items(), (PHASE, AMPLITUDE, SHARPNESS), strict=True)
    ]
    for i, name in enumerate(study.covariates, len(pooled) - len(study.covariates)):
        rows.append((name, "log_cases", *(estimates[0, i] / study.effect_scales[name])))
    effects = pd.DataFrame(rows, columns=["term", "feature", "effect", "effect_low", "effect_high"])
    return {study.names[column]: prior for column, prior in priors.items()}, effects


def _pooled(study: Study) -> list[int]:
    """The places of the parameters that regions share."""
    options, first = study.options, EFFECTS + len(study.calendar_effects)
    optional = [SKEW] * options.skew + [CONTAGION] * options.contagion
    return [AMPLITUDE, SHARPNESS, PHASE, *optional, *range(first, first + len(study.covariates))]


def _message(study: Study, others: Prior | None) -> _Message | None:
    pooled = np.array(_pooled(study))
    block = np.ix_(pooled, pooled)
    try:
        series = series_of(study, 0)
        model, mode = approximate(study, series, others)
        precision, prior = np.linalg.inv(mode.covariance[block]), model.prior_precision[block]
    except FAILURES:
        return None
    pull = precision @ mode.point[pooled] - prior @ model.prior_mean[pooled]
    own = Prior(pooled, series.model.prior_mean[pooled], series.model.prior_precision[block])
    message = _Message(precision - prior, pull, mode.point[pooled], series.origin, own)
    return message if np.isfinite(pull).all() else None


def _field(
    study: Study, ties: Ties, messages: Mapping[int, _Message], pooled: list[int]
) -> tuple[Field, Floats, Floats]:
    """The field, what turns each region's parameters into its values, and the covariates' units."""
    columns, sent, phase = list(messages), list(messages.values()), pooled.index(PHASE)
    # Each region counts its phase from its own start of the season; the field needs one clock.
    phases = np.array([message.mode[phase] for message in sent])
    peaks = around(phases + 2 * np.pi * np.array([m.origin % 1 for m in sent]), 2 * np.pi)
    shifts = np.zeros((len(sent), len(pooled)))
    shifts[:, phase] = peaks - phases
    precisions = np.array([message.precision for message in sent])
    pulls = np.array([m.pull for m in sent]) + np.einsum("rij,rj->ri", precisions, shifts)

    values = np.reshape([*ties.covariates.values()], (-1, len(study.regions)))[:, columns]
    spreads = values.std(axis=1)
    if not spreads.all():
        raise UnsuitableDataError(
            "A covariate is the same in all regions that can be fitted.", "Leave it out."
        )
    standard = (values - values.mean(axis=1, keepdims=True)) / spreads[:, None]
    design = np.column_stack([np.ones(len(sent)), standard.T])
    mean, precision = np.zeros((2, design.shape[1], len(pooled)))
    mean[0], precision[0] = sent[0].own_prior.mean, np.diag(sent[0].own_prior.precision)
    mean[0, phase] = np.median(peaks)
    precision[1:] = [1 if place <= PHASE else _NO_EFFECT for place in pooled]

    position = np.full(len(study.regions), -1)
    position[columns] = np.arange(len(columns))
    pairs = position[ties.pairs]
    scales = np.array([_SCALES.get(place, _EFFECT_SCALE) for place in pooled])
    field = Field(
        pairs[(pairs >= 0).all(axis=1)], design, mean, precision, scales, precisions, pulls
    )
    return field, shifts, spreads
