import numpy as np
import pytest
from scipy import stats

from epirhythm.methods.rates.intervals import uncertain_rate
from epirhythm.methods.rates.suppressed import estimate_suppressed


def under_five(counts):
    small = counts < 5
    return estimate_suppressed(np.where(small, 0, counts), np.where(small, 4, counts), small)


def test_steady_counts_give_the_truncated_poisson_mean():
    counts = np.random.default_rng(0).poisson(6, (1000, 1)).astype(float)
    expected = stats.poisson(6).expect(lb=0, ub=4, conditional=True)
    assert under_five(counts).mean[0] / (counts < 5).sum() == pytest.approx(expected, rel=0.04)


def test_regions_do_not_affect_each_other():
    counts = np.random.default_rng(0).poisson([2, 6, 90], (100, 3)).astype(float)
    counts[10:20, 1] = np.nan
    found = under_five(counts)
    assert found.mean[1] == pytest.approx(under_five(counts[:, 1:2]).mean[0])
    assert (found.mean[2], found.variance[2]) == (0, 0)


@pytest.mark.parametrize(("mean", "height"), [(3, 2.2), (10, 2.2), (3, 7)])
def test_intervals_cover(mean, height):
    rng = np.random.default_rng(1)
    season = np.exp(height * np.cos(np.pi * np.arange(156) / 52) ** 4)[:, None]
    means = mean * season / season.mean() * rng.gamma(4, 1 / 4, (156, 60))
    counts = rng.poisson(means).astype(float)
    hidden, known = under_five(counts), (counts * (counts >= 5)).sum(axis=0)
    _, low, high = uncertain_rate(
        known + hidden.mean, hidden.variance, known, known + hidden.most, np.full(60, 1e5)
    )
    assert ((low <= means.sum(axis=0)) & (means.sum(axis=0) <= high)).mean() >= 0.9
    assert (high - low).mean() < 0.6 * hidden.most.mean() + 4 * known.mean() ** 0.5
