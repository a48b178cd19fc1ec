"""Panels on which timing makes no sense, or not across all their regions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.spread.timing import Timing
from epirhythm.core.panel import Panel
from epirhythm.methods.significance import q_values
from simulators.sweeps import seasonless_regions, timed_regions
from simulators.towns import chain_of_towns

QUICK = {"surrogates": 0, "resamples": 0, "max_lag": 1, "jobs": 1}


def timing_of(panel):
    return er.spread(panel, **QUICK).to_frame("timing").set_index("region").loc[list(panel.regions)]


def naming(panels):
    found = (Timing(panel, grouped=False).habits.p_value for panel in panels)
    return np.mean([(q_values(p) < 0.05).any() for p in found])


def test_no_season_means_no_timing(reference):
    result = er.spread(er.read(reference / "faults" / "flat_noise.csv"), **QUICK)
    assert "There is no clear season, so there is no timing" in result.summary()
    tested = er.spread(result.panel, **QUICK | {"surrogates": 20}).summary()
    assert "any shared season" in tested
    assert "the shared season" not in tested
    table = result.to_frame("timing")
    assert set(table["flag"]) == {"no clear season"}
    assert table["weeks_ahead"].isna().all()


def test_trends_and_red_noise_make_no_early_place():
    kinds = [{"own_growth": 0.15}, {"growth": 0.15, "memory": 13, "shared": 0.7}]
    panels = (seasonless_regions(step="month", seed=s, **how) for s in range(15) for how in kinds)
    assert naming(panels) <= 0.05


def test_growth_does_not_make_a_mild_season_late():
    panel = seasonless_regions(step="month", regions=4)
    time = panel.periods.middles[:, None] - 2006
    counts = 1000 * np.exp(0.3 * np.cos(2 * np.pi * time) + time * [0.2, 0, 0, -0.2])
    counts = np.random.default_rng(0).poisson(counts * panel.periods.lengths[:, None] * 100)
    assert timing_of(replace(panel, counts=counts))["weeks_ahead"].abs().max() < 0.3


def test_a_regions_own_noise_does_not_steady_its_lead():
    panels = (seasonless_regions(regions=5, years=8, season=0.3, seed=seed) for seed in range(20))
    p = np.array([Timing(panel, grouped=False).habits.p_value for panel in panels])
    assert np.isfinite(p).mean() > 0.9
    assert np.mean(p < 0.05) <= 0.08


def test_a_large_region_without_a_season_does_not_hide_the_others():
    panel = timed_regions(regions=6, seasons=10, step="month", ahead=8).panel
    counts = panel.counts.copy()
    counts[:, 5] = 1000 * seasonless_regions(step="month", own_growth=0.1).counts[:, 0]
    table = timing_of(replace(panel, counts=counts))
    assert table["flag"].tolist() == [""] * 5 + ["no clear season"]
    assert table["early"].tolist() == [True] + [False] * 5


def test_hemispheres_are_timed_apart(reference):
    result = er.spread(er.read(reference / "faults" / "hemispheres.csv"), **QUICK)
    assert result.summary().startswith(
        "The places form two groups whose seasons are about half a year apart, so neither is ahead "
        "and each is timed by itself: first N1 and N2, highest in February; second S1 and S2, "
        "highest in August."
    )
    assert "cannot say" not in result.summary()
    table = result.to_frame("timing").set_index("region").loc[["N1", "N2", "S1", "S2"]]
    assert table["timed_group"].tolist() == [1, 1, 2, 2]
    # The phases of their yearly Fourier terms differ by 0.66 weeks in each pair.
    assert table["weeks_ahead"].tolist() == pytest.approx([0.33, -0.33] * 2, abs=0.05)


@pytest.mark.parametrize(("south", "width"), [(5, 11), (3, 11), (3, 4)])
def test_an_early_place_is_found_within_its_own_half_of_the_year(south, width):
    """The total has no season, one, and two."""
    ahead = 26.0 * (np.arange(10) < south)
    ahead[[0, -1]] += 7
    table = timing_of(timed_regions(regions=10, step="month", width=width, ahead=ahead).panel)
    assert (table["timed_group"] == table["timed_group"].iloc[0]).tolist() == list(ahead >= 26)
    assert table["weeks_ahead"].tolist() == pytest.approx([7, *[0] * 8, 7], abs=2.5)
    assert table["early"].iloc[[0, -1]].all()


def test_one_region_half_a_year_from_the_rest_is_flagged():
    table = timing_of(timed_regions(regions=5, step="month", ahead=26).panel)
    assert table["flag"].tolist() == ["about half a cycle from the rest"] + [""] * 4


def test_copies_of_one_series_are_said_to_be_so(reference):
    result = er.spread(er.read(reference / "faults" / "identical_regions.csv"), jobs=1)
    assert result.summary() == (
        "No place is shown to lead: Ayr, Bath, Cork and Derby are copies of one series, exact or "
        "scaled, so there is nothing to compare."
    )
    assert result.to_frame("pairs")["p_value"].isna().all()
    assert result.to_frame("timing")["copy_of"].dropna().tolist() == ["Ayr"] * 3
    assert result.to_frame("timing").set_index("region")["flag"]["Ayr"] == "too few regions"
    assert result.warnings == ()


def test_copies_among_other_regions_change_no_result():
    panel = chain_of_towns((2, 1), years=6)
    counts = np.c_[panel.counts, panel.counts[:, 0], (panel.counts[:, 0] * 0.6).round()]
    more = Panel(counts, panel.periods, (*panel.regions, "Twin", "Share"))
    options = {"surrogates": 20, "resamples": 0, "jobs": 1}
    plain, result = er.spread(replace(panel, attributes={}), **options), er.spread(more, **options)
    assert "Twin and Share are copies of Town 1" in result.summary()
    assert set(result.to_frame("left_out")["flag"]) == {"a copy of another region"}
    pd.testing.assert_frame_equal(result.to_frame("pairs"), plain.to_frame("pairs"))
    one, other = (found.to_frame("timing")["weeks_ahead"].dropna() for found in (result, plain))
    assert one.tolist() == pytest.approx(other.tolist(), abs=0.1)


def test_a_late_place_with_the_earliest_peak_is_explained():
    panel = seasonless_regions(regions=5, years=8)
    weeks = (panel.periods.middles[:, None] % 1 - 0.5) * 52 + [6, 0, 0, 0, 0]
    # Region 1 peaks six weeks before the others, but rises fast and falls slowly.
    widths = np.where(weeks < 0, [2, 7, 7, 7, 7], [18, 7, 7, 7, 7])
    counts = np.random.default_rng(0).poisson(20 + 2000 * np.exp(-0.5 * (weeks / widths) ** 2))
    result = er.spread(replace(panel, counts=counts), **QUICK)
    row = result.to_frame("timing").set_index("region").loc["Region 1"]
    assert row["late"]
    assert "peak week alone" not in er.spread(timed_regions(ahead=-5).panel, **QUICK).summary()
    assert "for Region 1 the peak week alone points the other way" in result.summary()
