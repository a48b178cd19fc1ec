"""The test of one value a season."""

import numpy as np
import pytest
from scipy.signal import lfilter

from epirhythm.methods.drivers.by_season import season_link


def test_without_shared_autocorrelation_it_is_the_regression_beyond_trend():
    """R: confint(lm(y ~ x + seq_along(x))). One series persists and the other alternates."""
    x = np.array([0.3, 1.2, 0.9, -0.8, -1.1, -0.2, 0.7, 1.5, 0.1, -0.9, -1.4, 0.4])
    y = np.array([1.0, -0.9, 1.9, -0.7, 0.8, -0.4, 0.1, 1.6, -1.5, 0.6, 0.5, 0.3])
    link = season_link(x[:, None], y[:, None])
    assert [link.slope, link.low, link.high] == pytest.approx([0.1654261, -0.6670672, 0.9979194])


def test_copies_of_a_region_add_no_evidence_and_trends_no_link(rng):
    x, y = rng.normal(size=(2, 20, 1))
    trend = np.arange(20)[:, None] * np.arange(6)
    assert season_link(x + trend, y - trend).p_value == pytest.approx(season_link(x, y).p_value)


def test_nine_seasons_or_a_constant_driver_give_nothing(rng):
    x, y = rng.normal(size=(2, 12, 2))
    assert season_link(np.ones_like(x), y) is None
    y[:3] = np.nan
    assert season_link(x, y) is None


@pytest.mark.parametrize("seasons", [10, 40])
def test_persistent_seasons_give_few_false_links(rng, seasons):
    pairs = lfilter([1], [1, -0.7], rng.normal(size=(400, 2, seasons + 20, 1)), axis=2)[:, :, 20:]
    assert np.mean([season_link(x, y).p_value < 0.05 for x, y in pairs]) < 0.09
