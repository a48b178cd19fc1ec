from dataclasses import replace

import numpy as np
import pytest

from epirhythm import InputError, Panel, UnsuitableDataError
from epirhythm.analyses.outbreaks.analysis import outbreaks
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MONTHLY, YEARLY
from epirhythm.core.periods import Periods
from epirhythm.output.files import chart_files
from epirhythm.simulation.line_lists import simulated_sporadic_counts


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
    counts = np.full((200, 300), 3.0)
    counts[100, 0] = 17
    periods = Periods.starting(ISO_WEEKS, "2018-01-01", 200)
    panel = Panel(counts, periods, tuple(f"R{number}" for number in range(300)))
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
        with pytest.raises(UnsuitableDataError, match="--replace"):
            outbreaks(panel)


def test_charts():
    charts = chart_files(outbreaks(planted(), replace="suggested"))
    assert b"Simulated 2" in charts["outbreaks.svg"]
    assert b"Simulated 3" in charts["outbreaks_by_region.svg"]
