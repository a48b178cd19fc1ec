"""German campylobacter and English measles, through the library and the command."""

import json
from functools import partial

import pandas as pd
import pytest

import epirhythm as er

standard = partial(er.seasons, model="standard")


@pytest.fixture(scope="module")
def states(data):
    return er.read(data / "clean/campylobacter_16_states.csv", map=data / "maps/germany.geojson")


@pytest.fixture(scope="module")
def sampled(states):
    """NUTS on five states, from the smallest to the largest."""
    five = ["Bremen", "Saarland", "Berlin", "Sachsen", "Nordrhein-Westfalen"]
    return standard(states.select(only=five), jobs=1)


@pytest.fixture(scope="module")
def approximated(states):
    return standard(states, method="laplace", jobs=1)


def test_all_states_peak_in_summer_with_no_flag(sampled, approximated, typical):
    rows, fits = (
        pd.concat([typical(sampled), typical(approximated)]),
        sampled.to_frame("season_fit"),
    )
    assert len(rows) == 5 + 16
    assert rows["peak_week"].between(27, 36).all()
    assert (rows["flag"] == "").all()
    assert (fits["method"] == "nuts").all()
    assert fits["r_hat"].max() < 1.01
    assert fits["ess_bulk"].min() >= 400


def test_predictive_intervals_cover_nine_weeks_in_ten(sampled):
    curves = pd.concat([sampled.curve(region) for region in sampled.panel.regions])
    assert (
        0.87
        <= curves["cases"].between(curves["predicted_5"], curves["predicted_95"]).mean()
        <= 0.93
    )
    assert 0.87 <= sampled.to_frame("season_fit")["coverage"].mean() <= 0.93
    assert (curves["plug_in"] / curves["mean"]).between(0.9, 1.1).all()


def test_laplace_is_within_half_a_week_of_nuts(sampled, approximated, typical):
    nuts, laplace = (typical(result)["peak_week"] for result in (sampled, approximated))
    assert ((laplace[nuts.index] - nuts).abs() < 0.5).all()


def test_the_best_variant_beats_the_papers(states):
    result = standard(states.select(only=["Bayern", "Bremen"]), method="laplace", compare=True)
    variants = result.to_frame("season_variants")
    assert variants["gain"][:4].is_monotonic_increasing
    assert (variants["gain_low"][1:] > 0).all()


def test_charts_are_valid_and_small(approximated, states):
    charts = {
        figure.name: figure.themed().to_dict() for figure in approximated._figures(states.regions)
    }
    assert {"season_peaks", "season_curve", "season_map_peak_week"} <= set(charts)
    assert len(json.dumps(charts)) < 3e6


def test_biennial_measles_is_said_not_to_fit(data):
    result = standard(er.read(data / "clean/measles_60_cities.csv"), jobs=1)
    flags = result.to_frame("season_fit").set_index("region")["flag"]
    assert "epidemics skip years" in flags["London"]
    assert flags.str.startswith("one peak a year does not describe it").sum() >= 48
    assert result.summary().startswith("One peak a year does not describe")
    assert "cases are highest in weeks" in result.summary().splitlines()[0]
    assert "Laplace" in result.summary()


def test_the_command_writes_its_tables(data, run, tmp_path):
    options = ["--only", "Bremen", "--from", 2019, "--calendar-effect", "new-year", "--no-skew"]
    file, posterior = data / "clean/campylobacter_16_states.csv", tmp_path / "fit.nc"
    done = run("seasons", file, *options, "--posterior", posterior, "-o", tmp_path)
    assert done.status == 0
    assert done.out.startswith("Cases peak in week")
    features = ["peak_date", "peak_week", "ratio", "onset_week", "duration_weeks"]
    bounded = [name + end for name in features for end in ("", "_low", "_high")]
    columns = list(pd.read_csv(tmp_path / "seasons.csv"))
    assert columns == ["region", "season", *bounded, "onset_probability", "flag"]
    needed = {"region", "method", "r_hat", "ess_bulk", "divergences", "dispersion", "flag"}
    assert needed <= set(pd.read_csv(tmp_path / "season_fit.csv"))
    assert er.load_seasons(posterior).settings["skew"] is False
    refused = run("seasons", file, "--method", "bugs")
    assert (refused.status, refused.out) == (2, "")
    assert "--method is 'bugs'" in refused.err
