"""The claims of Cáceres and others on their own window, and other real data."""

import numpy as np
import pandas as pd
import pytest

from epirhythm.analyses.spread.analysis import spread
from epirhythm.reading.read import read

PAPER_ONLY = {"surrogates": 0, "resamples": 0, "jobs": 1}


@pytest.fixture(scope="module")
def window(data):
    folder = data / "clean"
    regions = folder / "measles_60_cities_regions.csv"
    return read(folder / "measles_60_cities.csv", regions=regions, from_="1947-W42", to="1959-W16")


@pytest.fixture(scope="module")
def result(window):
    return spread(window, max_lag=10, source="Preston", target="Salford", jobs=1)


@pytest.fixture(scope="module")
def pairs(result):
    return result.to_frame("pairs").set_index(["source", "target"])


@pytest.fixture(scope="module")
def roles(result):
    return result.to_frame().set_index("region")


def test_prestons_pairs_match_the_reference(pairs, reference):
    expected = pd.read_csv(reference / "measles_preston_pairs.csv", index_col=[0, 1])
    found = pairs.loc[expected.index]
    assert list(found["lag"]) == list(expected["lag"])
    np.testing.assert_allclose(found["h"], expected["h"], atol=1e-5)
    assert pairs["link"].sum() == 434


@pytest.mark.parametrize(
    ("source", "target", "lag"),
    [
        ("Southampton", "Plymouth", 2),
        ("Preston", "Salford", 1),
        ("Preston", "Bolton", 2),
        ("Preston", "Southend", 6),
        ("Preston", "Southampton", 7),
    ],
)
def test_lags(pairs, source, target, lag):
    assert pairs.loc[(source, target), "lag"] == lag


@pytest.mark.parametrize(
    ("source", "target", "h"),
    [
        ("York", "Southampton", 0.721),
        ("Preston", "Salford", 0.788),
        ("Preston", "Southampton", 0.536),
    ],
)
def test_strengths(pairs, source, target, h):
    row = pairs.loc[(source, target)]
    assert row["h"] == pytest.approx(h, abs=5e-4)
    assert row["strong"] == row["link"] == (h > 0.55)


def test_preston_leads_the_major_cities_but_liverpool_and_follows_none(result, roles):
    assert list(roles.loc["Preston", ["leads", "follows", "role"]]) == [22, 0, "forerunner"]
    followers = set(result.to_frame("followers")["target"])
    assert {"London", "Birmingham", "Manchester", "Leeds", "Sheffield", "Cardiff"} <= followers
    assert "Liverpool" not in followers


def test_preston_is_not_the_only_forerunner(roles):
    forerunners = set(roles.index[roles["role"] == "forerunner"])
    assert forerunners == {"Preston", "Macclesfield", "Hull", "S Shields", "Blackburn", "Norwich"}


def test_lags_to_half_the_cycle_alias_and_are_warned_of(window):
    result = spread(window, max_lag=26, **PAPER_ONLY)
    assert "Preston" in set(result.focus("Norwich").to_frame("followers")["target"])
    assert any("half the dominant period" in warning for warning in result.warnings)


def test_the_default_range_avoids_both_warnings(window):
    assert spread(window, **PAPER_ONLY).warnings == ()


def test_prestons_links_hold_beyond_the_season_but_not_beyond_the_cycle(window, result, pairs):
    assert result.settings["cycle"] == pytest.approx(2, abs=0.1)
    assert not pairs.loc["Preston", "associated"].any()
    assert pairs.loc[("Preston", "Salford"), "adjusted_lag"] == 0
    habit, surprises = result.summary().splitlines()[:2]
    assert "later for each degree further south" in habit
    assert "No single place is shown to be habitually early" in habit
    assert surprises.endswith("no place's are shown to come first.")
    season = spread(window, max_lag=10, cycle=0, resamples=0, source="Preston", jobs=1)
    assert season.to_frame("followers").set_index("target").loc["Salford", "p_value"] < 0.01


def test_german_states_move_together_and_none_leads(data):
    result = spread(read(data / "clean" / "campylobacter_16_states.csv"), surrogates=50, jobs=1)
    pairs = result.to_frame("pairs")
    assert (pairs["q_value"] < 0.05).mean() > 0.9
    assert not pairs["ahead"].any()
    assert "no place's are shown to come first" in result.summary()
