"""The regions together, alternating seasons, and what could have been found."""

from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.output.recurrence import how_often
from epirhythm.record.record import record_of
from simulators.cyclic import correlated_noise, cyclic_panel, outbreak_rates, sine_cycles

YEARS = (np.arange(312) + 0.5) / 12
QUICK = {"detail": 1, "jobs": 1}


def panel_of(rng, cycle=0.0, regions=20, shared=0.1):
    return cyclic_panel(rng, cycle + correlated_noise(rng, 312, regions, 0.7, 0.35, shared))


@pytest.mark.parametrize("in_step", [True, False])
def test_a_weak_cycle_that_many_share_is_said_first(rng, in_step):
    leads = np.zeros(20) if in_step else np.arange(20) * 3 / 20
    panel = panel_of(rng, sine_cycles(YEARS, 3, leads, 0.2))
    result = er.cycles(panel, **QUICK)
    row = result.to_frame("shared_cycles").iloc[0]
    assert result.to_frame()["long_period_years"].notna().mean() < 0.4
    assert row["period_years_low"] < 3 < row["period_years_high"] < 3.5
    assert row["in_step"] == in_step
    assert result.summary().startswith("Taken together, the 20 regions share a cycle of")
    assert "alternate in" not in result.summary()
    turned = replace(panel, counts=panel.counts[:, ::-1])
    again = er.cycles(turned, **QUICK).to_frame("shared_cycles")
    assert list(again["p_value"]) == pytest.approx(
        list(result.to_frame("shared_cycles")["p_value"])
    )


def test_copies_of_one_region_are_no_more_evidence(rng):
    one = panel_of(rng, regions=1)
    copies = er.Panel(np.tile(one.counts, 10), one.periods, tuple("abcdefghij"))
    result = er.cycles(copies, **QUICK)
    spectrum, alternation = result.to_frame("shared_cycles")["p_value"]
    assert spectrum >= result.to_frame()["long_p_value"][0] - 0.01
    assert alternation == pytest.approx(result.to_frame("alternation")["p_value"][0], abs=0.04)


def test_one_regions_cycle_is_not_called_shared(rng):
    cycle = sine_cycles(YEARS, 3, np.zeros(12), 2) * (np.arange(12) == 0)
    words = er.cycles(panel_of(rng, cycle, 12), **QUICK).summary()
    assert "in Simulated 1, epidemics return every" in words
    assert "share a cycle" not in words


def test_sharp_epidemics_that_alternate_in_size(rng):
    winters = np.arange(-1, 10)[:, None]
    sizes = 100 * 3.0 ** (winters % 2) * rng.lognormal(0, 0.2, (winters.size, 6))
    peaks = winters + 0.5 + rng.normal(0, 0.04, sizes.shape)
    panel = cyclic_panel(rng, outbreak_rates(YEARS[:108], peaks, sizes, 0.06), mean=3, season=0)
    result = er.cycles(panel, **QUICK)
    assert "igh and low seasons alternate in the 6 regions" in result.summary().splitlines()[0]
    assert result.to_frame("shared_cycles")["ratio"][1] == pytest.approx(3, rel=0.2)
    named = [season.name for season in record_of(panel).total_seasons.each]
    assert list(result._together["1951-1959"].sizes.dropna().index) == named[-9:]
    short = er.cycles(panel.select(from_="1951-07", to="1957-06", only=panel.regions[:2]), **QUICK)
    assert "needs 6 whole seasons, each next to another, and there are 5" in short.summary()
    assert "that needs 3 of them" in short.summary()


def test_without_a_cycle_the_limit_is_true_and_the_spectrum_is_drawn(rng):
    result = er.cycles(panel_of(rng, regions=4, shared=0), **QUICK)
    assert "would have been found in the regions together 9 times in 10" in result.summary()
    ratios = (
        result.to_frame("detectable_cycles").query("period_years == 3").set_index("test")["ratio"]
    )
    assert 1 < ratios["together"] < ratios["alone"]
    cycle = sine_cycles(YEARS, 3, rng.uniform(0, 3, 60), np.log(ratios["alone"]) / 2)
    found = er.cycles(panel_of(rng, cycle, 60, 0), **QUICK).to_frame()["long_period_years"].notna()
    assert 0.7 < found.mean() < 1
    figures = result._figures(result.panel.regions[:1])
    assert [figure.name for figure in figures[:3]] == [
        "shared_spectrum",
        "season_sizes",
        "spectrum",
    ]
    assert "Period (years)" in result.plot("periods").to_json()


def test_a_short_noisy_record_cannot_tell(rng):
    panel = cyclic_panel(rng, correlated_noise(rng, 72, 1, 0.7, 1.2, 0))
    assert "too short or too noisy to rule one out" in er.cycles(panel, **QUICK).summary()


@pytest.mark.parametrize(("assumed", "paragraphs"), [(2.5, 2), (0, 1)])
def test_the_page_explains_a_wave_that_spread_assumes_and_cycles_denies(rng, assumed, paragraphs):
    panel = panel_of(rng, regions=2)
    spread = er.spread(panel, cycle=assumed, jobs=1)
    answer = how_often({"seasons": "", "cycles": er.cycles(panel, **QUICK), "spread": spread})
    assert (len(answer), answer[0][:8]) == (paragraphs, "No cycle")
    assert ("wave of 2.5 years" in answer[-1]) == bool(assumed)
