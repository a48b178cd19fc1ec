"""`impact` on counts with a planted change. Intervals are measured in benchmarks/impact.py."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from simulators.interventions import log_sizes, seasonal_panel, thinned


def steady(years=14, regions=2, seed=1, **options):
    rng = np.random.default_rng(seed)
    return seasonal_panel(rng.normal(0, 0.08, (years, regions)), rng, **options)


def scaled(panel, first, last, share):
    counts, rows = panel.counts.copy(), panel.periods.from_to(first, last)
    counts[rows] = np.round(counts[rows] * share)
    return replace(panel, counts=counts)


def total(panel, **options):
    return er.impact(panel, **options).to_frame().iloc[0]


def holds(row, name, truth):
    return row[f"{name}_low"] <= truth <= row[f"{name}_high"]


@pytest.fixture(scope="module")
def halved():
    return scaled(steady(), 2010, None, 0.5)


@pytest.fixture(scope="module")
def result(halved):
    return er.impact(halved, at=2010)


def test_a_planted_fall_is_measured(result):
    table, lost = result.to_frame(), steady().total - result.panel.total
    assert table["region"].tolist() == ["All regions", "A", "B"]
    for _, row in table.iterrows():
        assert holds(row, "ratio", 0.5)
        assert holds(row, "peak_shift_weeks", 0)
        assert row["ratio_high"] < 0.7
    assert holds(table.iloc[0], "averted", lost)
    years = result.to_frame("impact_years").groupby("region")[["cases", "expected"]].sum()
    assert years.loc["All regions"].tolist() == pytest.approx(table.loc[0, list(years)].tolist())
    assert "no proof of cause" in result.summary()
    assert er.impact(result.panel, **result.settings).to_frame().equals(table)


def test_placebos_see_nothing_after_the_date(result):
    placebos = result.to_frame("placebos")
    assert placebos["date"].dt.year.tolist() == list(range(2003, 2010))
    assert placebos["ratio"].between(0.8, 1.25).all()


def test_every_chart_is_valid(result):
    for name in ("impact", "placebos", "impact_regions", "impact_by_region"):
        result.plot(name).to_dict()


def test_skewed_seasons_are_compared_by_their_mean(rng):
    # Years of 400 and 3,600 cases have the mean 2,000, and the median of their logs gives 1,200.
    panel = seasonal_panel(np.log([0.2, 1.8] * 10) + rng.normal(0, 0.05, 20), rng)
    row = total(panel, at=2012)
    assert row["ratio"] == pytest.approx(1, abs=0.15)
    assert row["years_between_before"] == pytest.approx(2, abs=0.05)


def test_an_earlier_decline_is_no_effect(rng):
    assert total(seasonal_panel(-0.1 * np.arange(16), rng), at=2010)["p_value"] > 0.05


def test_a_later_peak_and_a_longer_cycle(rng):
    sizes = np.r_[np.zeros(10), np.log([1, 0.15] * 6)]
    row = total(seasonal_panel(sizes, rng, late_weeks=np.repeat([0, 4], [10, 12])), at=2010)
    assert row["peak_shift_weeks"] == pytest.approx(4, abs=1)
    assert row["peak_shift_weeks_low"] > 0
    assert row["years_between_shift"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("share", "to"), [(1, 2017), (0.4, 2017), (1, 2014), (0.4, 2014)])
def test_a_collapse_is_not_credited_even_if_it_lasts_to_the_end(share, to):
    panel = scaled(scaled(steady(18), 2009, None, share), "2013-03", "2015-02", 0.1)
    result = er.impact(panel.select(to=to), at=2009)
    assert result.to_frame()["ratio"][0] == pytest.approx(share, rel=0.15)
    assert "Cases collapsed in 2013-0" in result.summary()
    kept = total(panel.select(to=to), at=2009, keep_collapses=True)
    assert kept["ratio"] < 0.9 * result.to_frame()["ratio"][0]


def test_a_collapse_soon_after_the_date_in_a_short_record():
    panel = scaled(steady(8), "2006-03", None, 0.05)
    assert total(panel, at=2005)["ratio"] == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(
    "falls",
    [[0.05] * 2, [0.05] * 6, [0.7, 0.4, 0.15, 0.05, 0.02], [0.8, 0.4, 0.2, 0.2, 0.2, 0.05, 0.03]],
)
def test_the_fall_that_follows_the_date_is_no_collapse(falls, rng):
    result = er.impact(seasonal_panel(np.log([1] * 10 + falls), rng), at=2010)
    assert result.to_frame()["ratio"][0] == pytest.approx(np.mean(falls), rel=0.2)
    assert "collapsed" not in result.summary()


@pytest.mark.parametrize("transition", ["2 years", "24", 24, "2y", 2011, "2011-12"])
def test_a_transition_is_left_out(halved, transition):
    row = total(halved, at=2010, transition=transition)
    assert row["cases"] == halved.select(from_=2012).total


def test_each_region_has_its_own_start(tmp_path):
    panel = scaled(scaled(steady(regions=3), 2008, None, [0.5, 1, 1]), 2011, None, [1, 0.5, 1])
    pd.DataFrame({"region": ["a", "B"], "start": [2008, 2011]}).to_csv(
        tmp_path / "at.csv", index=False
    )
    first, *others = (
        er.impact(panel, at=at)
        for at in (["A=2008", "B=2011"], {"A": 2008, "B": "2011-01"}, tmp_path / "at.csv")
    )
    table = first.to_frame()
    assert all(one.to_frame().equals(table) for one in others)
    assert table["ratio"].tolist() == pytest.approx([0.5] * 3, rel=0.15)
    assert table["cases"][0] == table["cases"][1:].sum()
    assert "No start is given for C" in first.warnings[-1]
    first.plot().to_dict(validate=False)


def test_controls_take_out_what_is_shared(rng, tmp_path):
    sizes = log_sizes("epidemic", 13, rng)[:, None] + rng.normal(0, 0.04, (13, 3))
    sizes[:, 2] = log_sizes("epidemic", 13, rng)
    sizes[10:] += np.log([0.7 * 0.5, 0.5, 1])
    panel = seasonal_panel(sizes, rng)
    panel.select(drop="A").to_frame().to_csv(tmp_path / "others.csv")
    named = total(panel, at=2010, control=["B", "C"])
    assert holds(named, "ratio", 0.7)
    assert named["ratio_high"] < 0.9
    alone = panel.select(only="A")
    assert total(alone, at=2010, control=tmp_path / "others.csv")["ratio"] == named["ratio"]


def test_a_control_that_does_not_track_is_not_used(halved, rng):
    wild = seasonal_panel(log_sizes("epidemic", 14, rng), rng)
    result = er.impact(halved, at=2010, control=wild)
    assert result.to_frame()["ratio"][0] == pytest.approx(0.5, rel=0.15)
    assert "did not follow the controls" in result.warnings[0]


@pytest.mark.parametrize("step", ["day", "week", "quarter", "year"])
def test_any_step(step, rng):
    panel = steady(9, 1, step=step)
    panel = thinned(panel, panel.periods.rows(2007)[0], 0.5, rng)
    assert total(panel, at=2007)["ratio"] == pytest.approx(0.5, rel=0.2)


def test_rates_shares_gaps_and_a_part_of_a_year(halved):
    rates = total(replace(halved, counts=halved.counts / 731, rates=True), at=2010)
    assert np.isnan(rates["averted"])
    tests = np.where(halved.periods.middles < 2010, 1e4, 3e4)[:, None] * np.ones(2)
    shares = total(replace(scaled(halved, 2010, None, 3), denominator=tests), at=2010)
    counts = halved.counts.copy()
    counts[125:128], counts[140:160, 0], counts[5:8] = np.nan, np.nan, np.nan
    gaps, part = (
        total(replace(halved, counts=counts), at=2010),
        total(halved.select(to="2010-05"), at=2010),
    )
    assert [row["ratio"] for row in (rates, shares, gaps, part)] == pytest.approx(
        [0.5] * 4, rel=0.2
    )


def test_no_case_afterwards_and_a_region_without_cases():
    result = er.impact(scaled(scaled(steady(), 2010, None, 0), None, None, [1, 0]), at=2010)
    _, gone, empty = (row for _, row in result.to_frame().iterrows())
    assert (gone["ratio"], gone["ratio_low"]) == (0, 0)
    assert 0 < gone["ratio_high"] < 0.01
    assert np.isnan(empty["ratio"])
    assert empty["flag"] == "too few cases before the date"
    assert "100% lower" in result.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "When did the intervention begin"),
        ({"at": 1990}, "not inside the record"),
        ({"at": 2014}, "not inside the record"),
        ({"at": 2001}, "too few years before 2001-01"),
        ({"at": "soon"}, "not a year, month, week or date"),
        ({"at": [2005, 2006]}, "two dates"),
        ({"at": "Z=2005"}, "no region 'Z'"),
        ({"at": 2010, "transition": "5 years"}, "too little time after"),
        ({"at": 2010, "transition": "long"}, "Give a length"),
        ({"at": 2010, "transition": -1}, "Give a length"),
        ({"at": 2010, "transition": 2008}, "ends before the start"),
        ({"at": 2010, "control": ["A", "B"]}, "Every region is a control"),
        ({"at": "A=2010", "control": "A"}, "is a control too"),
    ],
)
def test_bad_input_gets_a_message(halved, options, message):
    with pytest.raises(er.EpirhythmError, match=message):
        er.impact(halved, **options)


def test_the_command_takes_many_series(halved, run, tmp_path):
    long = halved.to_frame(long=True)
    pd.concat([long.assign(disease=name) for name in ("mumps", "rubella")]).to_csv(
        tmp_path / "cases.csv", index=False
    )
    steady(seed=2).to_frame().to_csv(tmp_path / "other.csv")
    options = "--each", "disease", "--at", "2010", "--control", tmp_path / "other.csv"
    done = run("impact", tmp_path / "cases.csv", *options)
    assert done.status == 0, done.err
    assert done.out.count("lower than expected") == 2


def test_varicella_fell_and_the_pandemic_is_left_out(data):
    panel = er.read(data / "diseases" / "japan_varicella.csv", only=["Tokyo", "Osaka", "Aichi"])
    result = er.impact(panel, at="2014-10")
    assert result.to_frame()["ratio_high"][0] < 1
    assert "Cases collapsed in 2020-W1" in result.summary()
