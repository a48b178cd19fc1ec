"""Columns under unknown names: different things in one place, or one thing in several?"""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epirhythm as er

DAYS = pd.date_range("2019-01-07", periods=156, freq="7D", name="date")
SEASON = np.sin(2 * np.pi * np.arange(156) / 52)
NAMES = ["Zork", "Quux", "Frob", "Blip"]


def named(*columns, names=NAMES):
    return pd.DataFrame(dict(zip(names, columns, strict=False)), DAYS)


@pytest.fixture
def measures(rng):
    tests = rng.poisson(600 * rng.gamma(25, 1 / 25, 156))
    cases = rng.binomial(tests, 0.2 + 0.17 * SEASON)
    first = rng.binomial(cases, 0.6)
    return {
        "tests": tests,
        "cases": cases,
        "first": first,
        "second": cases - first,
        "deaths": rng.binomial(cases, 0.1),
        "visits": rng.poisson(9 * tests),
        "humidity": rng.normal(70 - 8 * SEASON, 5).round(),
        "temperature": rng.normal(20, 4, 156).round(1),
    }


@pytest.mark.parametrize(
    "kinds",
    [
        "tests cases first second",
        "cases temperature humidity",
        "tests cases",
        "cases tests visits",
        "cases first",
    ],
)
def test_measures_are_asked_about_whatever_they_are_called(measures, kinds, run, tmp_path):
    table = named(*(measures[kind] for kind in kinds.split()))
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "a.csv")
    refusal = run("read", tmp_path / "a.csv")
    assert "do not behave as places do" in refusal.err
    assert refusal.err.endswith("--count '<COLUMN>'\n")
    assert er.read(table, count=NAMES[kinds.split().index("cases")]).total == sum(measures["cases"])


def test_running_totals_are_judged_by_their_differences(measures):
    with pytest.raises(er.InputError, match="'Quux' stays under 'Zork'"):
        er.read(named(measures["tests"], measures["cases"]).cumsum())


def test_deaths_could_be_a_small_town_unless_the_names_are_those_of_variables(rng):
    cases = rng.poisson(200 * np.exp(SEASON) * rng.gamma(15, 1 / 15, 156))
    table = named(cases, rng.binomial(cases, 0.05))
    assert "as regions, though 'Quux' stays under 'Zork'" in er.read(table[:-1]).doubts[0]
    with pytest.raises(er.InputError, match="shares its noise"):
        er.read(table.rename(columns=str.lower))


def test_anything_that_calls_the_columns_regions_settles_it(measures):
    table = named(measures["tests"], measures["cases"])
    for panel in (
        er.read(table, layout="wide"),
        er.read(table.rename_axis(columns="district")),
        er.read(table, regions=pd.DataFrame({"name": NAMES, "population": 9000})),
    ):
        assert (panel.regions, panel.doubts) == (("Zork", "Quux"), ())


@pytest.mark.parametrize(
    "names",
    [
        NAMES,
        ["zor_a", "zor_b", "inf_c"],
        ["AH3", "B1", "RS12"],
        ["Saxony", "Lower Saxony", "Hesse"],
    ],
)
@pytest.mark.parametrize("beside", ["", "country", "Total", "Sumt"])
@pytest.mark.parametrize("sizes", [[30, 30, 30], [900, 20, 2]])
def test_places_of_any_name_and_size_need_no_question(rng, names, beside, sizes):
    table = named(*rng.poisson(np.outer(sizes, np.exp(SEASON))), names=names)
    extra = {beside: "Peru" if beside == "country" else table.sum(axis=1)} if beside else {}
    assert er.read(table.assign(**extra)).regions == tuple(table)


def test_a_column_computed_from_another_is_no_draw_from_it(measures):
    cases = measures["cases"]
    assert len(er.read(named(cases, cases // 2, 3 * cases, names="abc")).regions) == 3


def test_real_places_need_no_question(data):
    bench = runpy.run_path(Path(__file__).parents[2] / "benchmarks/reading/plain.py")
    panels = [er.read(data / "clean/campylobacter_16_states.csv").to_frame()]
    found = {bench["outcome"](*bench["plain"](seed, panels)[:2]) for seed in range(1, 80, 2)}
    assert found == {"right", "doubted"}
