"""Seasons that do not have the model's own shape."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods

standard = partial(er.seasons, model="standard")

PERIODS = Periods.starting(ISO_WEEKS, "2010-01-04", 470)


def bell(week, width):
    away = (PERIODS.middles * 52.18 + 0.5 - week + 26.09) % 52.18 - 26.09
    return np.exp(-((away / width) ** 2) / 2)


def cosine(ratio):
    return 100 * (1 + (ratio - 1) * (1 + np.cos(2 * np.pi * (PERIODS.middles - 0.54))) / 2)


def fit(mean, years=9, **options):
    counts = np.random.default_rng(0).poisson(mean)[: 52 * years, None]
    panel = er.Panel(counts, PERIODS[: len(counts)], ("A",))
    return standard(panel, method="laplace", **options)


@pytest.mark.parametrize(("mean", "ratio"), [(cosine(3), 3), (100 + 400 * bell(28.7, 5), 5)])
def test_plain_shapes_give_their_peak_and_ratio(typical, mean, ratio):
    row = typical(fit(mean)).loc["A"]
    assert row["flag"] == ""
    assert row["peak_week"] == pytest.approx(28.7, abs=0.5)
    assert row["ratio"] == pytest.approx(ratio, rel=0.1)


@pytest.mark.parametrize(
    ("mean", "reason"),
    [
        (cosine(12), "there is no steady low season"),
        (20 * bell(29, 3.5), "the low season has almost no cases"),
    ],
)
def test_a_baseline_that_the_counts_never_show_gives_no_ratio(typical, mean, reason):
    result = fit(mean)
    assert typical(result)["flag"].item().startswith(reason)
    assert result.summary().startswith("Cases peak in week 29")
    assert reason in result.summary()
    assert "times" not in result.summary()


@pytest.mark.parametrize("years", [3, 9])
def test_a_lower_second_peak_is_flagged(typical, years):
    flag = typical(fit(140 + 560 * bell(15, 5) + 280 * bell(41, 5), years))["flag"].item()
    assert flag.startswith("one peak a year does not describe it")


def test_an_onset_long_before_the_main_rise_is_explained():
    mean = 100 * np.exp(4 * (1 + np.cos(2 * np.pi * PERIODS.middles)) / 2)
    double, half = fit(mean), fit(mean, onset_rule="half-height")
    assert "at twice that level, and lasts" in double.summary()
    assert "half-height" in double.warnings[0]
    assert "half way up to the peak, and lasts" in half.summary()
    assert not half.warnings


def test_an_early_influenza_epidemic_that_the_curve_misses_is_flagged(data):
    panel = er.read(data / "as-published/sentinelles_ili.csv", count="inc")
    flags = standard(panel, method="laplace").to_frame().set_index("season")["flag"]
    assert flags.str.contains("highest outside").any()
    assert flags["typical"] == ""
    assert (flags != "").mean() < 0.15


def test_laplace_draws_that_overshoot_the_counts_are_flagged(data, typical):
    panel = er.read(data / "as-published/ecdc_pertussis.csv", only=["Denmark", "Spain"])
    flags = typical(panel)["flag"]
    assert flags["Denmark"].startswith("the approximation is poor")
    assert flags["Spain"] == ""


def test_winter_only_regions_keep_their_map_of_peaks():
    mean = np.where(bell(5, 12) > 0.4, 50 + 500 * bell(5, 5), np.nan)
    places = pd.DataFrame({"latitude": [50.0, 52], "longitude": [9.0, 10]}, index=["A", "B"])
    panel = er.Panel(np.column_stack([mean, mean]).round(), PERIODS, ("A", "B"), attributes=places)
    names = {figure.name for figure in standard(panel, method="laplace")._figures(panel.regions)}
    assert "season_map_peak_week" in names
    assert "season_map_ratio" not in names


def test_a_region_covariate_is_not_recommended_to_those_who_gave_it():
    counts = np.random.default_rng(0).poisson(cosine(3)[:, None], (len(PERIODS), 4))
    places = pd.DataFrame({"latitude": [50.0, 51, 52, 53], "longitude": 9.0}, index=list("ABCD"))
    panel = er.Panel(counts, PERIODS, tuple("ABCD"), attributes=places)
    plain, tested = (
        " ".join(standard(panel, method="laplace", joint=True, region_covariate=name).warnings)
        for name in ((), "latitude")
    )
    assert "--region-covariate" in plain
    assert "--region-covariate" not in tested


def test_when_regions_differ_the_first_finding_says_so(data):
    result = standard(er.read(data / "as-published/ecdc_pertussis.csv"), method="laplace")
    assert "estimates of the peak run from" in result.summary().splitlines()[0]
