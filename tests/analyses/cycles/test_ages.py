import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.methods.rates.age_groups import mean_age
from epirhythm.reading.side_tables.cases_by_age import read_ages


def mean_ages(ages, years):
    return {region: mean_age(*groups) for region, groups in ages.totals(years).items()}


def average(labels, cases):
    return mean_ages(read_ages(pd.DataFrame({"age": labels, "cases": cases})), np.empty(0))[""]


@pytest.mark.parametrize(
    "labels",
    [
        ["<1", "1-4", "5-14"],
        ["0", "1 to 4", "05–14 years"],
        ["0-1", "1-5", "5-15"],
        ["0-11 months", "1-4", "5-14"],
        ["under 1", "1-<5", "5-<15"],
    ],
)
def test_uneven_groups_count_at_their_middles_in_any_order(labels):
    assert average(labels, [10, 50, 40]) == pytest.approx(0.05 + 1.5 + 4)
    assert average(labels[::-1], [400, 500, 100]) == pytest.approx(5.55)


@pytest.mark.parametrize("last", ["10+", ">=10", "10 and over", ">9"])
def test_an_open_group_continues_an_exponential_distribution(last):
    cases = -np.diff(np.exp(-np.array([*range(11), np.inf]) / 6))
    assert average([*map(str, range(10)), last], cases) == pytest.approx(6, abs=0.02)


def test_a_missing_year_is_interpolated_and_reported():
    table = pd.DataFrame(
        {"year": [1974, 1974, 1976, 1976], "age": ["0-4", "5-9"] * 2, "cases": [100, 0, 0, 300]}
    )
    ages = read_ages(table)
    assert mean_ages(ages, np.array([1975]))[""] == pytest.approx((50 * 2.5 + 150 * 7.5) / 200)
    assert mean_ages(ages, np.array([1980])) == {}
    assert "1975" in ages.warnings[0]
    without_zeros = read_ages(table[table["cases"] > 0])
    assert mean_ages(without_zeros, np.array([1974])) == {"": 2.5}


def test_unknown_ages_and_totals_are_left_out():
    assert average(["0-4", "5-9", "Unknown", "Total"], [1, 1, 5, 7]) == 5


@pytest.mark.parametrize(
    ("labels", "cases", "message"),
    [
        (["0-4", "3-9"], [1, 1], "overlap"),
        (["0-4", "0-4"], [1, 1], "twice"),
        (["0-4", "old"], [1, 1], "not an age group"),
        (["0-4", "5+"], [1, -1], "from 0 up"),
        (["0+"], [1], "only one"),
    ],
)
def test_bad_tables_are_refused(labels, cases, message):
    with pytest.raises(er.InputError, match=message):
        average(labels, cases)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([0, 5, 10, 15], "starts or middles"),
        (["0", "5", "10", "15+"], "starts or middles"),
        (["0-4", "05-Sep", "10-14", "15+"], "looks like a date"),
        (["0-6 wiki", "7-9", "10-14", "15+"], "'wiki' is not a known unit"),
    ],
)
def test_labels_that_would_give_a_wrong_age_are_refused(labels, cause):
    with pytest.raises(er.InputError, match=cause):
        average(labels, [50, 30, 15, 5])


@pytest.mark.parametrize("last", ["10-99", "10-"])
def test_other_ways_to_write_an_open_group(last):
    by_hand = (50 * 2.5 + 40 * 7.5 + 10 * (10 + 5 / np.log(5))) / 100
    assert average(["0-4", "5-9", last], [50, 40, 10]) == pytest.approx(by_hand)


def test_ages_that_no_group_covers_are_named():
    ages = read_ages(pd.DataFrame({"age": ["0-4", "10-14", "15+"], "cases": [50, 15, 5]}))
    assert "covers 5 to 10 years" in ages.warnings[0]
