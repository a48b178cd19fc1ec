"""h and the detail of a pair, against R, `numpy.polyfit` and what must not change them."""

import json
from functools import partial

import numpy as np
import pytest

from epirhythm.core.errors import InputError
from epirhythm.core.workers.parallel import parallel_results
from epirhythm.methods.spatial.estimators import Kernel, Piecewise, Polynomial
from epirhythm.methods.spatial.pair import aligned, bonferroni_threshold, coefficients, lag_curve
from epirhythm.methods.spatial.resampling import Reweighting
from epirhythm.methods.spatial.scan import best_lags, overlap
from epirhythm.methods.spatial.years import Years
from simulators.towns import chain_of_towns

ONE_CORE = partial(parallel_results, jobs=1)
ESTIMATORS = [Polynomial(), Piecewise(), Kernel()]


@pytest.fixture(scope="module")
def from_r(reference):
    return json.loads((reference / "peers" / "spread_pair.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def pair(from_r):
    return np.array([from_r["source"], from_r["target"]], float)


def h_at(pair, lag, estimator):
    return lag_curve(pair, abs(lag), estimator).query("lag == @lag").iloc[0]


def h_of(y, fitted):
    return np.sqrt(1 - ((y - fitted) ** 2).sum() / ((y - y.mean()) ** 2).sum())


def by_polyfit(x, y):
    curve = np.polynomial.Polynomial.fit(x, y, min(3, len(np.unique(x)) - 1))
    return h_of(y, curve(x))


@pytest.mark.parametrize("degree", range(1, 7))
def test_polynomials_match_r(pair, from_r, degree):
    found = h_at(pair, 3, Polynomial(degree))
    assert found["h"] == pytest.approx(from_r["polynomial"][degree - 1], abs=1e-10)
    assert found["r"] == pytest.approx(from_r["r"], abs=1e-10)


def test_smoothers_match_r(pair, from_r):
    assert h_at(pair, 3, Piecewise())["h"] == pytest.approx(from_r["piecewise"], abs=1e-10)
    # R evaluates the kernel at every point, and we at 32 nodes.
    assert h_at(pair, 3, Kernel())["h"] == pytest.approx(from_r["kernel"], abs=2e-3)
    assert h_at(pair, 3, Kernel())["r"] == pytest.approx(from_r["r"], abs=1e-10)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_drawn_curve_is_the_one_behind_h(pair, estimator):
    x, y = aligned(pair, 3)
    assert h_of(y, estimator.fitted(x, y)) == pytest.approx(h_at(pair, 3, estimator)["h"])


def test_coefficients_and_their_tests_match_r(pair, from_r):
    table = coefficients(*aligned(pair, 3), degree=3, memory=13)
    for column in ("estimate", "standard_error", "p_value", "robust_standard_error"):
        np.testing.assert_allclose(table[column], from_r[column], rtol=1e-7)


def test_bonferroni_threshold_matches_r_and_white_noise(from_r):
    assert bonferroni_threshold(300, 74340) == pytest.approx(from_r["bonferroni"])
    noise = np.random.default_rng(0).normal(size=(200, 50))
    h = best_lags(noise, 0, Polynomial(), ONE_CORE).h
    assert (h > bonferroni_threshold(50, 1, level=0.05)).mean() == pytest.approx(0.05, abs=0.005)
    with pytest.raises(InputError, match="no threshold"):
        bonferroni_threshold(4, 1)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_h_ignores_units(pair, estimator):
    scaled = pair * [[1e-4], [1e5]] + [[0], [7]]
    assert h_at(scaled, 3, estimator)["h"] == pytest.approx(h_at(pair, 3, estimator)["h"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_bend_shows_in_h_and_not_in_r(estimator):
    x = np.random.default_rng(1).uniform(0, 100, 400)
    found = h_at(np.array([x, (x - 50) ** 2]), 0, estimator)
    assert found["h"] > 0.9
    assert abs(found["r"]) < 0.15


def test_sparse_spiky_and_gappy_series_match_polyfit_on_shared_periods():
    rng = np.random.default_rng(2)
    series = rng.poisson([[0.2], [0.05], [3], [3], [40], [1]], (6, 200)).astype(float)
    series[0] = np.minimum(series[0], 2)
    series[2, -2], series[3, 90] = 5000, 800
    gappy = np.where(rng.random(series.shape) < 0.2, np.nan, series)
    for values in (series, gappy):
        for i, j in np.argwhere(~np.eye(6, dtype=bool)):
            curve = lag_curve(values[[i, j]], 3, Polynomial())["h"][:7]
            expected = [by_polyfit(*aligned(values[[i, j]], lag)) for lag in range(-3, 4)]
            np.testing.assert_allclose(curve, expected, atol=1e-7)


def test_a_window_equals_a_fit_on_its_periods_alone():
    series = chain_of_towns().counts.T.copy()
    series[1, 40:60] = np.nan
    years = Years(np.r_[0, 13:313:26, 312])
    twice = np.zeros((1, len(years)))
    twice[0, [1, 2, 5]] = 1, 2, 1
    work = Reweighting(series, years, Polynomial(), 4, 0.55, twice, years.windows(0))
    lag, h = work._search(slice(0, 5), slice(0, 5))
    weight = np.repeat(twice[0], np.diff(years.edges)).astype(int)
    for i, j in [(0, 1), (1, 0), (2, 4)]:
        curve = []
        for step in range(-4, 5):
            early, late = overlap(series.shape[1], step)
            both = np.repeat([series[i, early], series[j, late]], weight[early], axis=1)
            curve.append(by_polyfit(*aligned(both, 0)))
        assert lag[0, i, j] == np.argmax(curve) - 4
        assert h[0, i, j] == pytest.approx(max(curve), abs=1e-5)


def test_a_stub_of_a_year_joins_its_neighbour():
    years = Years.from_starts(np.array([0, 10, 36, 62, 88]), 26, np.zeros(100, bool))
    assert years.edges.tolist() == [0, 36, 62, 100]
