from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.methods.spectral.usable import unbroken_series


def changed(panel, change):
    counts = panel.counts.copy()
    change(counts)
    return replace(panel, counts=counts)


@pytest.mark.parametrize(
    "column", [np.full(312, 7), np.arange(312), np.round(0.3 * np.arange(312)), np.zeros(312)]
)
def test_a_line_or_a_constant_is_named_and_has_no_p_value(simulate, column):
    panel = changed(simulate([3, 3]), lambda counts: np.copyto(counts[:, 1], column))
    result = er.cycles(panel)
    good, bad = (row for _, row in result.to_frame().iterrows())
    assert good["long_period_years"] == pytest.approx(3, rel=0.05)
    assert np.isnan(bad["long_p_value"])
    assert bad["flag"].startswith("left out: constant")
    assert "Simulated 2" in result.warnings[0]
    with pytest.raises(er.UnsuitableDataError, match="Simulated 2"):
        er.cycles(panel.select(only="Simulated 2"))


def test_month_lengths_make_no_season(simulate):
    panel = simulate(np.ones(100), amplitude=0, noise=0, season=0, mean=1e6)
    assert (er.cycles(panel, detail=1).to_frame()["annual_p_value"] > 0.05).mean() >= 0.9


def test_a_season_without_any_noise_has_no_long_cycle(simulate):
    panel = simulate([3])
    counts = np.tile([90, 70, 50, 30, 20, 10, 10, 20, 30, 50, 70, 90.0], 26)[:, None]
    row = er.cycles(replace(panel, counts=counts)).to_frame().iloc[0]
    assert (np.isnan(row["long_period_years"]), row["dominant"]) == (True, "annual")


def test_zeros_stay_finite_and_the_offset_is_recorded(simulate):
    panel = replace(simulate([3]), counts=np.tile([0, 0, 3, 0, 1.0], 63)[:312, None])
    result = er.cycles(panel)
    assert result.to_frame()["log_offset"][0] == 1
    assert np.isfinite(result.to_frame("spectra")["density"]).all()


def test_a_short_gap_is_filled_with_what_was_there_and_reported(simulate):
    whole = simulate([3], noise=0.05, mean=1000)
    panel = changed(whole, lambda counts: counts[107:110].fill(np.nan))
    series = unbroken_series(
        "a", panel.counts[:, 0], panel.periods, rates=False, transform="log", years=6
    )
    truth = np.log1p(whole.counts[:, 0] / whole.periods.lengths)
    assert series.values == pytest.approx(truth, abs=0.2)
    result = er.cycles(panel)
    assert result.to_frame()["filled"][0] == 3
    assert result.warnings[0].startswith("3 missing values")


def test_a_long_gap_is_not_filled_and_pairs_use_what_they_share(simulate):
    panel = changed(simulate([3, 3], [0.5, 0]), lambda counts: counts[40:50, 1].fill(np.nan))
    result = er.cycles(panel)
    row = result.to_frame().iloc[1]
    assert (row["filled"], f"{row['first_date']:%Y-%m}") == (0, "1951-01")
    assert "1 region with long gaps (Simulated 2)" in result.warnings[0]
    freedom = result.to_frame("coherency")["degrees_of_freedom"][0]
    assert freedom == pytest.approx(3.7086 * 312 / 72 * 302 / 312, rel=1e-3)
    assert result.to_frame("coherency")["lead_years"][1] == pytest.approx(0.5, abs=0.1)


def test_partial_periods_are_not_used(simulate):
    partial = np.arange(312)[:, None] == 311
    row = er.cycles(replace(simulate([3]), partial=partial)).to_frame().iloc[0]
    assert f"{row['last_date']:%Y-%m}" == "1976-11"


@pytest.mark.parametrize(
    "choice",
    [{"transform": "sqrt"}, {"trend": "linear"}, {"trend": "difference"}, {"season": "difference"}],
)
def test_every_preparation_finds_the_cycle(simulate, choice):
    period = er.cycles(simulate([3]), **choice).to_frame()["long_period_years"][0]
    assert period == pytest.approx(3, rel=0.05)


def test_too_few_years_are_unsuitable_but_one_short_era_is_not(simulate):
    panel = simulate([2])
    with pytest.raises(er.UnsuitableDataError, match=r"only 4\.0 years, 6 needed"):
        er.cycles(panel.select(to=1954))
    assert list(er.cycles(panel, split=1975).to_frame()["long_p_value"].isna()) == [False, True]


@pytest.mark.parametrize(
    "option",
    [
        {"split": 1900},
        {"split": "soon"},
        {"trend": "cubic"},
        {"band": (3, 3)},
        {"band": (0.5, 3)},
        {"truncation": -1},
        {"detail": 0},
        {"seed": -1},
        {"moran": "height"},
    ],
)
def test_bad_options_are_refused(simulate, option):
    with pytest.raises(er.InputError):
        er.cycles(simulate([3]), **option)
