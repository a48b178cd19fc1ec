"""The compiled density and the sampler, against outside values."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import epirhythm as er
from epirhythm.methods.epidemics.bump import model as m
from epirhythm.methods.epidemics.bump.curve import bump
from epirhythm.methods.epidemics.bump.density import log_density
from epirhythm.methods.epidemics.bump.field import Field
from epirhythm.methods.epidemics.bump.laplace import coordinates, find_mode
from epirhythm.methods.epidemics.bump.likelihood import (
    WORK,
    information,
    log_likelihood,
    mean_draws,
)
from epirhythm.methods.epidemics.bump.variants import log_probabilities
from epirhythm.methods.posterior.diagnostics import convergence
from simulators.sweden import PERIODS


@pytest.fixture(params=["paper", "everything"])
def model(request):
    rng, full = np.random.default_rng(0), request.param == "everything"
    times = np.sort(rng.uniform(0.3, 4.6, 150))
    times = times[(times < 2) | (times > 3)]
    counts = rng.poisson(np.exp(2 - np.cos(2 * np.pi * times))).astype(float)
    columns = rng.normal(size=(2 * full, len(times)))
    offset = 2 + rng.normal(0, 0.1, len(times))
    rows = m.observations(counts, times, offset, np.roll(counts, 1), columns)
    built = m.build(*rows, 3.0, poisson=not full, skew=full, contagion=full)
    return replace(built, data=built.data._replace(weight=0.6 if full else 1.0))


def near_the_mode(model, count):
    point = find_mode(model).point
    return point + np.random.default_rng(1).normal(0, 0.2, (count, len(point))) * model.moving


def plain_means(model, x):
    rows = model.data.rows
    s = np.repeat(np.arange(model.seasons), np.diff(model.data.bounds).astype(int))
    b, amplitude, sharpness, phase = (model.yearly(x, feature) for feature in range(4))
    v = rows[m.POSITION]
    shape = m.FLOOR + (1 - m.FLOOR) * bump(2 * np.pi * v - phase[s], x[m.SKEW])
    log_mean = rows[m.OFFSET] + (1 - v) * b[s] + v * b[s + 1]
    log_mean += np.exp(amplitude[s]) * shape ** np.exp(sharpness[s])
    log_mean += x[m.EFFECTS : model.general] @ rows[m.COLUMNS :]
    caught = model.data.contagious * special.expit(x[m.CONTAGION]) * rows[m.PREVIOUS]
    return np.exp(log_mean) + caught


def test_likelihood_is_scipys(model):
    points, counts = near_the_mode(model, 3), model.data.rows[m.COUNT]
    means = np.array([plain_means(model, x) for x in points])
    size = np.exp(-2 * points[:, [m.NOISE]])
    expected = (
        stats.nbinom(size, size / (size + means)) if model.free[m.NOISE] else stats.poisson(means)
    )
    np.testing.assert_allclose(mean_draws(points, model.data), means, rtol=1e-10)
    np.testing.assert_allclose(log_probabilities(model, points), expected.logpmf(counts))
    work = np.empty((WORK, len(counts)))
    ours = [log_likelihood(x, model.data, work, x.copy()) for x in points]
    theirs = model.data.weight * expected.logpmf(counts).sum(axis=1)
    np.testing.assert_allclose(np.diff(ours), np.diff(theirs), atol=1e-6)


def test_gradient_agrees_with_finite_differences(model):
    space = coordinates(model, find_mode(model))
    z = np.random.default_rng(2).normal(size=len(space.axes))
    gradient = np.empty_like(z)

    def density(z):
        return log_density(z, model.data, model.prior_mean, model.prior_precision, space, gradient)

    differences = [(density(z + h) - density(z - h)) / 2e-5 for h in 1e-5 * np.eye(len(z))]
    density(z)
    np.testing.assert_allclose(gradient, differences, atol=1e-5)


def test_information_is_that_of_the_numerical_slopes(model):
    (x,) = near_the_mode(model, 1)
    steps = 1e-6 * np.eye(len(x))
    slopes = np.array([plain_means(model, x + h) - plain_means(model, x - h) for h in steps]) / 2e-6
    mean = plain_means(model, x)
    variance = mean + model.free[m.NOISE] * np.exp(2 * x[m.NOISE]) * mean**2
    work = np.empty((WORK, len(mean)))
    log_likelihood(x, model.data, work, x.copy())
    expected = model.data.weight * slopes / variance @ slopes.T
    np.testing.assert_allclose(information(x, model.data, work), expected, atol=1e-4, rtol=1e-6)


@pytest.mark.parametrize("name", ["paper", "standard"])
def test_posterior_agrees_with_jags(reference, name):
    stored = json.loads(
        (reference / "peers" / f"seasons_jags_{name}.json").read_text(encoding="utf-8")
    )
    panel = er.Panel(np.array(stored["counts"], dtype=float)[:, None], PERIODS, ("county",))
    result = er.seasons(panel, model=name, widen=False, season_start=6, draws=2000, method="nuts")
    draws = result._outcomes.fits["county"].draws.astype(float)
    first = {"general": 0, "skew": m.SKEW, "spread": m.SPREADS, "noise": m.NOISE}
    assert len(stored["posterior"]) == 37 + 2 * (name == "standard")
    for label, (mean, mean_error, sd, sd_error) in stored["posterior"].items():
        kind, _, index = label.rstrip("]").partition("[")
        ours = draws[..., first.get(kind, m.EFFECTS) + int(index or 1) - 1]
        both = np.stack([ours, (ours - ours.mean()) ** 2], axis=-1)
        errors = both.std(axis=(0, 1)) / np.sqrt(convergence(both)[1]) / [1, 2 * ours.std()]
        assert abs(ours.mean() - mean) < 4 * np.hypot(mean_error, errors[0]), label
        assert abs(ours.std() - sd) < 4 * np.hypot(sd_error, errors[1]), label


def test_field_conditionals_are_those_of_the_dense_normal():
    # Three regions in a row and an island, one parameter, and an intercept.
    known, seen = np.array([4.0, 1.0, 9.0, 2.0]), np.array([1.0, -1.0, 0.5, 2.0])
    field = Field(
        np.array([[0, 1], [1, 2]]),
        np.ones((4, 1)),
        np.array([[0.3]]),
        np.array([[0.25]]),
        np.ones(1),
        known[:, None, None],
        (known * seen)[:, None],
    )
    means, variances, _, _ = field.posterior(np.array([[np.log(0.5), special.logit(0.8)]]))
    laplacian = np.array([[1, -1, 0, 0], [-1, 2, -1, 0], [0, -1, 1, 0], [0, 0, 0, 0]])
    prior = 0.25 * np.linalg.inv(0.8 * laplacian + 0.2 * np.eye(4)) + 4
    for region in range(4):
        rest = np.arange(4) != region
        gain = np.linalg.solve((prior + np.diag(1 / known))[rest][:, rest], prior[region, rest])
        assert means[region, 0] == pytest.approx(0.3 + gain @ (seen[rest] - 0.3))
        assert variances[region, 0, 0] == pytest.approx(
            prior[region, region] - gain @ prior[region, rest]
        )
