from dataclasses import replace

import numpy as np
import pytest

import epirhythm as er
from epirhythm import InputError, Panel, UnsuitableDataError
from epirhythm.analyses.outbreaks.analysis import outbreaks
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MONTHLY, YEARLY
from epirhythm.core.periods import Periods
from epirhythm.output.files import chart_files
from simulators.line_lists import simulated_sporadic_counts


def series(counts, calendar=ISO_WEEKS):
    counts = np.array(counts, dtype=float).reshape(len(counts), -1)
    periods = Periods.starting(calendar, "2018-01-01", len(counts))
    return Panel(counts, periods, tuple("ABCDEFGH"[: counts.shape[1]]))


def planted():
    panel = simulated_sporadic_counts()
    counts = panel.counts.copy()
    counts[124:127, 1] += [20, 34, 10]
    return replace(panel, counts=counts)


def test_an_outbreak_becomes_the_mean_of_its_neighbours():
    panel = series(np.c_[[9, 2, 4, 50, 60, 6, 8, 9], [1] * 8])
    result = outbreaks(panel, replace="a:2018-W04..2018-W05")
    assert result.cleaned.counts.T.tolist() == [[9, 2, 4, 5, 5, 6, 8, 9], [1] * 8]
    assert result.panel.counts[3, 0] == 50
    changes = result.to_frame("outbreak_changes")[["region", "original", "cases", "action"]]
    assert changes.to_numpy().tolist() == [["A", 50, 5, "replaced"], ["A", 60, 5, "replaced"]]


def test_replacements_are_whole_and_keep_a_small_mean():
    result = outbreaks(series([0, 1, 9, 9, 9, 9, 0, 0]), replace="2018-W03..2018-W06")
    assert sorted(result.cleaned.counts[2:6, 0]) == [0, 0, 0, 1]


def test_gaps_and_other_outbreaks_are_no_neighbours():
    panel = series([4, np.nan, 90, np.nan, 80, 4])
    result = outbreaks(panel, replace="2018-W03..2018-W04", mask="2018-W05", around=1)
    expected = [4, np.nan, 4, np.nan, np.nan, 4]
    assert np.array_equal(result.cleaned.counts[:, 0], expected, equal_nan=True)


def test_february_gets_its_own_length():
    result = outbreaks(series([310, 999, 310], MONTHLY), replace="2018-02")
    assert result.cleaned.counts[1, 0] == 280


def test_doubtful_changes_are_flagged():
    flags = outbreaks(series([50, 5, 5, 1, 5]), replace=["2018-W01", "2018-W04"])
    assert flags.to_frame("outbreak_changes")["flag"].str[:6].tolist() == ["neighb", "raised"]
    assert outbreaks(series([1, 2]), replace="2018").cleaned.missing == 2


def test_a_planted_outbreak_is_suggested_under_a_name_that_replaces_it():
    result = outbreaks(planted())
    assert result.to_frame()["name"].tolist() == ["Simulated 2:2020-W21..2020-W23"]
    assert np.array_equal(result.cleaned.counts, result.panel.counts)
    by_name = outbreaks(planted(), replace=result.to_frame()["name"])
    assert np.array_equal(
        by_name.cleaned.counts, outbreaks(planted(), replace="suggested").cleaned.counts
    )
    assert outbreaks(by_name.cleaned).to_frame().empty


def test_the_order_of_regions_does_not_matter():
    panel = planted()
    swapped = replace(panel, counts=panel.counts[:, ::-1], regions=panel.regions[::-1])
    assert outbreaks(swapped).to_frame().equals(outbreaks(panel).to_frame())


@pytest.mark.parametrize("dispersion", [0, 1])
def test_sporadic_cases_seldom_give_a_suggestion(dispersion):
    panels = (simulated_sporadic_counts(dispersion=dispersion, seed=seed) for seed in range(40))
    assert sum(len(outbreaks(panel).to_frame()) > 0 for panel in panels) <= 2


def test_what_recurs_or_lasts_is_no_outbreak():
    rng = np.random.default_rng(0)
    january = series(rng.poisson(np.tile([200] + [20] * 11, 8)), MONTHLY)
    mondays = series(rng.poisson(np.tile([200] + [20] * 6, 30)), DAILY)
    step = series(rng.poisson([5] * 100 + [80] * 100))
    assert all(outbreaks(panel).to_frame().empty for panel in (january, mondays, step))


def test_a_backlog_is_flagged_and_not_replaced():
    counts = np.random.default_rng(0).poisson(10, 300)
    counts[100:110], counts[110] = 0, 110
    result = outbreaks(series(counts), replace="suggested")
    assert result.to_frame()["flag"].str.contains("late reports").tolist() == [True]
    assert result.cleaned.total == counts.sum()


def test_an_outbreak_as_the_season_begins_is_suggested():
    season = np.tile(np.r_[[2] * 20, [9] * 16, [2] * 16], 7)
    counts = np.random.default_rng(0).poisson(season)
    counts[121:124] += [13, 20, 12]
    assert outbreaks(series(counts)).to_frame()["flag"].tolist() == [""]


def test_a_rise_that_stands_out_only_in_its_own_region_is_listed_but_not_replaced():
    counts = np.full((200, 60), 3.0)
    counts[100, 0] = 16
    periods = Periods.starting(ISO_WEEKS, "2018-01-01", 200)
    panel = Panel(counts, periods, tuple(f"R{number}" for number in range(60)))
    assert outbreaks(series(counts[:, 0])).to_frame()["flag"].tolist() == [""]
    result = outbreaks(panel, replace="suggested")
    assert result.to_frame()["flag"].str.startswith("may be chance").tolist() == [True]
    assert result.cleaned.total == panel.total
    assert result.summary().startswith("No period clearly")


def test_refusals():
    for name, cause in {
        "A": "does not name",
        "Z:2018": "no region",
        "2018-W05..2018-W02": "earlier end",
        "1999": "No period",
    }.items():
        with pytest.raises(InputError, match=cause):
            outbreaks(series([1] * 30), mask=name)
    for panel in (series([1] * 30, YEARLY), replace(series([1.5] * 30), rates=True)):
        with pytest.raises(UnsuitableDataError, match="`replace=`"):
            outbreaks(panel)


def test_charts():
    charts = chart_files(outbreaks(planted(), replace="suggested"))
    assert b"Simulated 2" in charts["outbreaks.svg"]
    assert b"Simulated 3" in charts["outbreaks_by_region.svg"]


def with_tests():
    """Testing is six times as wide in 2018-W51 and W52, and the share is in 2019-W49 and W50."""
    tests, shares = np.full((150, 1), 200), np.full((150, 1), 0.05)
    tests[50:52], shares[100:102] = 1200, 0.3
    return replace(series(np.random.default_rng(0).binomial(tests, shares)), denominator=tests)


def test_more_testing_is_no_outbreak():
    panel = with_tests()
    assert len(outbreaks(replace(panel, denominator=None)).to_frame()) == 2
    result = outbreaks(panel, replace="2018-W51")
    assert result.to_frame()["name"].tolist() == ["A:2019-W49..2019-W50"]
    assert result.cleaned.counts[50, 0] == pytest.approx(60, abs=15)
    assert "share of its denominator" in result.summary()


def test_an_outbreak_among_suppressed_counts_is_found_and_a_wide_range_is_none():
    counts = np.full((120, 1), np.nan)
    counts[60:63, 0] = 20, 34, 10
    low = np.where(np.isnan(counts), 0, np.nan)
    high = low + 4
    high[20] = 500
    panel = replace(series(counts), suppressed_low=low, suppressed_high=high)
    result = outbreaks(panel, replace="suggested", mask="2018-W02")
    assert result.to_frame()["name"].tolist() == ["A:2019-W09..2019-W11"]
    assert result.cleaned.counts[60:63, 0].tolist() == [2, 2, 2]
    assert (result.cleaned.suppressed.sum(), result.cleaned.missing) == (116, 1)
    assert "117 suppressed counts" in result.summary()
    assert chart_files(result)


def test_suppression_does_not_make_noisy_counts_look_like_outbreaks():
    alarms = 0
    for seed in range(20):
        panel = simulated_sporadic_counts([0.5, 3], dispersion=1, seed=seed)
        low = np.where(panel.counts < 5, 0, np.nan)
        found = outbreaks(replace(panel, suppressed_low=low, suppressed_high=low + 4)).to_frame()
        alarms += (found["flag"] == "").any()
    assert alarms <= 3
    counts = np.where(np.arange(len(low))[:, None] == 100, 200, panel.counts)
    low[100] = np.nan
    found = outbreaks(replace(panel, counts=counts, suppressed_low=low, suppressed_high=low + 4))
    assert (found.to_frame()["flag"] == "").any()


def test_the_cleaned_table_keeps_denominators_ranges_and_exclusions():
    panel = with_tests().select(exclude="2019-W10/2019-W20")
    low = np.where(panel.counts < 7, 0, np.nan)
    result = outbreaks(
        replace(panel, suppressed_low=low, suppressed_high=low + 6), mask="suggested"
    )
    again = er.read(result.to_frame("cleaned"))
    assert (again.missing, again.excluded.sum()) == (2, 11)
    assert again.suppressed.sum() == (panel.counts < 7).sum() > 0
    for name in ("counts", "denominator", "suppressed_high"):
        assert np.array_equal(getattr(again, name), getattr(result.cleaned, name), equal_nan=True)
    assert "2019-W10 to 2019-W20 as not observed" in result.summary()
