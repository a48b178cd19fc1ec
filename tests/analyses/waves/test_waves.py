from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.waves.analysis import waves
from epirhythm.core.calendars import YEARLY
from epirhythm.methods.spatial.distances import distances_km
from simulators.cyclic import cyclic_panel, filtered_noise, sine_cycles

YEARS = (np.arange(312) + 0.5) / 12


@pytest.mark.parametrize("name", ["wavelet_power", "wavelet_coherence"])
def test_significant_areas_follow_the_level_and_not_the_unit(simulate, name):
    panel = simulate([3, 3])

    def significant(panel, **options):
        return waves(panel, surrogates=99, **options).to_frame(name)["significant"]

    usual, lenient = significant(panel), significant(panel, level=0.2)
    assert usual.equals(significant(replace(panel, counts=panel.counts / 2, rates=True)))
    assert lenient[usual].all()
    assert lenient.sum() > usual.sum() > 0


def test_the_dominant_period_follows_a_change(rng):
    cycle = np.vstack([sine_cycles(YEARS, [period], 0, 1) for period in (2, 3.5)])
    result = waves(cyclic_panel(rng, cycle, season=0.3))
    periods = result.to_frame("dominant_periods").set_index("year")["period_years"]
    assert list(periods[[1960, 1970, 1985, 1992]]) == pytest.approx([2, 2, 3.5, 3.5], rel=0.01)
    assert "need a second region" in result.summary()


def test_the_earlier_region_leads_and_swapping_flips_only_the_sign(simulate):
    one = simulate([3], mean=1000)
    panel = er.Panel(np.hstack([one.counts[4:], one.counts[:-4]]), one.periods[4:], ("x", "y"))
    x, y = (waves(panel, reference=name, surrogates=99) for name in "yx")
    leads = [result.to_frame()["lead_years"][0] * 12 for result in (x, y)]
    assert leads == pytest.approx([4, -4], abs=0.15)
    assert "weeks ahead" in x.summary()


def test_noise_with_the_same_season_seldom_keeps_step(rng):
    cycle = sine_cycles(YEARS, [2], 0, 0.8) * (np.arange(201) == 0)
    panel = cyclic_panel(rng, cycle + filtered_noise(rng, 312, 201, 0.7, 0.3))
    result = waves(panel, reference="Simulated 1", detail=60, surrogates=199)
    assert (result.to_frame()["p_value"] > 0.05).mean() >= 0.91
    assert "no region is shown to keep step" in result.summary()
    for name in ("wavelet_power", "wavelet_coherence"):
        cells = result.to_frame(name).query("inside_cone and period_years > 2.5")
        assert 0.01 < cells["significant"].mean() < 0.08


def test_a_planted_wave_has_its_speed_for_any_jobs(rng, simulate, place, draw):
    places = np.vstack([[0, 0], rng.uniform(-0.6, 0.6, (60, 2))])
    leads = -distances_km(places, places[0]) / 5 * 7 / 365.25
    panel = place(simulate(np.full(61, 2), leads, noise=0.15), *places.T)
    one, two = (waves(panel, reference="Simulated 1", surrogates=99, jobs=n) for n in (1, 2))
    for name, frame in one._tables().items():
        pd.testing.assert_frame_equal(frame, two.to_frame(name), check_exact=True)
    assert one.to_frame("wave_speed")["speed_km_per_week"].iloc[-1] == pytest.approx(5, rel=0.15)
    table = one.to_frame()
    covered = (table["lead_years_low"] <= leads[1:]) & (leads[1:] <= table["lead_years_high"])
    assert covered.mean() >= 0.9
    holds_zero = table["lead_years_low"] * table["lead_years_high"] < 0
    assert holds_zero.equals(table["lead_p_value"] > 0.05)
    assert "a wave moving out" in one.summary()
    assert len(draw(one)) == 5


def test_regions_that_cannot_be_compared_are_named(simulate, draw):
    panel = simulate([2, 2, 2, 2])
    counts = panel.counts.copy()
    counts[200:, 0], counts[:190, 1], counts[:, 2] = np.nan, np.nan, 0
    panel = replace(panel, counts=counts)
    result = waves(panel, reference="Simulated 1", surrogates=99)
    assert [flag[:17] for flag in result.to_frame()["flag"]] == [
        "left out: too few",
        "left out: constan",
        "",
    ]
    assert "wave_leads" in draw(result)
    with pytest.raises(er.InputError, match="cannot be the reference"):
        waves(panel, reference="Simulated 3")


@pytest.mark.parametrize(
    "option", [{"band": (12, 20)}, {"level": 95}, {"surrogates": 3}, {"reference": "Nowhere"}]
)
def test_bad_options_are_refused(simulate, option):
    with pytest.raises(er.InputError):
        waves(simulate([3]), **option)


def test_yearly_data_is_unsuitable(rng):
    with pytest.raises(er.UnsuitableDataError, match="Yearly"):
        waves(cyclic_panel(rng, np.zeros((40, 2)), calendar=YEARLY))
