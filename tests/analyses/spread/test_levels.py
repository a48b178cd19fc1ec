"""Denominators, suppressed counts, excluded periods and rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from simulators.cyclic import filtered_noise
from simulators.towns import chain_of_towns, unlinked_towns

QUICK = {"surrogates": 20, "resamples": 40, "jobs": 1}


def test_testing_that_spreads_is_not_disease_that_spreads(rng, tested):
    drive = filtered_noise(rng, 314, 1, 0.7, 0.9)
    panel = tested(unlinked_towns(towns=2), np.exp(np.hstack([drive[2:], drive[:-2]])))
    assert er.spread(replace(panel, denominator=None), **QUICK).summary().startswith("Town 1 leads")
    result = er.spread(panel, **QUICK)
    assert not result.to_frame("pairs")["associated"].any()
    assert "more testing is not more disease" in result.warnings[0]


def test_suppressed_counts_are_not_gaps(suppress):
    result = er.spread(suppress(chain_of_towns((2,), mean=4)), **QUICK)
    assert not np.isnan(result._plan.series).any()
    assert result.summary().startswith("Town 1 leads")
    assert "suppressed values" in result.warnings[0]


def test_excluding_the_ends_is_cutting_them_off(draw):
    panel = chain_of_towns((2, 1))
    excluded = er.spread(panel.select(exclude=["2000/2001", "2010/2011"]), **QUICK)
    for name, table in er.spread(panel.select(from_=2002, to=2009), **QUICK)._tables().items():
        same = table.columns.drop("running", errors="ignore")
        pd.testing.assert_frame_equal(excluded.to_frame(name)[same], table[same])
    assert "pair_series" in draw(excluded)


def test_both_sides_of_an_exclusion_are_used_and_its_years_do_not_count():
    panel = chain_of_towns((2,))
    result = er.spread(panel.select(exclude="2004/2007"), **QUICK)
    assert result.summary().startswith("Town 1 leads")
    assert len(result._plan.years) == 8
    assert result._plan.period == pytest.approx(26, rel=0.05)
    short = er.spread(panel.select(exclude="2001/2010"), **QUICK)
    assert short.to_frame("pairs")["p_value"].isna().all()
    assert "2.0 years that are not excluded" in " ".join(short.warnings)
    with pytest.raises(er.UnsuitableDataError, match="`exclude=` leaves only 13 fortnights"):
        er.spread(panel.select(exclude="2000-07/2011"))


def test_rates_give_the_lead_that_their_counts_give():
    panel = chain_of_towns((2,)).select(exclude=2005)
    rates = replace(panel, counts=panel.counts / [1e3, 7e4], rates=True)
    one, other = (er.spread(p, **QUICK).to_frame("pairs") for p in (panel, rates))
    assert list(other["h"]) == pytest.approx(list(one["h"]), abs=1e-5)
    assert list(other["ahead"]) == list(one["ahead"]) == [True, False]
