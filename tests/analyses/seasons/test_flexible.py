"""The default model: known truths, invariances, coverage and flags."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MONTHLY, FixedCalendar
from epirhythm.core.periods import Periods
from simulators.epidemics import SEASONAL, SEASONLESS, epidemics
from simulators.seasonal import Season, iso_weeks

PERIODS = Periods.starting(ISO_WEEKS, "2010-07-26", 417)
WINTERS = [2011.05, 2012.15, 2012.98, 2014.1, 2015.02, 2016.17, 2017.0, 2018.08]


def bells(peaks=WINTERS, heights=1000, weeks=3.0, periods=PERIODS):
    away = (periods.middles[:, None] - np.array(peaks)) * 52.18 / weeks
    return (np.array(heights) * np.exp(-(away**2) / 2)).sum(axis=1)


def panel_of(mean, periods=PERIODS, **more):
    counts = np.random.default_rng(0).poisson(mean * periods.lengths)
    return er.Panel(counts[:, None], periods, ("A",), **more)


def rows(panel, **options):
    return er.seasons(panel, jobs=1, **options).to_frame().set_index("season")


def weeks_off(table, peaks=WINTERS):
    dates = table["peak_date"].drop("typical")
    return (dates.dt.year + (dates.dt.day_of_year - 0.5) / 365.25 - peaks).abs() * 52.18


@pytest.fixture(scope="module")
def sharp():
    return er.seasons(panel_of(20 + bells()))


def test_each_feature_of_known_bells(sharp):
    table = sharp.to_frame().set_index("season")
    assert list(table.index[:3]) == ["typical", "2010/11", "2011/12"]
    assert (table["flag"] == "").all()
    assert weeks_off(table).max() < 0.5
    # A bell is above half its height for 2.355 standard deviations, and holds 2.507 of them.
    np.testing.assert_allclose(table["duration_weeks"], 2.355 * 3, atol=0.5)
    np.testing.assert_allclose((table["peak_week"] - table["onset_week"]) % 52, 3.53, atol=1.1)
    np.testing.assert_allclose((table["end_week"] - table["peak_week"]) % 52, 3.53, atol=1.1)
    np.testing.assert_allclose(table["peak_height"], 1020, rtol=0.07)
    np.testing.assert_allclose(table["ratio"], 51, rtol=0.2)
    np.testing.assert_allclose(table["size"], 2.507 * 3000 + 20 * 52, rtol=0.05)
    counts = sharp.panel.to_frame()["A"]
    for row in table.drop("typical").itertuples():
        assert row.size == counts[row.first_date : row.last_date].sum()
    assert table["second_peak_week"].isna().all()
    for name in ("ratio", "peak_height", "size", "duration_weeks", "peak_date"):
        assert table[name].between(table[f"{name}_low"], table[f"{name}_high"]).all()


def test_the_sentences_give_the_range_of_years_and_the_rule(sharp):
    assert "as early as week 52 (2012/13) and as late as week 9 (2015/16)" in sharp.summary()
    assert "A season has had from" in sharp.summary()
    assert "onset rule: half-height" in sharp.summary()
    assert "shifted" not in sharp.summary()
    assert (sharp.to_frame()["onset_rule"] == "half-height").all()


def test_settings_repeat_the_analysis(sharp):
    pd.testing.assert_frame_equal(
        er.seasons(sharp.panel, **sharp.settings).to_frame(), sharp.to_frame()
    )


def test_a_mild_season_keeps_twice_the_baseline_and_the_papers_parameters(simulated):
    steady = Season(peak_week=20, ratio=4, sharpness=1, cases=200, variation=0, noise=0.02)
    result = er.seasons(simulated(A=steady))
    row = result.to_frame().iloc[0]
    # Twice the baseline is half the amplitude, which a cosine reaches 13 weeks from its peak.
    found = row[["peak_week", "ratio", "onset_week", "duration_weeks"]].to_numpy(float)
    np.testing.assert_allclose(found, [20, 4, 20 - 13.04, 26.09], atol=0.8)
    assert row["onset_rule"] == result.settings["onset_rule"] == "double"
    values = result.to_frame("season_parameters").query("season == 'typical'")
    values = values.set_index("parameter")["value"][["amplitude", "sharpness", "skew"]]
    np.testing.assert_allclose(values, [np.log(4), 1, 0], atol=0.15)


def test_intervals_cover_epidemics_of_other_models():
    held, second = [], []
    for number, kind in enumerate(SEASONAL * 3):
        rng = np.random.default_rng(number)
        made = epidemics(kind, 8, rng)
        counts = made.counts(rng, (3, 15, 300)[number // 6], late=number % 2 == 1)
        table = rows(er.Panel(counts[:, None], made.periods(), ("A",)), onset_rule="half-height")
        second.append((kind == "double") == np.isfinite(table.loc["typical", "second_peak_week"]))
        yearly, truth = (
            table.drop("typical").dropna(subset="peak_date"),
            made.truth().query("~absent"),
        )
        own = yearly.iloc[[(yearly["peak_date"] - day).abs().argmin() for day in truth["peak"]]]
        held.append(
            [
                (iso_weeks(truth[name]) - own[f"{name}_week_low"]) % 52.18
                <= (own[f"{name}_week_high"] - own[f"{name}_week_low"]) % 52.18
                for name in ("peak", "onset")
            ]
        )
    assert all(second)
    assert (np.hstack(held).mean(axis=1) >= 0.88).all()


def test_series_without_a_season_rarely_get_one():
    given = []
    for number, kind in enumerate(SEASONLESS * 6):
        rng = np.random.default_rng(number)
        made = epidemics(kind, 5, rng)
        panel = er.Panel(made.counts(rng, (3, 300)[number % 2])[:, None], made.periods(), ("A",))
        given.append(rows(panel, draws=400).loc["typical", "peak_week"])
    assert np.isfinite(given).sum() <= 3


def test_a_collapse_has_no_peak_and_leaves_its_neighbours_alone(sharp):
    collapsed = (PERIODS.middles > 2013.4) & (PERIODS.middles < 2015.6)
    result = er.seasons(
        replace(sharp.panel, counts=np.where(collapsed[:, None], 0, sharp.panel.counts))
    )
    table, whole = (one.to_frame().set_index("season") for one in (result, sharp))
    quiet = ["2013/14", "2014/15"]
    assert list(table.index[table["flag"] != ""]) == quiet
    assert (table.loc[quiet, "flag"] == "no epidemic").all()
    assert table.loc[quiet, ["peak_week", "ratio", "onset_week"]].isna().all(axis=None)
    assert "no epidemic in 2013/14 and 2014/15" in result.summary().splitlines()[0]
    others = table.index.drop([*quiet, "typical"])
    for name, tolerance in {"peak_week": 0.3, "onset_week": 0.3, "ratio": 8}.items():
        np.testing.assert_allclose(table.loc[others, name], whole.loc[others, name], atol=tolerance)
    assert table.loc["typical", "peak_height"] == pytest.approx(1020, rel=0.05)


def test_a_year_at_the_usual_floor_has_no_epidemic_but_a_small_epidemic_has_a_peak():
    table = rows(panel_of(20 + bells(heights=[1000, 1000, 0, 1000, 1000, 120, 1000, 1000])))
    assert list(table["flag"][table["flag"] != ""].items()) == [("2012/13", "no epidemic")]
    assert weeks_off(table)["2015/16"] < 1


def test_an_excluded_span_has_no_seasons(sharp):
    table = rows(sharp.panel.select(exclude="2013-07/2015-07"))
    assert {"2013/14", "2014/15"}.isdisjoint(table.index)
    assert (table["flag"] == "").all()
    with pytest.raises(er.UnsuitableDataError, match=r"`exclude=` leaves 1\.\d years"):
        er.seasons(sharp.panel.select(exclude="2011/2017"))


def test_holidays_and_a_batch_of_late_reports_are_not_peaks():
    panel = panel_of(50 + bells(heights=200, weeks=6))
    counts = panel.counts.copy()
    last = np.flatnonzero(pd.DatetimeIndex(PERIODS.starts).isocalendar()["week"] == 52)
    counts[last + 1] += (held := (counts[last] * 0.6).round())
    counts[last] -= held
    counts[140:144] = [[0], [0], [0], [counts[140:144].sum() + 300]]
    result = er.seasons(replace(panel, counts=counts))
    assert weeks_off(result.to_frame().set_index("season")).max() < 1.5
    assert result.to_frame()["peak_height"].max() < 275
    checks = result.to_frame("season_fit").iloc[0]
    assert checks["holidays"] >= 2
    assert checks["stray_counts"] >= 4


def test_two_peaks_a_year_are_a_finding():
    years = np.arange(2010, 2020)
    result = er.seasons(panel_of(100 + bells(years + 0.28, 400, 5) + bells(years + 0.78, 200, 5)))
    row = result.to_frame().iloc[0]
    assert row["flag"] == ""
    np.testing.assert_allclose(
        row[["peak_week", "second_peak_week"]].astype(float), [15.1, 41.2], atol=0.5
    )
    assert "twice a year: highest in week 15" in result.summary()
    assert "again in week 41" in result.summary()


def test_a_peak_that_moves_is_a_shift_and_not_two_peaks():
    periods = Periods.starting(ISO_WEEKS, "2010-03-01", 626)
    peaks = np.arange(2010, 2022) + np.repeat([0.9, 0.65], 6)
    result = er.seasons(panel_of(20 + bells(peaks, periods=periods), periods))
    table = result.to_frame().set_index("season")
    assert weeks_off(table, peaks).max() < 0.5
    assert table["second_peak_week"].isna().all()
    assert "round week 47 at first, and round week 34 from 2016" in result.summary()


def test_a_thin_series_leans_on_its_typical_year(simulated):
    table = rows(simulated(years=12, A=Season(cases=0.8, variation=0.3)))
    assert table.loc["typical", "flag"] == ""
    assert (table["peak_week"] - 31).abs().median() < 2.5


@pytest.mark.parametrize("calendar", [DAILY, FixedCalendar(26), MONTHLY])
def test_every_step_finds_the_same_peaks(calendar):
    periods = Periods.starting(calendar, "2010-07-26", round(4 * calendar.per_year))
    table = rows(panel_of(20 + bells(weeks=6, periods=periods), periods))
    assert (table["flag"] == "").all()
    assert weeks_off(table, WINTERS[:4]).max() < 0.8


def test_a_rising_season_has_no_peak_and_stays_out_of_the_typical_one(sharp):
    result = er.seasons(sharp.panel.select(to="2018-W03"))
    table = result.to_frame().set_index("season")
    assert table.loc["2017/18", "flag"] == "this season is still running and has no peak yet"
    assert table.loc["2017/18"].filter(regex="^(peak|ratio|onset_[wp]|end|dur|size)").isna().all()
    assert "The 2017/18 season is still running and has no peak yet." in result.summary()
    assert "Over 7 seasons" in result.summary()
    assert table.loc["typical", "peak_height"] == pytest.approx(1020, rel=0.05)
    for chart in ("season_overlay", "season_timeline"):
        assert "no peak yet" in result.plot(chart).to_json(validate=False)


@pytest.mark.parametrize("rule", [{"onset_rule": "double"}, {"onset_threshold": 40}])
def test_a_rising_season_has_an_onset_that_needs_no_peak_once_it_has_lasted(sharp, rule):
    # The bell of 2018.08 adds 20 cases 2.8 standard deviations before its top, in week 48.3.
    early, late = (rows(sharp.panel.select(to=to), **rule) for to in ("2017-W49", "2018-W02"))
    assert late.loc["2017/18", "onset_week"] == pytest.approx(48.5, abs=1.2)
    assert late.loc["2017/18", ["peak_week", "end_week", "duration_weeks"]].isna().all()
    assert early.reindex(["2017/18"])[["onset_week", "onset_probability"]].isna().all(axis=None)


def test_a_late_or_mild_season_has_no_peak_while_it_rises(simulated):
    late = panel_of(20 + bells([*WINTERS[:-1], 2018.33])).select(to="2018-W15")
    mild = simulated(A=Season(peak_week=30, ratio=3, sharpness=1, cases=100)).select(to="2020-W24")
    for last in (rows(panel, draws=400).iloc[-1] for panel in (late, mild)):
        assert "no peak yet" in last["flag"]
        assert pd.isna(last["peak_date"])


def test_a_falling_season_has_a_peak_but_no_size(sharp):
    falling = er.seasons(sharp.panel.select(to="2017-W06"))
    assert falling.to_frame()["flag"].iloc[-1] == ""
    assert np.isnan(falling.to_frame()["size"].iloc[-1])
    assert "latest season is not over" in falling.warnings[0]


def test_a_small_first_wave_is_not_the_peak_while_others_came_later():
    mean = 20 + bells([*WINTERS[:-1], 2017.98], [1000] * 7 + [400])
    assert "no peak yet" in rows(panel_of(mean).select(to="2018-W07"))["flag"].iloc[-1]


def test_a_record_that_begins_at_the_top_of_an_epidemic_had_one(sharp):
    first = rows(sharp.panel.select(from_="2011-W04")).iloc[1]
    assert first.name == "2010/11"
    assert "missing around" in first["flag"]


def test_seasons_cut_at_their_peak_say_so_and_nothing_else(sharp):
    result = er.seasons(sharp.panel, season_start=4)
    assert "move --season-start" in result.summary()
    assert "no epidemic" not in result.summary()


def test_short_epidemics_that_move_by_more_than_their_length_are_a_season():
    peaks = 2011 + np.arange(8) + np.array([0, 9, -3, 5, 1, 10, -2, 4]) / 52
    assert rows(panel_of(40 + bells(peaks, 2000, 1.5))).loc["typical", "flag"] == ""


def test_winter_only_reporting_has_peaks_and_onsets_but_no_ratio(sharp):
    summer = np.abs(PERIODS.middles % 1 - 0.58)[:, None] < 0.2
    result = er.seasons(replace(sharp.panel, counts=np.where(summer, np.nan, sharp.panel.counts)))
    table = result.to_frame().set_index("season")
    assert weeks_off(table).max() < 0.5
    assert table["onset_week"].notna().all()
    assert table["ratio"].isna().all()
    assert "no ratio" in result.warnings[0]


def test_half_a_year_later_and_other_regions_change_nothing_else(sharp):
    panel, table = sharp.panel, sharp.to_frame()
    later = er.seasons(
        replace(panel, periods=replace(PERIODS, first=PERIODS.first + 26))
    ).to_frame()
    assert ((later["peak_date"] - table["peak_date"]).dt.days - 182).abs().max() <= 2
    both = er.Panel(np.hstack([panel.counts, panel.counts[::-1]]), PERIODS, ("A", "B"))
    pd.testing.assert_frame_equal(er.seasons(both, jobs=2).to_frame()[: len(table)], table)
    assert not er.seasons(panel, seed=2).to_frame().equals(table)


def test_rates_in_any_unit_give_the_same_seasons(sharp):
    small, large = (
        rows(replace(sharp.panel, counts=sharp.panel.counts * unit, rates=True))
        for unit in (1e-5, 3.7)
    )
    assert weeks_off(small).max() < 0.5
    np.testing.assert_allclose(small["peak_week_high"], large["peak_week_high"], atol=0.05)
    np.testing.assert_allclose(small["peak_height"], 0.0102, rtol=0.07)


def test_more_testing_is_not_more_disease():
    tests = (400 + bells(np.arange(2011, 2019) + 0.4, 20_000)).round()
    panel = panel_of(tests * (0.02 + bells(heights=0.3, weeks=5)))
    assert weeks_off(rows(panel)).min() > 5
    result = er.seasons(replace(panel, denominator=tests[:, None]))
    table = result.to_frame().set_index("season")
    assert weeks_off(table).max() < 1.2
    np.testing.assert_allclose(table["peak_height"], 32, rtol=0.1)
    assert result.summary().startswith("Percentages peak")
    assert result.curve()["cases"].max() < 45


def test_suppressed_counts_are_ranges_in_regions_and_their_total():
    mean = np.exp(np.log(20) * (1 + np.cos(2 * np.pi * PERIODS.middles)) / 2)
    counts = np.random.default_rng(0).poisson(mean[:, None], (len(mean), 2))
    hidden = np.where((counts > 0) & (counts < 10), 1, np.nan)
    panel = er.Panel(counts, PERIODS, ("A", "B"), suppressed_low=hidden, suppressed_high=9 * hidden)
    result = er.seasons(panel)
    np.testing.assert_allclose(
        result.to_frame().query("season == 'typical'")["ratio"], 19, rtol=0.3
    )
    assert result.to_frame("season_fit")["cases"].sum() == pytest.approx(counts.sum(), rel=0.03)
    assert result.to_frame("season_total")["peak_height"][0] == pytest.approx(40, rel=0.12)
    assert "as ranges" in result.warnings[0]


def test_covariates_and_named_effects_are_recovered(simulated):
    dates = pd.DatetimeIndex(simulated().periods.starts)
    heat = np.random.default_rng(1).normal(0, 2, len(dates))
    effect = 0.05 * heat - 0.7 * (dates.isocalendar()["week"].to_numpy(int) == 15)
    result = er.seasons(
        simulated(effect=effect, A=Season(cases=200, noise=0.05)),
        covariate=pd.DataFrame({"date": dates, "heat": heat}),
        calendar_effect="W15",
    )
    assert result.settings["model"] == "flexible"
    found = result.to_frame("season_effects").set_index("term")["effect"]
    np.testing.assert_allclose(found[["heat", "W15"]], [0.05, -0.7], rtol=0.2)


def test_options_of_the_papers_curve_select_it_or_are_refused(simulated):
    panel = simulated(years=3)
    result = er.seasons(panel, skew=False, method="laplace")
    assert result.settings["model"] == "standard"
    assert result.warnings[0].startswith("Because of --no-skew, this is the standard model")
    with pytest.raises(er.InputError, match="does not take `contagion=True`"):
        er.seasons(panel, model="flexible", contagion=True)
    with pytest.raises(er.InputError, match="needs a level"):
        er.seasons(panel, onset_rule="threshold")
    with pytest.raises(er.InputError, match="already rates"):
        er.seasons(replace(panel, rates=True), offset="population")


def test_hardly_any_cases_or_draws_are_flagged(sharp):
    assert rows(sharp.panel, draws=20)["flag"].str.contains("too few draws").all()
    few = np.isin(np.arange(len(PERIODS)), [30, 82, 186])[:, None]
    assert rows(replace(sharp.panel, counts=few))["flag"].str.startswith("too few cases: 3").all()


def test_the_charts_pick_out_the_latest_season(sharp):
    charts = {figure.name: str(figure.specification()) for figure in sharp._figures(["A"])}
    assert ",2017/18,0\\n" in charts["season_overlay"]
    assert ",2010/11,7\\n" in charts["season_overlay"]
    assert "A,2010/11," in charts["season_timeline"]
