"""Denominators, suppressed counts, excluded periods and rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from simulators.cyclic import sine_cycles

YEARS = (np.arange(312) + 0.5) / 12
QUICK = {"detail": 1, "jobs": 1}


def test_a_cycle_in_testing_is_no_cycle_of_disease(simulate, tested):
    effort = np.exp(sine_cycles(YEARS, [4], 0, 0.8))
    panel = tested(simulate(np.full(20, 2), amplitude=0), effort)
    raw = er.cycles(replace(panel, denominator=None), **QUICK).to_frame()
    assert list(raw["long_period_years"]) == pytest.approx([4] * 20, rel=0.1)
    result = er.cycles(panel, **QUICK)
    assert result.summary().startswith("No cycle")
    assert "more testing is not more disease" in result.warnings[0]
    both = er.cycles(tested(simulate([2]), effort), **QUICK).to_frame()
    assert both["long_period_years"][0] == pytest.approx(2, rel=0.05)


def test_suppressed_counts_are_not_gaps(simulate, suppress):
    panel = suppress(simulate([3], mean=3))
    result = er.cycles(panel, **QUICK)
    row = result.to_frame().iloc[0]
    assert panel.suppressed.mean() > 1 / 3
    assert (row["filled"], row["long_period_years"]) == (0, pytest.approx(3, rel=0.05))
    assert "suppressed values" in result.warnings[0]


def test_even_one_excluded_month_is_not_filled_in(simulate):
    panel = simulate([3, 3])
    result = er.cycles(panel.select(exclude="1970-01"), jobs=1)
    row = result.to_frame().iloc[0]
    assert (row["era"], row["filled"], f"{row['last_date']:%Y-%m}") == ("1951-1976", 0, "1976-12")
    assert np.flatnonzero(~result._eras[0].series["Simulated 1"].observed).tolist() == [228]
    # Fisher's test allows no gap.
    result = er.cycles(panel.select(exclude="1970-01"), test="fisher", jobs=1)
    for name, table in er.cycles(panel.select(to=1969), test="fisher", jobs=1)._tables().items():
        pd.testing.assert_frame_equal(result.to_frame(name), table)
    assert "only 1951-01 to 1969-12 was used" in result.warnings[1]


def test_splits_keep_both_sides_of_an_exclusion(simulate):
    panel = simulate([2]).select(exclude="1963/1964")
    table = er.cycles(panel, split=[1963, 1965], **QUICK).to_frame()
    assert list(table["era"]) == ["1951-1962", "1963-1964", "1965-1976"]
    assert list(table["long_period_years"][[0, 2]]) == pytest.approx([2, 2], rel=0.05)
    assert table["flag"][1] == "left out: excluded"


@pytest.mark.parametrize("analysis", ["cycles", "waves"])
def test_an_exclusion_that_leaves_too_little_is_named(simulate, analysis):
    panel = simulate([2]).select(exclude="1956/1972")
    with pytest.raises(er.UnsuitableDataError, match=r"1956-01 to 1972-12, only 5\.0 unbroken"):
        getattr(er, analysis)(panel)
