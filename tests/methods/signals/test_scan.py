import itertools

import numpy as np
import pytest
from scipy import stats

from epirhythm.methods.signals.noise import correlations, with_variances
from epirhythm.methods.signals.scan import best_scores, chance_of_scores, score, zones_around
from simulators.signals import known_scan, new_mexico


def test_new_mexico_has_the_published_cluster(data):
    names, counts, mean, places = new_mexico(data / "signals" / "new_mexico_brain_cancer.csv")
    zones = zones_around(places, 15)
    assert len({frozenset(zone[:size]) for zone in zones for size in range(1, 16)}) == 415
    top = known_scan(counts, mean, mean, zones).clusters(4, 4, 1, 1, np.random.default_rng(0))[0]
    assert {names[at] for at in top.regions} == {"losalamos", "santafe"}
    assert (top.start, top.stop, top.windows.cases[top.place]) == (0, 4, 43)
    assert top.windows.expected[top.place] == pytest.approx(20.66, abs=0.005)
    assert top.windows.scores()[top.place] == pytest.approx(9.18, abs=0.005)
    assert 0.002 < top.by_chance < 0.007


def test_the_score_is_a_log_likelihood_ratio():
    assert score(12, 3.0, 3.0) == pytest.approx(np.diff(stats.poisson.logpmf(12, [3, 12]))[0])
    logs = [stats.nbinom.logpmf(12, 2, 2 / (2 + mean)) for mean in (3, 12)]
    assert score(12, 3.0, 3 + 9 / 2) == pytest.approx(logs[1] - logs[0])


@pytest.mark.parametrize(("mean", "size"), [(0.3, 1e7), (4, 2), (900, 5)])
def test_replicates_of_one_count_have_its_distribution(mean, size):
    cell, law = np.full((1, 1), float(mean)), stats.nbinom(size, size / (size + mean))
    variance = cell + cell**2 / size
    found = best_scores(cell, variance, np.zeros((1, 1), int), 40_000, 0, np.random.default_rng(1))
    for count in law.isf([0.2, 0.01]) + 1:
        share = np.mean(found >= score(count, mean, variance.item()) - 1e-9)
        assert share == pytest.approx(law.sf(count - 1), rel=0.25)


def test_replicates_match_a_search_of_every_window():
    rng = np.random.default_rng(2)
    mean, places = rng.uniform(0.2, 6, (3, 7)), rng.random((7, 2))
    places[4] = np.nan
    zones, variance = zones_around(places, 3), mean + mean**2 / 4
    counts, best = rng.negative_binomial(4, 4 / (4 + mean), (6000, 3, 7)), np.zeros(6000)
    for zone, size, length in itertools.product(zones, (1, 2, 3), (1, 2, 3)):
        regions = [at for at in zone[:size] if at >= 0]
        c, b, v = (x[..., :length, regions].sum(axis=(-2, -1)) for x in (counts, mean, variance))
        best = np.maximum(best, score(c, b, v) * (c > b))
    found = best_scores(mean, variance, zones, 6000, 0, rng)
    assert stats.ks_2samp(found.round(6), best.round(6)).pvalue > 0.01
    assert chance_of_scores(mean, variance, zones, 1.0, 0.01, rng) is None


def test_variances_and_correlations_are_recovered_despite_an_outbreak():
    rng = np.random.default_rng(3)
    mean = np.broadcast_to(rng.uniform(5, 50, 60), (240, 60))
    lasting = np.repeat(rng.gamma(10, 0.1, (2, 60)), 120, axis=0)
    for noise, together in ((rng.gamma(10, 0.1, mean.shape), 0), (lasting, 1)):
        counts = rng.poisson(mean * noise).astype(float)
        counts[100:104, 0] = 3000
        usual = with_variances(counts, mean, np.ones(240, bool))
        assert np.mean((usual.variance - mean) / mean**2) == pytest.approx(0.1, rel=0.2)
        assert not usual.ordinary[100:104, 0].any()
        found = correlations(counts, usual, np.arange(60)[:, None], 4)
        assert found[-1, 0] == pytest.approx(together, abs=0.1)
