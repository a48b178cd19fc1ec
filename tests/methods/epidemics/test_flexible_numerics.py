"""The flexible model's algebra, against dense matrices, SciPy and finite differences."""

import numpy as np
import pytest
from scipy import integrate, stats

from epirhythm.methods.epidemics.bump.curve import high_season, shape_with
from epirhythm.methods.epidemics.flexible.counts import Counts, deviance, log_probability
from epirhythm.methods.epidemics.flexible.fit import find_mode
from epirhythm.methods.epidemics.flexible.model import Model, harmonic_columns
from epirhythm.methods.epidemics.landmarks import rises, summits
from epirhythm.methods.epidemics.typical_season import timing_shift, typical_value

SIZE = 70
SETTINGS = np.array([-2.0, 0.9, -0.4, -1.5, -0.5, -1.0, 1.5])


@pytest.fixture(scope="module")
def mode():
    rng, times = np.random.default_rng(0), np.arange(SIZE) / 26
    counts = rng.poisson(8 * np.exp(np.sin(2 * np.pi * times))).astype(float)
    seen, hidden = rng.random(SIZE) > 0.1, counts < 4
    data = Counts(
        counts * seen * ~hidden, np.where(hidden, 3, counts) * seen, seen, np.full(SIZE, 2.0)
    )
    trust, unrest = rng.uniform(0.5, 1, SIZE), rng.uniform(1, 3, SIZE - 3)
    model = Model(data, 26, 3, harmonic_columns(times, 3), trust, unrest, False)
    return find_mode(model, np.zeros(SIZE), SETTINGS)


def dense_prior(prior):
    """The precision of the departure and the coefficients, built from its definition."""
    unit = np.eye(SIZE)
    shocks = np.array([np.convolve(row, prior.taps, "valid") for row in unit]).T
    rows = np.vstack([unit[:1], np.diff(unit[:3], axis=0), shocks])
    precision = np.diag(np.append(np.zeros(SIZE), prior.coefficients))
    precision[:SIZE, :SIZE] = rows.T @ (np.r_[1e-2, 1e4, 1e4, prior.shocks][:, None] * rows)
    return precision


def test_the_banded_posterior_is_the_dense_one(mode):
    normal = mode[1]
    design = np.hstack([np.eye(SIZE), normal.columns])
    covariance = np.linalg.inv(dense_prior(normal.prior) + design.T * normal.weights @ design)
    curve = design @ covariance @ design.T
    np.testing.assert_allclose(normal.curve, curve @ (normal.weights * normal.values), atol=1e-7)
    np.testing.assert_allclose(normal.variances, np.diag(curve), rtol=1e-6)
    np.testing.assert_allclose(normal.coefficient_variances, np.diag(covariance)[SIZE:], rtol=1e-6)
    drawn = normal.deviations(20_000, np.ones(6), np.random.default_rng(0))[0]
    np.testing.assert_allclose(np.cov(drawn), curve, atol=0.04 * curve.max())


def test_the_evidence_changes_as_the_dense_normal_density_does(mode):
    ours, theirs = [], []
    for change in (0, 0.3 * np.array([1, -1, 1, 0, 0, 1, -1])):
        normal = mode[0].normal(SETTINGS + change)
        seen = normal.weights > 0
        design = np.hstack([np.eye(SIZE), normal.columns])[seen]
        covariance = design @ np.linalg.solve(dense_prior(normal.prior), design.T)
        covariance += np.diag(1 / normal.weights[seen])
        theirs.append(stats.multivariate_normal(cov=covariance).logpdf(normal.values[seen]))
        ours.append(normal.log_evidence)
    assert np.diff(ours) == pytest.approx(np.diff(theirs), abs=1e-5)


def test_the_gradient_agrees_with_finite_differences(mode):
    cost, at = mode[0].cost, SETTINGS + 0.1
    differences = [(cost(at + h)[0] - cost(at - h)[0]) / 2e-4 for h in 1e-4 * np.eye(len(at))]
    np.testing.assert_allclose(cost(at)[1], differences, atol=1e-4)


def test_counts_and_ranges_are_scipys_negative_binomial():
    mean, a, b = np.array([0.2, 3.0, 40.0]), 1.5, 0.04
    chance = 1 / (a + b * mean)
    known = stats.nbinom(mean * chance / (1 - chance), chance)
    for count in (0.0, 4.0, 900.0):
        logs = log_probability(np.full(3, count), mean, a, b)[0]
        np.testing.assert_allclose(logs, known.logpmf(count), atol=1e-8)
    ranged = Counts(np.ones(3), np.full(3, 4.0), np.ones(3, dtype=bool), np.zeros(3))
    values = np.arange(1, 5)[:, None]
    inside = known.pmf(values).sum(axis=0)
    np.testing.assert_allclose(ranged.log_likelihood(mean, a, b)[0], np.log(inside))
    np.testing.assert_allclose(
        ranged.expected(mean, a, b)[0], (values * known.pmf(values)).sum(axis=0) / inside
    )
    lost = integrate.quad(lambda m: 2 * (9 - m) / (a * m + b * m**2), 3, 9)[0]
    assert deviance(np.array(9.0), np.array(3.0), a, b) == pytest.approx(lost)


def test_a_parabolas_summit_and_a_lasting_rise():
    rows = np.arange(9)
    assert summits(-((rows[:, None] - [3.3, 20]) ** 2), rows) == pytest.approx([3.3, 8])
    curves = np.array([[0.0, 3, 0, 0, 4, 4, 4, 0, 9], [5, 5, 5, 5, 5, 5, 5, 5, 9]]).T.copy()
    found = np.empty(2)
    rises(curves, np.full(2, 2.0), np.full(2, 8.0), 3, found)
    np.testing.assert_array_equal(found, [3.5, np.nan])


def test_the_papers_shape_is_found_from_its_half_height_span():
    amplitude, sharpness = np.array([0.8, 4.0]), np.array([3.0, 0.7])
    found = shape_with(amplitude, *high_season(amplitude, sharpness, 0.4, half_height=True))
    np.testing.assert_allclose(found, [sharpness, [0.4, 0.4]])


def typical_intervals(samples, rng):
    drawn = np.array([typical_value(np.tile(one[:, None], 400), 4, rng) for one in samples])
    np.testing.assert_allclose(drawn[:, 0], stats.trim_mean(samples, 0.2, axis=1))
    return np.quantile(drawn, [0.025, 0.975], axis=1)


@pytest.mark.parametrize(("spread", "freedom"), [(0.5, 1000), (3, 1000), (2, 4)])
def test_the_typical_value_covers_and_narrows_with_each_season(spread, freedom):
    rng, widths = np.random.default_rng(0), []
    samples = spread * rng.standard_t(freedom, (400, 20))
    for seasons in (2, 3, 4, 5, 6, 9, 10, 15, 20):
        low, high = typical_intervals(samples[:, :seasons], rng)
        assert 0.905 <= np.mean((low < 0) & (high > 0)) <= 0.985
        widths.append(np.mean(high - low))
    assert (np.diff(widths) < 0).all()


def test_one_wild_season_does_not_decide_the_typical_interval():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((50, 10))
    plain, wild = (
        np.ptp(typical_intervals(samples + np.eye(10)[0] * by, rng), 0) for by in (0, 100)
    )
    assert np.median(wild / plain) < 2


def test_shifts_in_timing_are_rare_by_chance():
    rng = np.random.default_rng(0)
    assert sum(bool(timing_shift(rng.normal(0, 0.1, 15), rng)) for _ in range(200)) <= 6
    assert timing_shift(np.repeat([0.5, 0.3], [7, 8]) + rng.normal(0, 0.02, 15), rng).season == 7
