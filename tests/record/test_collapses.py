"""Simulated winter epidemics in eight regions over twelve years of 52 weeks."""

import numpy as np
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods
from epirhythm.record.collapses import find_collapses
from epirhythm.record.record import record_of

TIME = 2010 + (np.arange(12 * 52) + 0.5) / 52
SEASON = np.floor(TIME - 2009.5).astype(int)
PLANTED = (TIME >= 2017.25) & (TIME < 2019.25)


def counts(seed, factor=1.0):
    rng = np.random.default_rng(seed)
    course = np.exp(1.5 * np.cos(2 * np.pi * TIME) + rng.normal(0, 0.2, 13)[SEASON])
    mean = np.outer(course, rng.uniform(5, 50, 8)) * np.reshape(factor, (-1, 1))
    return rng.poisson(mean).astype(float)


def test_a_collapse_is_found_whatever_the_unit_and_not_again_once_excluded():
    levels = counts(0, np.where(PLANTED, 0.05, 1))
    (found,) = find_collapses(levels, TIME, 52)
    assert [found.first, found.last] == np.flatnonzero(PLANTED)[[0, -1]].tolist()
    assert (found.fallen, found.judged, found.left) == (8, 8, pytest.approx(0.05, abs=0.02))
    (scaled,) = find_collapses(levels[:, ::-1] / 1000, TIME + 3, 52)
    assert (scaled.first, scaled.last) == (found.first, found.last)
    assert find_collapses(np.where(PLANTED[:, None], np.nan, levels), TIME, 52) == []


def test_a_few_regions_are_not_most_however_large():
    levels = counts(1)
    levels[:, :3] = 1000 * counts(1, np.where(PLANTED, 0.01, 1))[:, :3]
    assert find_collapses(levels, TIME, 52) == []


@pytest.mark.parametrize(
    "factor",
    [
        1.0,
        np.where(SEASON % 2, 0.05, 1),
        np.where(TIME > 2016, 0.05, 1),
    ],
    ids=["troughs", "biennial", "lasting decline"],
)
def test_ordinary_lows_are_no_collapse(factor):
    assert not any(find_collapses(counts(seed, factor), TIME, 52) for seed in range(15))


@pytest.mark.parametrize("value", [0, np.nan, 3])
def test_a_series_without_a_course_has_none(value):
    assert find_collapses(np.full((TIME.size, 2), value), TIME, 52) == []


def record(levels):
    periods = Periods.starting(ISO_WEEKS, "2010-01-04", len(levels))
    return record_of(er.Panel(levels, periods, tuple("abcdefgh")))


def test_a_collapse_is_found_among_alternate_low_years():
    factor = np.where(SEASON % 2, 0.1, 1) * np.where(PLANTED, 0.05, 1)
    facts = record(counts(0, factor))
    (found,) = facts.collapses
    assert facts.collapsed[PLANTED].all()
    assert facts.collapsed.sum() < 3 * 52
    assert found.ended


def test_a_fall_in_the_last_two_years_is_a_collapse_that_has_not_ended():
    (found,) = record(counts(0, np.where(TIME > 2020, 0.05, 1))).collapses
    assert (found.first, found.last, found.ended) == (pytest.approx(520, abs=5), 623, False)


def test_one_regions_collapse_is_its_own_and_no_change_of_level():
    levels = counts(2)
    levels[:, 3] = counts(2, np.where(PLANTED, 0.02, 1))[:, 3]
    facts = record(levels)
    assert (facts.collapses, list(facts.own_collapses), facts.level_changes()) == ((), ["d"], {})
    assert facts.own_collapses["d"].start == pytest.approx(PLANTED.argmax(), abs=5)


def test_a_lasting_fall_is_a_change_of_level_in_the_years_that_hold_it():
    facts = record(counts(3, np.where(TIME > 2016, 0.1, 1)) * 10)
    years, sizes = np.array(list(facts.level_changes().values())).T
    assert list(years) == [2016] * 8
    assert np.median(sizes) == pytest.approx(np.log(0.1), rel=0.3)
    assert (facts.collapses, facts.level_changes(slice(312, None))) == ((), {})
