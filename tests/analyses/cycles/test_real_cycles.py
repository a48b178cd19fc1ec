import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.waves.analysis import waves


def test_most_of_the_60_cities_are_biennial(cities):
    table = er.cycles(cities, detail=1).to_frame()
    assert (table["long_period_years"].between(1.8, 2.3) & (table["flag"] == "")).sum() >= 48


def test_german_campylobacter_has_a_season_and_no_cycle(data):
    result = er.cycles(er.read(data / "clean" / "campylobacter_16_states.csv"), detail=1)
    assert result.summary().startswith("No cycle")
    assert (result.to_frame()["dominant"] == "annual").all()


def test_the_period_lengthens_after_vaccination(data):
    panel = er.read(data / "clean" / "measles_354_districts.csv.gz", only=["London", "Manchester"])
    result = er.cycles(panel, split=1968)
    changes = result.to_frame("cycle_changes").set_index("region")
    assert (changes.loc[["London", "Manchester"], "change_years"] > 0.3).all()
    # Manchester's later cycle is broad, so only London's change is beyond chance.
    assert changes["change_years_low"]["Manchester"] < 0 < changes["change_years_low"]["London"]
    changes = er.cycles(panel.select(from_=1950, to=1987), split=1968).to_frame("cycle_changes")
    assert list(changes["change_years"]) == pytest.approx([0.31, 0.43], abs=0.07)


@pytest.fixture(scope="module")
def tycho(data):
    return er.read(data / "as-published" / "tycho_measles_cases.csv")


def test_states_that_keep_step_loosely_are_told_what_to_try(tycho):
    words = waves(tycho, surrogates=199, detail=1, jobs=1).summary()
    assert "Taken singly" in words
    assert "--band 0.8 1.25" in words


def test_tychos_states_run_gaps_and_all(tycho):
    panel = tycho.select(only=["New York", "New Jersey", "Nevada", "Alaska", "Texas"])
    result = er.cycles(panel)
    table = result.to_frame().set_index("region")
    assert 2 < table["long_period_years"]["NEW YORK"] < 3
    assert (table["last_date"] - table["first_date"])["NEVADA"].days > 30 * 365
    unbroken = er.cycles(panel, test="fisher", detail=1).to_frame().set_index("region")
    assert unbroken["flag"]["NEVADA"].startswith("left out")
    assert "long gaps" in " ".join(result.warnings)
    assert "--split 196" in " ".join(result.warnings)
    assert waves(panel, surrogates=39).to_frame()["lead_years"].notna().sum() == 3


@pytest.mark.parametrize(
    ("command", "options", "columns"),
    [
        ("cycles", ["--split", 1955], ["era", "long_period_years", "long_p_value", "dominant"]),
        ("waves", ["--band", 1.5, 3, "--surrogates", 99], ["lead_years", "p_value"]),
    ],
)
def test_the_commands_write_their_tables(data, run, tmp_path, command, options, columns):
    file = data / "clean" / "measles_60_cities.csv"
    done = run(command, file, "--only", "London", "--only", "Leeds", *options, "-o", tmp_path)
    assert (done.status, "London" in done.out) == (0, True)
    assert set(columns) < set(pd.read_csv(tmp_path / f"{command}.csv"))
    assert run(command, file, "--transform", "cube").status == 2
