"""Forecasts, their score and their baseline."""

import numpy as np
import pytest
from scipy import signal, stats

from epirhythm.methods.holidays import learn_holidays
from epirhythm.methods.outlook.forecast import Forecaster
from epirhythm.methods.outlook.running import fading_sum
from epirhythm.methods.outlook.scores import LEVELS, flat_steps, interval_score
from simulators.weekly import weekly_counts


def forecaster(counts, periods, whole):
    holidays = learn_holidays(np.nansum(counts, axis=1), periods, 4)
    return Forecaster(counts, periods, holidays, 4, whole)


def test_the_score_is_the_papers_sum_over_intervals():
    """Bracher and others (2021), equation 1, with the median and eleven intervals."""
    quantiles = stats.norm.ppf(LEVELS, 10, 3)
    for truth in (1.0, 9.0, 30.0):
        total = abs(truth - 10) / 2
        for level, low, high in zip(LEVELS[:11], quantiles, quantiles[::-1], strict=False):
            total += level * (high - low) + max(low - truth, 0) + max(truth - high, 0)
        assert interval_score(quantiles, np.array(truth)) == pytest.approx(total / 11.5)


def test_the_baseline_adds_up_symmetric_changes():
    steps = flat_steps(np.arange(30.0)[:, None] * 3, 4)[0]
    for ahead in (1, 2, 3, 4):
        expected = 3 * (2 * stats.binom.ppf(LEVELS - 1e-9, ahead, 0.5) - ahead)
        np.testing.assert_array_equal(steps[ahead - 1], expected)


def test_fading_sums(rng):
    values = rng.normal(size=(200, 3))
    expected = signal.lfilter([1], [1, -(0.5 ** (1 / 7))], values, axis=0)
    np.testing.assert_allclose(fading_sum(values, 7), expected, atol=1e-12)


@pytest.mark.parametrize("mean", [0.3, 5, 300])
def test_forecasts_come_near_the_best_possible(rng, mean):
    made = weekly_counts(rng, years=7, mean=mean)
    counts = made.panel.counts
    found = forecaster(counts, made.panel.periods, True).quantiles(2, 106)[:-2]
    truth, size = counts[-104:], made.extra**-2
    best = stats.nbinom.ppf(LEVELS, size, size / (size + made.means[-104:, :, None]))
    ours, least = (interval_score(np.log1p(q), np.log1p(truth)).mean() for q in (found, best))
    assert ours < 1.2 * least
    assert 0.92 < ((found[..., 1] <= truth) & (truth <= found[..., -2])).mean() < 0.998
    assert (np.diff(found) >= 0).all()


def test_the_back_test_sees_no_later_data(rng):
    panel = weekly_counts(rng, years=5, regions=5).panel
    counts = np.where(rng.random(panel.counts.shape) < 0.03, np.nan, panel.counts)
    whole = forecaster(counts, panel.periods, False)
    for back in (1, 27, 140):
        then = forecaster(counts[:-back], panel.periods[:-back], False)
        for ahead in (1, 4):
            np.testing.assert_allclose(
                whole.quantiles(ahead, back + 1)[0], then.quantiles(ahead, 1)[0], rtol=1e-7
            )


def test_the_order_of_regions_does_not_matter(rng):
    panel = weekly_counts(rng, years=3, regions=4).panel
    one, other = (
        forecaster(panel.counts[:, ::step], panel.periods, False).quantiles(3, 1)[:, ::step]
        for step in (1, -1)
    )
    np.testing.assert_allclose(one, other, rtol=1e-7)
