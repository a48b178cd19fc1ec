from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from epirhythm import InputError, Panel
from epirhythm.core.aggregate import to_step
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MMWR_WEEKS, MONTHLY, FixedCalendar
from epirhythm.core.linelist import LineList
from epirhythm.core.parents import cases_to_parents, to_parents
from epirhythm.core.periods import Periods


def series(counts, calendar=DAILY, start="2024-01-01", **options):
    counts = np.array(counts, dtype=float).reshape(len(counts), -1)
    names = tuple("ABCDEF"[: counts.shape[1]])
    return Panel(counts, Periods.starting(calendar, start, len(counts)), names, **options)


def test_ten_daily_ones_from_a_monday():
    weekly = to_step(series([1] * 10), "week")
    assert weekly.counts.ravel().tolist() == [7, 3]
    assert np.array_equal(weekly.complete.ravel(), [7, np.nan], equal_nan=True)
    assert to_step(series([1] * 10), "week", "mmwr").counts.ravel().tolist() == [6, 4]


def test_days_to_months_agree_with_pandas():
    daily = series(np.random.default_rng(0).poisson(3, (500, 2)), start="2023-11-17")
    monthly = to_step(daily, "month")
    assert np.array_equal(monthly.counts, daily.to_frame().resample("MS").sum())
    assert np.flatnonzero(monthly.partial[:, 0]).tolist() == [0, 16]


def test_steady_weeks_give_months_with_no_season():
    monthly = to_step(series([700] * 156, ISO_WEEKS), "month")
    assert monthly.complete[:-1, 0] / monthly.periods.lengths[:-1] == pytest.approx(3043.6875)


@pytest.mark.parametrize("calendar", [DAILY, ISO_WEEKS, MMWR_WEEKS, FixedCalendar(52)])
@pytest.mark.parametrize("step", ["fortnight", "four-week", "month", "quarter", "year"])
def test_no_case_is_lost_or_split(calendar, step):
    panel = series(np.random.default_rng(1).poisson(2, (400, 2)), calendar, "2019-05-15")
    summed = to_step(panel, step)
    assert summed.step == step
    assert np.array_equal(summed.counts.sum(axis=0), panel.counts.sum(axis=0))
    assert not (summed.counts % 1).any()
    assert not summed.partial[1:-1].any()


def test_a_year_takes_its_own_weeks():
    yearly = to_step(series([1] * 105, ISO_WEEKS, "2014-12-29"), "year")
    assert (str(yearly.periods), yearly.complete.ravel().tolist()) == ("2015 to 2016", [53, 52])


def test_a_missing_or_partial_month_carries_over():
    counts = np.array([20, np.nan, 22, 1, 2, 3])
    panel = series(counts, MONTHLY, partial=(counts == 3)[:, None])
    quarters = to_step(panel, "quarter")
    assert np.array_equal(quarters.counts.ravel(), [np.nan, 6], equal_nan=True)
    assert quarters.partial.ravel().tolist() == [False, True]
    asked = to_step(panel, "quarter", partial_sums=True)
    assert asked.counts[0, 0] == 42
    assert "A 2024-Q1 67%" in asked.notes[-1]


def test_six_and_missing():
    parents = {"state": {"A": "North", "B": "North"}}
    panel = series([[6, np.nan], [1, 2], [np.nan, np.nan]], attributes=parents)
    assert np.array_equal(
        to_parents(panel, "State").counts.ravel(), [np.nan, 3, np.nan], equal_nan=True
    )
    asked = to_parents(panel, "state", partial_sums=True)
    assert np.array_equal(asked.counts.ravel(), [6, 3, np.nan], equal_nan=True)
    assert asked.partial.ravel().tolist() == [True, False, False]
    assert "North 2024-01-01 50%" in asked.notes[-1]


def test_parents_merge_what_is_known_of_their_regions():
    panel = series(
        [[1, 2, 4, 8]],
        attributes={
            "state": {"A": "West", "B": "west ", "C": "East", "D": "East"},
            "population": {"A": 10, "B": 20, "C": 5},
            "longitude": {"A": 178, "B": -176},
        },
        boundaries={n: shapely.box(x, 0, x + 1, 1).__geo_interface__ for x, n in enumerate("ABCD")},
        neighbours={"A": ("B",), "B": ("A", "C"), "C": ("B", "D"), "D": ("C",)},
    )
    summed = to_parents(panel, "state")
    assert dict(zip(summed.regions, summed.counts[0], strict=True)) == {"West": 3, "East": 12}
    assert dict(summed.attributes["population"]) == {"West": 30}
    assert summed.attributes["longitude"]["West"] == pytest.approx(-179)
    assert dict(summed.neighbours) == {"West": ("East",), "East": ("West",)}
    assert shapely.geometry.shape(summed.boundaries["West"]).equals(shapely.box(0, 0, 2, 1))


def test_cases_move_to_their_parents():
    table = pd.DataFrame(
        {"onset": pd.date_range("2020-01-01", periods=3), "region": ["A", "B", None]}
    )
    cases = cases_to_parents(LineList(table, attributes={"land": {"A": 1.0, "B": 1.0}}), "land")
    assert (cases.regions, cases.to_panel().total) == (("1",), 2)


def test_refusals():
    panel = series([[1, 2]] * 14, ISO_WEEKS, attributes={"state": {"A": "North"}})
    for call, cause in (
        (lambda: to_step(replace(panel, rates=True), "month"), "rates"),
        (lambda: to_parents(replace(panel, rates=True), "state"), "rates"),
        (lambda: to_step(panel, "day"), "cannot be divided"),
        (lambda: to_parents(panel, "state"), "no 'state' for B"),
        (lambda: to_parents(panel, "land"), "Choose one of state"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
