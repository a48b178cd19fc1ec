"""Positives among tests, and cases among visits."""

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError, read

SMALL = ["week,positive,tests", "2020-W01,5,50", "2020-W02,0,0", "2020-W03,8,40", "2020-W04,9,"]


@pytest.fixture
def tests():
    """Simulated tests in two regions and two age groups, a few of the rows with no test."""
    rng = np.random.default_rng(2)
    days = pd.date_range("2019-01-07", periods=48, freq="7D")
    rows = pd.MultiIndex.from_product(
        [days, ["North", "South"], ["0-4", "5+"]], names=["date", "region", "age"]
    ).to_frame(index=False)
    tested = rng.poisson(60, len(rows)) * (np.arange(len(rows)) % 7 > 0)
    return rows.assign(positive=rng.binomial(tested, 0.2), tested=tested)


def test_one_series(parse):
    panel = parse(SMALL, denominator="tests")
    np.testing.assert_array_equal(panel.counts[:, 0], [5, np.nan, 8, 9])
    np.testing.assert_array_equal(panel.denominator[:, 0], [50, 0, 40, np.nan])
    np.testing.assert_allclose(panel.levels[:, 0], [4.5, np.nan, 9, np.nan])
    assert parse(SMALL).denominator is None


def test_they_add_up_with_the_counts_and_no_test_adds_nothing(tests):
    options = {"denominator": "tested", "sum_over": "age"}
    parents = pd.DataFrame({"region": ["North", "South"], "state": "S"})
    by_region = tests.pivot_table(["positive", "tested"], "date", "region", "sum")
    panel = read(tests, **options)
    np.testing.assert_array_equal(panel.counts, by_region["positive"])
    np.testing.assert_array_equal(panel.denominator, by_region["tested"])
    infants = tests[tests.age == "0-4"]
    whole = read(infants, denominator="tested", regions=parents, parent="state", step="month")
    assert (whole.total, whole.denominator.sum()) == (infants.positive.sum(), infants.tested.sum())


def test_a_partial_sum_takes_counts_and_denominators_from_the_same_rows(tests):
    tests = tests.astype({"positive": float, "tested": float})
    tests.loc[4, "positive"] = tests.loc[8, "tested"] = np.nan
    panel = read(tests, denominator="tested", sum_over="age", partial_sums=True)
    assert panel.counts[1:3, 0].tolist() == tests.positive[[5, 9]].tolist()
    assert panel.denominator[1:3, 0].tolist() == tests.tested[[5, 9]].tolist()
    assert panel.partial[1:3, 0].all()


def test_strata_that_repeat_one_denominator_are_pointed_out(tests):
    def notes(table):
        return " ".join(read(table, denominator="tested", sum_over="age").notes)

    assert "the shares are too low" not in notes(tests)
    same = tests.groupby(["date", "region"]).tested.transform("sum")
    assert "the shares are too low" in notes(tests.assign(tested=same))


def test_a_suppressed_count_is_no_larger_than_its_denominator(parse):
    panel = parse([*SMALL, "2020-W05,<5,3"], denominator="tests")
    assert (panel.suppressed_low[4, 0], panel.suppressed_high[4, 0]) == (0, 3)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*SMALL, "2020-W05,7,6"], "line 6: The count 7 under 'positive' is above .* 6 under"),
        ([*SMALL, "2020-W05,7,0"], "line 6: The count 7"),
        ([*SMALL, "2020-W05,7,-9"], "line 6: The denominator -9"),
        ([*SMALL, "2020-W05,1-4,many"], "line 6: 'many' under 'tests' is not a number"),
        ([*SMALL, "2020-W03,8,41"], "line 6: The denominator of All in 2020-W03 is given twice"),
        (["week,positive,tests", "2020-W01,2.5,40", "2020-W02,7.5,80"], "rates or percentages"),
        (["week,positive,tests", "2020-W01,5%,40", "2020-W02,10%,80"], "rates or percentages"),
        (["week,percent,tests", "2020-W01,5,40", "2020-W02,10,80"], "rates or percentages"),
        (["week,Alder,Birch,tests", "2020-W01,5,6,40", "2020-W02,9,7,80"], "several columns"),
        (["region,2020-W01,2020-W02,tests", "A,5,6,40", "B,9,7,80"], "across the header"),
        (["week,cumulative,tests", "2020-W01,5,40", "2020-W02,10,80"], "running totals"),
        (["week,cases", "2020-W01,5", "2020-W02,10"], "no column 'tests' for `denominator=`"),
    ],
)
def test_what_cannot_be_a_part_of_its_denominator_is_refused(parse, lines, message):
    with pytest.raises(InputError, match=message):
        parse(lines, denominator="tests")
