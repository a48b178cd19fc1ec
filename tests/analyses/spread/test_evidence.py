"""False positives, power and coverage on simulated towns."""

from dataclasses import replace

import numpy as np
import pytest

from epirhythm.analyses.spread.analysis import spread
from epirhythm.core.calendars import calendar_named
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from simulators.towns import KM_A_STEP, chain_of_towns, unlinked_towns

QUICK = {"surrogates": 50, "resamples": 40, "window": 0, "jobs": 1}


def with_counts(panel, counts):
    return replace(panel, counts=counts)


def test_the_threshold_alone_passes_towns_that_only_share_a_season():
    pairs = spread(unlinked_towns(autocorrelation=0), **QUICK).to_frame("pairs")
    assert pairs["strong"].mean() > 0.5
    assert not pairs["associated"].any()


def test_weekdays_and_month_lengths_are_not_association():
    rng = np.random.default_rng(0)
    days = Periods.starting(calendar_named("day"), "2015-01-05", 1100)
    months = Periods.starting(calendar_named("month"), "2001-01-01", 180)
    weekend = np.where(np.arange(1100) % 7 > 4, 0.2, 1)
    for periods, mean in ((days, 20 * weekend), (months, 1e5 * months.lengths)):
        counts = rng.poisson(mean[:, None], (len(periods), 20))
        panel = Panel(counts, periods, tuple(map(str, range(20))))
        pairs = spread(panel, max_lag=3, **QUICK).to_frame("pairs")
        assert (pairs["p_value"] < 0.05).mean() < 0.1
    assert not pairs["strong"].any()


def test_small_p_values_resolve_far_below_one_over_the_copies():
    p = spread(chain_of_towns(), **QUICK).to_frame("pairs")["p_value"]
    assert p.min() < 1e-9
    assert p.nunique() > 15


@pytest.mark.parametrize("width", [1, 3])
def test_one_shared_spike_does_not_make_a_link_look_certain(width):
    panel = unlinked_towns(towns=2, mean=3)
    counts = panel.counts.copy()
    counts[100 : 100 + width, 0] += 500
    counts[102 : 102 + width, 1] += 700
    result = spread(with_counts(panel, counts), max_lag=6, jobs=1)
    row = result.to_frame("links").iloc[0]
    assert (row["lag"], row["flag"], row["associated"]) == (2, "rests on one year", False)
    assert row["h"] > 0.95
    assert row["h_low"] < 0.7
    assert row["p_value"] > 0.01
    assert result.summary().startswith("No place is shown to lead")
    assert "one single year" in " ".join(result.warnings)


def test_shared_weather_is_association_but_no_lead():
    leaders = 0
    for seed in range(10):
        panel = unlinked_towns(towns=10, shared=0.7, autocorrelation=0.8, mean=200, seed=seed)
        # Thinning gives the towns different spectra, which a one-sided filter would turn into lags.
        shares = np.geomspace(0.01, 1, 10)
        counts = np.random.default_rng(seed).binomial(panel.counts.astype(int), shares)
        result = spread(with_counts(panel, counts), **QUICK)
        assert (result.to_frame("pairs")["q_value"] < 0.05).mean() > 0.5
        leaders += result.to_frame()["leader"].any()
    assert leaders <= 1


@pytest.mark.parametrize("saturating", [False, True])
def test_a_chain_gives_back_its_source_lags_and_speed(saturating):
    lags = np.array([2, 1, 3, 2])
    found, named, covered = [], [], []
    for seed in range(20):
        result = spread(
            chain_of_towns(lags, saturating=saturating, seed=seed), **QUICK | {"surrogates": 20}
        )
        steps = result.to_frame("pairs").iloc[[0, 5, 10, 15]]
        first = result.to_frame().iloc[0]
        found.append(first["region"] == "Town 1" and (abs(steps["lag"] - lags) <= 1).all())
        named.append(result.summary().startswith("Town 1 leads"))
        covered += list((steps["lag_low"] <= lags) & (steps["lag_high"] >= lags))
    assert np.mean(found) >= 0.9
    assert np.mean(named) >= 0.9
    assert np.mean(covered) >= 0.9


def test_speed_covers_the_truth_and_needs_lags_that_grow_with_distance():
    panel = chain_of_towns((1, 1, 2, 1, 1))
    row = spread(panel, **QUICK).to_frame("speeds").iloc[0]
    assert row["km_per_week_low"] < KM_A_STEP / 2 < row["km_per_week_high"]
    assert row["km_per_week"] == pytest.approx(KM_A_STEP / 2, rel=0.2)
    shuffled = dict(zip(panel.regions, [0, 2, 1, 3, 1.5, 1.2], strict=True))
    moved = replace(panel, attributes={**panel.attributes, "longitude": shuffled})
    row = spread(moved, **QUICK).to_frame("speeds").iloc[0]
    assert row["flag"] == "lag does not grow with distance"
    assert np.isnan(row["km_per_week"])


def test_windows_show_a_change_of_leader():
    panel = chain_of_towns((2, 2), years=16)
    counts = np.vstack([panel.counts[:208], panel.counts[208:, ::-1]])
    windows = spread(with_counts(panel, counts), **QUICK | {"window": 5}).to_frame("rank_windows")
    first = windows[windows["rank"] == 1]["region"]
    assert (first.iloc[0], first.iloc[-1]) == ("Town 1", "Town 3")
