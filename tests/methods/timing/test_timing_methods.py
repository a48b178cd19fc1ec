"""The numerics of timing, against values known by construction or from SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from epirhythm.core.seasons import Season
from epirhythm.methods.timing.gradients import flat_km, slopes, sweep
from epirhythm.methods.timing.habit import carry_over, habits
from epirhythm.methods.timing.shifts import leads

AHEAD = np.array([-9.0, -2.5, 0, 1.25, 7])


def waves(ahead, length=52, seasons=6, sharpness=3):
    time = np.arange(seasons * length) + np.reshape(ahead, (-1, 1))
    return 100 * np.exp(-sharpness * (1 + np.cos(2 * np.pi * time / length)))


def timed(series, length=52):
    """The waves are lowest at multiples of `length`."""
    firsts = range(0, series.shape[1], length)
    epidemics = [Season("", 0, first, first + length, True, True) for first in firsts]
    return leads(series, epidemics, length, np.ones((len(series), len(epidemics)), bool))


@pytest.mark.parametrize("sharpness", [0.3, 3, 20])
def test_a_shift_is_recovered_whatever_the_size_and_baseline(sharpness):
    series = waves(AHEAD, sharpness=sharpness) * np.c_[[1, 50, 3, 9, 2]] + np.c_[[0, 9, 800, 0, 40]]
    assert np.nanmedian(timed(series)[0], axis=1) == pytest.approx(AHEAD, abs=0.1)


def test_months_give_a_fraction_of_a_month():
    found = timed(waves(AHEAD / 4, length=12, sharpness=1.5), 12)[0]
    assert np.nanmedian(found, axis=1) == pytest.approx(AHEAD / 4, abs=0.05)


def test_an_epidemic_that_was_mostly_unobserved_is_not_timed():
    series = waves(AHEAD)
    series[1, 116:146] = np.nan
    found, _ = timed(series)
    assert np.argwhere(np.isnan(found)).tolist() == [[1, 2]]
    assert np.nanmean(found, axis=1) == pytest.approx(AHEAD, abs=0.2)


def test_half_a_year_apart_is_neither_early_nor_late():
    found, beyond = timed(waves([0, 1, -1, 0, 26], sharpness=0.5))
    assert np.isnan(found[4]).all()
    assert beyond.any(axis=1).tolist() == [False] * 4 + [True]


def test_with_few_regions_the_test_is_students():
    table = np.array([[1, 4, 0, 3, -1, 5], [2, -3, 1, -2, 3, -1.5]])
    found, expected = habits(table, np.ones(2)), stats.ttest_1samp(table, 0, axis=1)
    assert found.p_value == pytest.approx(expected.pvalue)
    assert found.mean + found.margin == pytest.approx(expected.confidence_interval().high)


@pytest.mark.parametrize("carried", [0, 0.4])
def test_the_level_holds_with_unequal_variances_and_carry_over(carried):
    rng = np.random.default_rng(0)
    noise = lfilter([1], [1, -carried], rng.normal(size=(4000, 32)))[:, 20:]
    table = noise * rng.lognormal(0, 0.5, (4000, 1))
    assert 0.035 < np.mean(habits(table, rng.lognormal(size=4000)).p_value < 0.05) < 0.065
    assert (carry_over(table) > 2) == bool(carried)


def test_a_degree_is_111_km_also_across_the_date_line():
    km = flat_km(np.array([[179.5, 0], [-179.5, 0], [180, 0.5], [180, -0.5]]))
    assert km == pytest.approx(55.6 * np.array([[-1, 0], [1, 0], [0, 1], [0, -1]]), abs=0.01)


def test_a_plane_gives_its_speed_and_bearing_and_a_line_its_own():
    rng = np.random.default_rng(0)
    km, noise = rng.uniform(0, 500, (30, 2)), rng.normal(0, 0.02, (30, 8))
    found = sweep(noise + np.c_[km @ [3, 4]] / 250, np.ones(30), km)
    assert found.speed[0] == pytest.approx(50, rel=0.01)
    assert found.bearing[0] == pytest.approx(216.87, abs=0.3)
    line = sweep(noise - km[:, :1] / 20, np.ones(30), km * [1, 0])
    assert (line.speed[0], line.bearing[0]) == pytest.approx((20, 90), rel=0.01)
    assert sweep(noise, np.ones(30), km * 0) is None


def test_lasting_differences_count_only_where_there_are_some():
    rng = np.random.default_rng(1)
    km, noise = rng.uniform(0, 1000, (150, 2)), rng.normal(size=(150, 40))
    plain = np.linalg.inv(np.cov(km.T) * 149).diagonal()
    for lasting in (0, 1):
        table = noise + lasting * stats.zscore(rng.normal(size=(150, 1)))
        found = slopes(table, np.full(150, 40**-0.5), km, km).covariance.diagonal()
        assert found / plain == pytest.approx([lasting + 1 / 40] * 2, rel=0.4)


def test_alike_neighbours_make_few_sweeps_where_least_squares_finds_many():
    rng = np.random.default_rng(0)
    ours, plain = [], []
    for _ in range(100):
        km = rng.uniform(0, 1000, (30, 2))
        table = np.linalg.cholesky(np.exp(-cdist(km, km) / 300)) @ rng.normal(size=(30, 11))
        table = table[:, :1] + table[:, 1:]
        ours.append(slopes(table, np.ones(30), km, km).p_value)
        plain.append(stats.linregress(km[:, 0], table.mean(axis=1)).pvalue)
    assert np.mean(np.less(ours, 0.05)) <= 0.08 < 0.3 < np.mean(np.less(plain, 0.05))
