import json
from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.methods.spectral.coherency import pair_coherency
from simulators.cyclic import cyclic_panel, filtered_noise

NAMES = ["London", "Liverpool", "Preston"]


@pytest.fixture(scope="module")
def from_r(reference):
    return json.loads((reference / "measles_spectra.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def three(cities):
    return er.cycles(cities.select(only=NAMES))


@pytest.mark.parametrize("city", NAMES)
def test_the_tables_match_r(three, from_r, city):
    def rows(table):
        return three.to_frame(table).query(f"region == {city!r}")

    expected = from_r[city]
    spectrum = rows("spectra").query("series == 'detrended' and truncation_years == 6")
    density = spectrum.set_index("frequency_per_year")["density"]
    assert list(density[from_r["frequencies_per_year"]]) == pytest.approx(expected["density"], 1e-8)
    correlation = rows("autocorrelation").set_index("lag")["autocorrelation"]
    assert list(correlation[[1, 26, 52]]) == pytest.approx(expected["acf_lags_1_26_52"], 1e-8)
    peak = rows("fisher_peaks").iloc[0]
    assert peak["g"] == pytest.approx(expected["fisher_g"], 1e-8)
    assert peak["period_years"] == pytest.approx(expected["fisher_period_years"], 1e-8)
    statistics = rows("unit_roots").set_index("test")["statistic"]
    assert statistics["Dickey-Fuller"] == pytest.approx(expected["adf_tau_constant_4_lags"], 1e-8)
    assert statistics["Phillips-Perron"] == pytest.approx(
        expected["pp_z_tau_constant_6_lags"], 1e-8
    )


def test_coherency_and_lead_match_r(three, from_r):
    series = three._eras[0].series
    pair = [three._how.preparation.detrended(series[n].values, 26) for n in ("Preston", "London")]
    frequencies = np.array(from_r["frequencies_per_year"], float)
    found = pair_coherency(np.array(pair), 26, 156, np.tile([0, 1], (4, 1)), frequencies)[0]
    expected = from_r["Preston_London"]
    assert abs(found) == pytest.approx(expected["coherency"], 1e-8)
    leads = np.angle(found) / (2 * np.pi * frequencies)
    assert leads == pytest.approx(expected["preston_lead_years"], 1e-7)
    row = three.to_frame("coherency").query("source == 'London' and cycle == 'annual'").iloc[0]
    assert (row["target"], row["lead_years"]) == ("Preston", pytest.approx(-leads[2]))


def test_unit_root_tests_give_hypotheses_in_words_and_bounds(rng):
    noise = rng.normal(0, 0.3, (400, 1))
    panel = cyclic_panel(rng, noise, mean=1e4, season=0)
    adf, perron, kpss = er.cycles(panel, test="fisher").to_frame("unit_roots").itertuples()
    assert (adf.p_value, adf.p_value_bound, perron.verdict) == (0.001, "below", "rejected")
    assert "unit root" in adf.null_hypothesis
    assert "stationary" in kpss.null_hypothesis
    slow = np.cumsum(noise / 10, axis=0) + 2 * np.cos(np.arange(400) / 64)[:, None]
    wandering = cyclic_panel(rng, slow, mean=1e6, season=0)
    table = er.cycles(wandering, test="fisher", trend="linear").to_frame("unit_roots")
    assert list(table["verdict"]) == ["not rejected", "not rejected", "rejected"]


def test_independent_series_have_low_coherency_at_the_stated_rate(rng):
    panel = cyclic_panel(rng, filtered_noise(rng, 240, 40, 0.7, 0.4), season=0)
    pairs = er.cycles(panel).to_frame("coherency").query("cycle == 'annual'")
    assert len(pairs) == 40 * 39 / 2
    assert pairs["coherency"].median() < 0.45
    assert pairs["degrees_of_freedom"].to_numpy() == pytest.approx(14.83, abs=0.01)
    assert 0.02 < (pairs["p_value"] <= 0.05).mean() < 0.08


def test_the_earlier_region_leads_and_swapping_flips_only_the_sign(simulate):
    one = simulate([3], mean=1000)
    counts = np.column_stack([one.counts[4:, 0], one.counts[:-4, 0]])
    panel = er.Panel(counts, one.periods[4:], ("x", "y"))
    pairs = er.cycles(panel).to_frame("coherency")
    swapped = er.cycles(replace(panel, counts=counts[:, ::-1], regions=("y", "x")))
    assert list(pairs["lead_years"] * 12) == pytest.approx([4, 4], abs=0.3)
    assert list(swapped.to_frame("coherency")["lead_years"]) == pytest.approx(-pairs["lead_years"])
    assert list(swapped.to_frame("coherency")["coherency"]) == pytest.approx(pairs["coherency"])
