"""Who is habitually early, on simulated regions with planted leads."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.spread.timing import Timing
from epirhythm.analyses.spread.timing_charts import timing_figures
from epirhythm.core.aggregate import to_step
from epirhythm.methods.significance import q_values
from epirhythm.output.leaders import account
from epirhythm.record.record import record_of
from simulators.sweeps import timed_regions

QUICK = {"surrogates": 0, "resamples": 0, "max_lag": 1, "jobs": 1}


def spread(panel):
    return er.spread(panel, **QUICK)


def charts(result):
    figures = timing_figures(result.panel, result._timing, result._tables(), result.panel.regions)
    assert all(figure.themed().to_dict(validate=False) for figure in figures)
    return [figure.name for figure in figures]


def bare(**how):
    return replace(timed_regions(**how).panel, attributes={})


def test_an_early_place_is_named_first_and_absent_seasons_are_not_counted():
    result = spread(timed_regions(ahead=5, absent=(7, 8)).panel)
    table = result.to_frame("timing")
    first = table.iloc[0]
    assert (first["region"], first["seasons"], first["seasons_ahead"]) == ("Region 1", 10, 10)
    assert first["weeks_ahead_low"] < 5 < first["weeks_ahead_high"]
    assert (table["early"].sum(), table["late"].sum()) == (1, 0)
    own = result.to_frame("timing_by_season").query("region == 'Region 1'")
    assert own["weeks_ahead"].mean() == pytest.approx(first["weeks_ahead"])
    assert result.summary().startswith("Region 1 is habitually early")
    assert "no epidemic to time in 2008/09 and 2009/10" in result.summary()
    assert "one group" in result.summary()
    assert result.to_frame("sweep")["km_per_week"].isna().all()


def test_the_seasons_are_the_records_and_a_regions_quiet_one_is_not_timed():
    panel = bare(regions=4, seasons=7, absent=(2,)).select(to="2007-12")
    counts = panel.counts.copy()
    counts[209:261, 0] //= 100
    panel = replace(panel, counts=counts)
    table = spread(panel).to_frame("timing_seasons").set_index("season")
    assert list(table.index) == [one.name for one in record_of(panel).total_seasons.each]
    table = table.loc["2001/02":]
    assert table["flag"].tolist() == ["", "", "no epidemic", "", "", "", "incomplete"]
    assert table["regions"].tolist() == [4, 4, 0, 4, 3, 4, 0]
    assert table["running"].tolist() == [False] * 6 + [True]


def test_the_unit_is_the_epidemic_where_they_come_every_third_year():
    result = spread(bare(regions=5, seasons=5, every=3, width=12, step="month", ahead=15))
    first = result.to_frame("timing").iloc[0]
    assert (first["region"], first["seasons"], first["early"]) == ("Region 1", 5, True)
    assert first["weeks_ahead"] == pytest.approx(15, abs=3)
    assert "about 3.0 years apart" in result.summary()


def test_three_weeks_are_found_in_most_runs_and_the_others_are_not_named():
    found = [Timing(bare(ahead=3, seed=seed), grouped=False).habits for seed in range(25)]
    named = np.array([q_values(one.p_value) < 0.05 for one in found])
    assert named[:, 0].mean() >= 0.8
    assert 0.03 <= np.mean([one.p_value[1:] < 0.05 for one in found]) <= 0.07


def test_a_sweep_has_its_speed_direction_and_charts():
    result = spread(timed_regions(km_per_week=100, bearing=135, step="month").panel)
    sweep = result.to_frame("sweep").iloc[0]
    assert sweep["km_per_week"] == pytest.approx(100, rel=0.25)
    assert sweep["bearing_low"] < 135 < sweep["bearing_high"]
    assert "sweep from the north-west to the south-east" in result.summary()
    assert charts(result)[:3] == ["timing", "timing_map", "sweep"]


def test_population_numbers_and_kinds_are_each_tested():
    panel = timed_regions(per_doubling=1.5, mean=(10, 200)).panel
    people = panel.attributes["population"]
    more = {
        "size": {name: "city" if people[name] > 100_000 else "town" for name in people},
        "lot": {name: number % 7 for number, name in enumerate(people)},
        "code": {name: f"#{name}" for name in people},
    }
    result = spread(replace(panel, attributes={"population": people, **more}))
    table = result.to_frame("timing_attributes").set_index("attribute")
    assert table["per"].to_dict() == {"population": "doubling", "size": "being city", "lot": "unit"}
    assert table.loc["population", "weeks_ahead"] == pytest.approx(1.5, abs=0.3)
    assert (table["q_value"] < 0.05).tolist() == [True, True, False]
    assert set(table["flag"]) == {"neighbours not allowed for"}
    assert "weeks earlier for each doubling of population" in result.summary()


@pytest.mark.parametrize("what", [{"ahead": [8] * 8}, {"second_peak": [0.8] * 8 + [0] * 12}])
def test_groups_differ_in_timing_or_shape_but_not_in_size_or_baseline(what):
    result = spread(bare(mean=(5, 300), baseline=(0, 0.6), **what))
    groups = result.to_frame("groups").set_index("region")["group"]
    assert groups[list(result.panel.regions)].tolist() == [2] * 8 + [1] * 12
    assert charts(result) == ["timing", "groups"]


def test_testing_that_rises_first_and_excluded_years_make_no_lead():
    panel = bare(regions=6, seasons=8, mean=200)
    tests = np.full(panel.counts.shape, 5000.0)
    tests[:, 0] *= np.exp(1.5 * np.cos(2 * np.pi * (panel.periods.middles + 0.3)))
    counts = np.round(panel.counts * tests / 5000)
    assert spread(replace(panel, counts=counts)).to_frame("timing")["early"].any()
    shares = replace(panel, counts=counts, denominator=tests).select(exclude="2004-01/2005-06")
    table = spread(shares).to_frame("timing")
    assert not table["early"].any()
    assert set(table["seasons"]) == {6}


def test_order_and_scale_change_nothing():
    panel = timed_regions(km_per_week=150, regions=10).panel
    panel = replace(panel, rates=True)
    turned = replace(panel, counts=panel.counts[:, ::-1] / 8, regions=panel.regions[::-1])
    one, other = spread(panel), spread(turned)
    for name in ("timing", "sweep", "timing_attributes"):
        pd.testing.assert_frame_equal(one.to_frame(name), other.to_frame(name))


def test_among_five_regions_an_early_one_does_not_shift_the_rest():
    panels = (bare(regions=5, ahead=8, step="fortnight", seed=seed) for seed in range(8))
    means = np.array([Timing(one, grouped=False).habits.mean * 2 for one in panels])
    assert means.mean(axis=0) == pytest.approx([8, 0, 0, 0, 0], abs=0.7)
    assert np.median(means, axis=1) == pytest.approx(0, abs=1e-9)


def test_the_page_takes_the_peak_weeks_from_seasons():
    def fitted(ahead):
        return er.seasons(bare(regions=3, seasons=5, step="month", ahead=ahead), jobs=1)

    early = spread(bare(regions=3, seasons=8, step="month", ahead=8))
    assert "peak week alone" not in account({"spread": early, "seasons": fitted(8)})[0]
    assert "for Region 1 the peak week" in account({"spread": early, "seasons": fitted(-8)})[0]


def test_too_little_says_how_much_is_needed():
    short = spread(timed_regions(seasons=3, ahead=5).panel)
    assert "that takes 4 whole seasons with an epidemic, and the record has 3" in short.summary()
    assert short.to_frame("timing")["p_value"].isna().all()
    few = timed_regions(regions=5).panel
    assert "and the record has 1" in spread(few.select(to="2002-06")).summary()
    summary = spread(few).summary()
    assert "that takes 8 timed regions with coordinates, and there are 5" in summary
    assert "that takes 6 regions with 4 whole years" in summary
    assert "by month or finer" in spread(to_step(few, "quarter", "iso")).summary()


def test_the_account_never_denies_a_lead_that_waves_shows():
    options = {"surrogates": 20, "resamples": 40, "max_lag": 2, "jobs": 1}
    level, early = (bare(regions=3, seasons=8, step="month", ahead=weeks) for weeks in (0, 8))
    waves = er.waves(early, reference="Region 1", band=(0.8, 1.25), surrogates=99, jobs=1)
    nothing = er.spread(level, **options)
    assert account({"spread": nothing})[0].startswith("No place is shown to lead")
    both = account({"spread": nothing, "waves": waves})
    assert "2 clearly behind" in both[0]
    assert "No place is shown to lead" not in " ".join(both)
    agreed = account({"spread": spread(early), "waves": waves})
    assert agreed[0].startswith("Region 1 is habitually early")
    assert "opposite ways" not in agreed[2]
    late = spread(bare(regions=3, seasons=8, step="month", ahead=-8))
    assert "opposite ways" in account({"spread": late, "waves": waves})[2]
