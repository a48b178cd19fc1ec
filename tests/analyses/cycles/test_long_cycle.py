from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import epirhythm as er
from epirhythm.analyses.cycles.tables import cycle_table, published
from epirhythm.analyses.rhythms.eras import read_eras
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MONTHLY, QUARTERLY, YEARLY
from epirhythm.core.defaults import SEED
from epirhythm.methods.cycles.cycle_test import peak_p_value
from epirhythm.methods.cycles.find_cycle import BAND, Method, find_cycle
from epirhythm.methods.cycles.peak_fit import search_within
from epirhythm.methods.spectral.preparation import Preparation
from simulators.cyclic import (
    cyclic_panel,
    filtered_noise,
    outbreak_rates,
    shifting_seasons,
    sine_cycles,
)

YEARS = (np.arange(312) + 0.5) / 12


def table(panel):
    """The main table alone, without the slower tests of the regions together."""
    (era,) = read_eras(panel, (), "log", 6, across_gaps=True, keep_collapses=False)
    how = Method(Preparation(), "red-noise", BAND, (), SEED)
    found = {(region, era.name): find_cycle(series, how) for region, series in era.series.items()}
    return published(cycle_table(panel.regions, [era], found))


def test_red_noise_is_seldom_given_a_cycle_and_never_in_the_findings(rng):
    result = er.cycles(cyclic_panel(rng, filtered_noise(rng, 312, 500, 0.7, 0.4)), detail=1, jobs=1)
    found = result.to_frame().dropna(subset="long_period_years")
    assert 0 < len(found) <= 35
    assert found["flag"].str.contains("could be chance").all()
    assert result.summary().startswith("No cycle of 1.4 to 8 years")


@pytest.mark.parametrize("kind", ["few cases", "drift", "step", "dip"])
def test_other_noise_is_seldom_given_a_cycle(rng, kind):
    late = YEARS[:, None] - rng.uniform(15, 23, 200)
    extra = {
        "few cases": -3,
        "drift": filtered_noise(rng, 312, 200, 0.998, 0.6),
        "step": -0.7 * (late > 0),
        "dip": -0.7 * (abs(late) < 1),
    }[kind]
    panel = cyclic_panel(rng, filtered_noise(rng, 312, 200, 0.7, 0.2) + extra)
    assert (table(panel)["long_p_value"] > 0.05).mean() >= 0.93


@pytest.mark.parametrize("count", [8, 16])
def test_outbreaks_at_random_times_are_seldom_given_a_cycle(rng, count):
    outbreaks = outbreak_rates(YEARS, rng.uniform(0, 26, (count, 300)), 30, 0.2)
    panel = cyclic_panel(rng, outbreaks, mean=1, season=0.3)
    assert (table(panel)["long_p_value"] > 0.05).mean() >= 0.93


@pytest.mark.parametrize(
    ("calendar", "size", "blur"), [(MONTHLY, 312, 3), (QUARTERLY, 120, 1), (YEARLY, 50, 1)]
)
def test_smooth_noise_is_seldom_given_a_cycle(rng, calendar, size, blur):
    smooth = ndimage.gaussian_filter1d(rng.standard_normal((size + 40, 300)), blur, axis=0)[20:-20]
    panel = cyclic_panel(rng, 0.6 * smooth / smooth.std(), mean=200, season=0, calendar=calendar)
    assert (table(panel)["long_p_value"] > 0.05).mean() >= 0.93


def test_seasons_that_come_early_or_late_at_random_are_seldom_given_a_cycle(rng):
    panel = cyclic_panel(rng, shifting_seasons(rng, YEARS, 300, 2, 0.1), mean=10, season=0)
    assert (table(panel)["long_p_value"] > 0.05).mean() >= 0.93


def test_seasons_that_come_early_and_late_in_turn_have_a_period_of_two(rng):
    winters = np.arange(-1, 28)[:, None]
    peaks = winters + 6 / 52 * (winters % 2) + rng.normal(0, 2 / 52, (winters.size, 20))
    panel = cyclic_panel(rng, outbreak_rates(YEARS, peaks, 100, 0.15), mean=10, season=0)
    assert list(table(panel)["long_period_years"]) == pytest.approx([2] * 20, rel=0.05)


def test_a_cycle_without_noise_is_found(rng):
    periods = np.linspace(3.5, 5, 40)
    rows = table(cyclic_panel(rng, sine_cycles(YEARS, periods, 0, 0.5), mean=1e7))
    assert list(rows["long_period_years"]) == pytest.approx(periods, rel=0.05)


def test_very_short_outbreaks_are_seldom_given_an_overtone_to_quote(rng):
    periods = rng.uniform(3, 5, 100)
    peaks = (np.arange(-1, 10)[:, None] + rng.random(100)) * periods
    logs = outbreak_rates(YEARS, peaks, 60, 0.08) + filtered_noise(rng, 312, 100, 0.6, 0.3)
    rows = table(cyclic_panel(rng, logs, mean=5))
    quoted = rows["long_period_years"].notna() & (rows["flag"] == "")
    assert quoted.any()
    assert (abs(rows["long_period_years"] / periods - 1)[quoted] <= 0.1).mean() >= 0.9


def test_a_decline_seldom_hides_a_cycle(rng):
    periods, starts = rng.uniform(2, 5, 200), rng.uniform(5, 22, 200)
    decline = -3 / (1 + np.exp((starts - YEARS[:, None]) / 1.5))
    cycle = sine_cycles(YEARS, periods, periods * rng.random(200), 0.5)
    panel = cyclic_panel(rng, cycle + decline + filtered_noise(rng, 312, 200, 0.7, 0.35), mean=400)
    assert (abs(table(panel)["long_period_years"] / periods - 1) <= 0.1).mean() >= 0.75


def test_a_cycle_beyond_the_band_gives_no_period_to_quote(rng):
    cycle = sine_cycles(np.arange(480) / 12, 10.5, rng.uniform(0, 10, 300), 0.9)
    panel = cyclic_panel(rng, cycle + filtered_noise(rng, 480, 300, 0.5, 0.2), mean=200)
    found = table(panel).dropna(subset="long_period_years")
    vague = found["long_period_years_high"] > 3 * found["long_period_years_low"]
    assert vague.any()
    assert found.loc[vague, "flag"].str.contains("too uncertain").all()


def test_p_values_near_the_level_hardly_depend_on_the_seed(rng):
    cycles = sine_cycles(np.arange(30.0), rng.uniform(3, 5, 300), 0, 0.35)
    residuals = Preparation().residuals(cycles + filtered_noise(rng, 30, 300, 0.2, 0.4), 1)
    search = search_within(30, 1, BAND)
    one, other = (
        np.array([peak_p_value(series, search, 1, seed) for series in residuals.T])
        for seed in range(2)
    )
    close = abs(one + other - 0.1) < 0.008
    assert close.any()
    # 4,999 draws alone give multiples of 1 / 5,000, with a standard error of 0.003.
    assert (abs(5000 * one - np.round(5000 * one))[close] > 1e-6).mean() > 0.5
    assert abs(one - other)[close].max() < 0.004


def test_fishers_test_is_fooled_by_red_noise_and_says_so(rng):
    panel = cyclic_panel(rng, filtered_noise(rng, 312, 40, 0.7, 0.4))
    result = er.cycles(panel, test="fisher", detail=1)
    assert result.to_frame()["long_period_years"].notna().mean() > 0.7
    assert "assumes white noise" in result.warnings[0]


def test_planted_cycles_are_found_and_covered(rng, simulate):
    periods = rng.uniform(2, 5, 200)
    rows = table(simulate(periods, rng.uniform(0, 5, 200), amplitude=0.5, noise=0.35))
    assert (abs(rows["long_period_years"] / periods - 1) <= 0.1).mean() >= 0.9
    low, high = rows["long_period_years_low"], rows["long_period_years_high"]
    assert ((low <= periods) & (periods <= high)).mean() >= 0.9


def test_short_regular_outbreaks_are_not_given_an_overtone(rng):
    periods = rng.uniform(3, 5, 30)
    rows = table(cyclic_panel(rng, 3 * np.exp(5 * (sine_cycles(YEARS, periods, 0, 1) - 1))))
    assert list(rows["long_period_years"]) == pytest.approx(periods, rel=0.1)


@pytest.mark.parametrize("calendar", [DAILY, ISO_WEEKS, MONTHLY, QUARTERLY])
def test_an_annual_cycle_is_one_year_whatever_the_step(rng, calendar):
    size = round(12 * calendar.per_year)
    result = er.cycles(cyclic_panel(rng, np.zeros((size, 1)), calendar=calendar))
    row = result.to_frame().iloc[0]
    assert (row["dominant"], row["annual_share"] > 0.8) == ("annual", True)
    assert result.to_frame("fisher_peaks")["period_years"][0] == pytest.approx(1, abs=0.005)


def test_yearly_data_can_show_a_long_cycle(rng):
    cycle = sine_cycles(np.arange(45.0), [4], 0, 0.8) + filtered_noise(rng, 45, 1, 0.3, 0.2)
    row = table(cyclic_panel(rng, cycle, season=0, calendar=YEARLY)).iloc[0]
    assert (row["long_period_years"], row["dominant"]) == (pytest.approx(4, rel=0.05), "long")
    assert np.isnan(row["annual_share"])


def test_shares_of_variance_are_those_planted(rng):
    waves = sine_cycles(YEARS, [1, 0.5, 3], 0, 1) @ np.sqrt([0.3, 0.1, 0.6])
    row = table(cyclic_panel(rng, waves[:, None], mean=1e5, season=0)).iloc[0]
    shares = row[["annual_share", "half_year_share", "long_share"]]
    assert list(shares) == pytest.approx([0.3, 0.1, 0.6], rel=0.12)
    assert row["dominant"] == "long"


def test_the_unit_of_rates_and_the_other_regions_change_nothing(simulate):
    panel = replace(simulate([2.5, 3, 4], mean=3), rates=True)
    columns = ["long_period_years", "long_period_years_low", "long_p_value", "long_share"]
    alone = replace(panel, counts=panel.counts / 730).select(only="Simulated 2")
    assert list(table(alone)[columns].iloc[0]) == pytest.approx(table(panel)[columns].iloc[1])


def test_a_change_of_period_has_an_interval(rng):
    eras = [sine_cycles(YEARS, periods, 0, 0.8) for periods in ([2, 3], [3, 3])]
    panel = cyclic_panel(rng, np.vstack(eras) + filtered_noise(rng, 624, 2, 0.7, 0.3))
    result = er.cycles(panel, split="1977-01-01")
    changed, same = (row for _, row in result.to_frame("cycle_changes").iterrows())
    assert (changed["era_before"], changed["era"]) == ("1951-1976", "1977-2002")
    assert 0 < changed["change_years_low"] < 1 < changed["change_years_high"]
    assert same["change_years_low"] < 0 < same["change_years_high"]
    assert "lengthened in 1 and shortened in 0 of the 2" in result.summary()


def test_a_period_at_the_edge_of_the_search_is_flagged(simulate):
    result = er.cycles(simulate([4.1]), band=(1.4, 4))
    assert "edge" in result.to_frame()["flag"][0]
    assert result.summary().startswith("There are signs of a cycle")


def test_the_tables_are_the_same_for_any_jobs(rng, simulate):
    panel = simulate(rng.uniform(2, 5, 110))
    one, two = (er.cycles(panel, detail=4, jobs=jobs) for jobs in (1, 2))
    for name, frame in one._tables().items():
        pd.testing.assert_frame_equal(frame, two.to_frame(name), check_exact=True)
    assert len(one.to_frame("coherency")) == 2 * 6
    assert "4 largest of 110" in one.warnings[-1]
