"""Data that could mislead: the result must allow for it, or say so."""

from dataclasses import replace

import numpy as np
import pytest

from epirhythm.analyses.spread.analysis import spread
from epirhythm.core.panel import Panel
from simulators.towns import chain_of_towns, epidemic_towns, unlinked_towns, winter_towns

TESTS_ONLY = {"surrogates": 20, "resamples": 0, "max_lag": 4, "jobs": 1}


def warned(panel):
    return " ".join(spread(panel, **TESTS_ONLY).warnings)


def test_independent_winter_epidemics_that_come_early_or_late_are_not_associated():
    tables = [spread(winter_towns(seed=s), **TESTS_ONLY).to_frame("pairs") for s in range(6)]
    assert 0.02 < np.mean([table["p_value"] < 0.05 for table in tables]) < 0.07
    assert sum(table["associated"].any() for table in tables) <= 1


def test_a_town_whose_winter_epidemics_follow_anothers_is_still_found():
    panel = winter_towns(towns=6)
    counts = panel.counts.copy()
    counts[:, 1] = np.random.default_rng(0).poisson(np.roll(counts[:, 0], 3))
    assert spread(replace(panel, counts=counts), jobs=1).summary().startswith("Town 1 leads")


@pytest.mark.parametrize(("factor", "words"), [(0.1, "fell about 10"), (10, "rose about 10")])
def test_a_shared_shift_is_warned_of_with_its_date_and_size(factor, words):
    panel = unlinked_towns(mean=2000, autocorrelation=0)
    counts = panel.counts.copy()
    counts[6 * 26 :] *= factor
    text = warned(replace(panel, counts=counts.round()))
    assert f"Around 2006-01 the level of the typical place {words}-fold" in text


def test_large_smooth_epidemics_are_warned_of():
    assert "large, smooth epidemics" in warned(epidemic_towns(towns=6))


@pytest.mark.parametrize("null", [{"autocorrelation": 0.9}, {"cycle": "alternating"}, {"mean": 1}])
def test_ordinary_towns_get_neither_warning(null):
    assert "p-values" not in warned(unlinked_towns(**null))


def test_a_shared_spike_is_flagged_in_a_record_too_short_to_test():
    panel = unlinked_towns(towns=2, years=2, per_year=52, mean=3, autocorrelation=0)
    counts = np.random.default_rng(0).poisson(3, panel.counts.shape)
    counts[50, 0] = counts[53, 1] = 500
    result = spread(replace(panel, counts=counts))
    assert list(result.to_frame("links")["flag"]) == ["rests on one year"]
    assert "runs ahead" not in result.summary()


def test_a_short_record_gives_the_lag_as_unconfirmed():
    first = spread(chain_of_towns((2,), years=2, per_year=52)).summary().splitlines()[0]
    assert "Town 1 runs ahead of 1 place by 2 weeks" in first
    assert "not confirmed" in first


def test_the_default_range_finds_a_lag_of_four_months():
    base = unlinked_towns(towns=1, per_year=12, autocorrelation=0.3)
    x = base.counts[:, 0]
    result = spread(Panel(np.c_[x[4:], x[:-4]], base.periods[4:], ("x", "y")), jobs=1)
    assert result.to_frame("pairs").loc[0, ["lag", "ahead"]].tolist() == [4, True]


def test_the_summary_does_not_count_pairs_that_rest_on_one_year():
    panel = unlinked_towns(towns=1, per_year=52, years=8, autocorrelation=0)
    counts = np.c_[panel.counts, np.roll(panel.counts, 2)]
    counts[228:, 0] = counts[:188, 1] = np.nan
    result = spread(Panel(counts, panel.periods, ("x", "y")), jobs=1)
    pairs = result.to_frame("pairs")
    assert (pairs["q_value"] < 0.05).all()
    assert set(pairs["flag"]) == {"rests on one year"}
    assert "No pair of places is shown to move together" in result.summary()
