"""The record's seasons, on simulated counts whose truth is known."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MONTHLY, calendar_named
from epirhythm.core.periods import Periods
from epirhythm.record.record import record_of
from simulators.epidemics import SEASONLESS, epidemics

HEIGHTS = (1, 1.4, 0, 0.8, 1.1, 0.3, 1)


def winters(calendar=ISO_WEEKS, heights=HEIGHTS, regions=1, peak=0.1, top=400):
    """Seasons from August 2012 that peak `peak` into the next year, on a floor of `top` / 40."""
    periods = Periods.starting(calendar, "2012-08-06", round(len(heights) * calendar.per_year))
    peaks = 2013 + peak + np.arange(len(heights))
    bells = np.exp(-0.5 * ((periods.middles[:, None] - peaks) / 0.06) ** 2) @ np.array(heights)
    means = top * (1 / 40 + bells) * 52 / calendar.per_year
    counts = np.random.default_rng(1).poisson(means[:, None], (len(means), regions))
    return er.Panel(counts * 1.0, periods, tuple(f"Simulated {n}" for n in range(regions)))


def verdicts(panel, region=0):
    return {
        s.name: s.epidemic for s in record_of(panel).seasons[region].each if s.stop - s.first > 1
    }


@pytest.mark.parametrize("calendar", [DAILY, ISO_WEEKS, MONTHLY])
def test_an_empty_winter_had_no_epidemic_and_a_mild_one_had(calendar):
    panel = winters(calendar)
    seasons, found = record_of(panel).seasons[0], verdicts(panel)
    names = [f"{year}/{year - 1999}" for year in range(2012, 2019)]
    assert [found[name] for name in names] == [height > 0 for height in HEIGHTS]
    assert (seasons.seasonal, seasons.valley) == (True, None)
    assert (seasons.start + seasons.peak) % 1 == pytest.approx(0.1, abs=0.04)
    edges = [(season.first, season.stop) for season in seasons.each]
    assert [0, *(stop for _, stop in edges)] == [*(first for first, _ in edges), len(panel.periods)]


def test_an_excluded_winter_is_unknown_and_not_quiet():
    assert verdicts(winters().select(exclude="2013-10/2014-05"))["2013/14"] is None


def test_rates_on_any_scale_give_the_verdicts_of_the_counts():
    panel = winters()
    for scale in (1e-6, 0.37, 1e4):
        assert verdicts(replace(panel, counts=scale * panel.counts, rates=True)) == verdicts(panel)


def test_more_testing_makes_no_epidemic():
    panel = winters(regions=2)
    tests = np.where(panel.periods.within(["2015-01/2015-03"]), 30, 1)[:, None] * np.ones(2)
    found = record_of(replace(panel, counts=panel.counts * tests, denominator=5000 * tests))
    for seasons in (found.seasons[0], found.total_seasons):
        assert {season.name: season.epidemic for season in seasons.each}["2014/15"] is False


@pytest.mark.parametrize("peak", [0.1, 0.3])
def test_a_season_has_no_peak_until_it_has_turned(peak):
    """The second is ten weeks later than any before it."""
    usual, late = winters(), winters(peak=peak)
    counts = np.where(usual.periods.middles[:, None] > 2018.6, late.counts, usual.counts)
    top = int(np.searchsorted(usual.periods.middles, 2019 + peak))
    for weeks, peaked in [(-12, False), (-4, False), (-1, False), (6, True)]:
        cut = er.Panel(counts[: top + weeks], usual.periods[: top + weeks], usual.regions)
        last = record_of(cut).seasons[0].each[-1]
        assert (last.name, last.running) == ("2018/19", True)
        assert (last.peak_seen, last.rising) == (peaked, not peaked)


def test_an_early_epidemic_stays_whole_unless_the_start_is_fixed():
    usual, early = winters(heights=[1] * 7), winters(heights=[1] * 7, peak=-0.35)
    moved = np.abs(usual.periods.middles - 2015.9) < 0.4
    panel = replace(usual, counts=np.where(moved[:, None], early.counts, usual.counts))
    top, record = np.searchsorted(panel.periods.middles, 2015.65), record_of(panel)
    own = next(season for season in record.seasons[0].each if season.name == "2015/16")
    assert own.first < top - 8
    firsts = [season.first for season in record.seasons_from(40)[0].each[1:]]
    np.testing.assert_allclose(panel.periods.middles[firsts] % 1 * 52, 39.5, atol=0.55)


@pytest.mark.parametrize(("kind", "two"), [("double", True), ("sharp", False), ("mild", False)])
def test_one_peak_a_year_or_two(rng, kind, two):
    for _ in range(5):
        made = epidemics(kind, 8, rng)
        panel = er.Panel(made.counts(rng, 15, late=True)[:, None], made.periods(), ("Simulated",))
        seasons = record_of(panel).seasons[0]
        assert (seasons.seasonal, seasons.valley is not None) == (True, two)


def test_series_with_no_season_are_seldom_given_one(rng):
    made = [epidemics(kind, 6, rng) for kind in SEASONLESS for _ in range(60)]
    counts = np.column_stack([one.counts(rng, 30)[:310] for one in made])
    panel = er.Panel(counts, made[0].periods()[:310], tuple(map(str, range(len(made)))))
    assert np.mean([seasons.seasonal for seasons in record_of(panel).seasons]) < 0.04


def test_a_thin_region_borrows_the_totals_season_and_a_flat_one_does_not(rng):
    periods = Periods.starting(ISO_WEEKS, "2012-01-02", 4 * 52)
    wave = np.exp(0.25 * np.cos(2 * np.pi * periods.middles))[:, None]
    counts = rng.poisson(np.c_[500 * wave, wave * np.ones(60), np.ones((len(wave), 100))]) * 1.0
    panel = er.Panel(counts, periods, tuple(map(str, range(161))))
    found = np.array([seasons.seasonal for seasons in record_of(panel).seasons])
    alone = [record_of(panel.select(only=name)).seasons[0].seasonal for name in panel.regions[1:61]]
    assert found[1:61].mean() > np.mean(alone) + 0.25
    assert found[61:].mean() < 0.08


@pytest.mark.parametrize("step", ["day", "week", "fortnight", "month", "quarter", "year"])
@pytest.mark.parametrize("size", [1, 3, 40])
def test_any_panel_has_a_record(rng, step, size):
    periods = Periods.starting(calendar_named(step), "2019-12-30", size)
    counts = np.c_[rng.poisson(9, size), np.zeros(size), np.full((size, 2), np.nan)]
    counts[-1, 3] = 1
    for columns in (slice(None), slice(1, 2), slice(2, 3)):
        record = record_of(er.Panel(counts[:, columns], periods, tuple("abcd")[columns]))
        for seasons in (*record.seasons, record.total_seasons):
            assert sum(season.stop - season.first for season in seasons.each) == size
            assert not seasons.seasonal


def test_the_total_allows_for_regions_that_did_not_report():
    periods = Periods.starting(MONTHLY, "2020-01-01", 3)
    counts = np.array([[10, 30, np.nan], [20, 60, np.nan], [np.nan, 90, np.nan]])
    total = record_of(er.Panel(counts, periods, ("a", "b", "never"))).total
    np.testing.assert_array_equal(total.reported(counts), [40, 80, np.nan])
    np.testing.assert_allclose(total.scaled_up(counts, 0.5), [40, 80, 120], rtol=1e-4)


def test_a_panel_keeps_its_record_but_is_stored_without_it():
    panel = winters()
    record = record_of(panel)
    assert record_of(panel) is record
    assert record_of(panel.select(to=2016)) is not record
    assert b"epirhythm.record" not in pickle.dumps(panel)
    sent, its_record = pickle.loads(pickle.dumps((panel, record)))
    assert record_of(sent) is its_record


def test_the_lengths_of_months_make_no_season(rng):
    periods = Periods.starting(MONTHLY, "2005-01-01", 144)
    panel = er.Panel(rng.poisson(500, (144, 100)), periods, tuple(map(str, range(100))))
    assert not any(seasons.seasonal for seasons in record_of(panel).seasons)


def test_a_peak_that_fell_in_a_gap_is_not_still_to_come():
    panel = winters().select(exclude="2019-W03/2019-W09", to="2019-W20")
    last = record_of(panel).seasons[0].each[-1]
    assert (last.running, last.peak_seen, last.rising) == (True, False, False)


def test_a_newcomer_is_too_short_to_show_a_season():
    panel = winters(regions=2)
    counts = panel.counts.copy()
    counts[:-60, 1] = np.nan
    found = record_of(replace(panel, counts=counts)).seasons
    assert [seasons.seasonal for seasons in found] == [True, False]


def test_a_constant_series_has_no_epidemic():
    panel = winters()
    assert not any(verdicts(replace(panel, counts=0 * panel.counts + 7)).values())
