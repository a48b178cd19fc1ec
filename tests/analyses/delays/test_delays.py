import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm import InputError, UnsuitableDataError
from epirhythm.analyses.delays.analysis import delays
from epirhythm.core.linelist import LineList
from epirhythm.output.files import chart_files
from simulators.line_lists import simulated_cases, simulated_population


@pytest.fixture(scope="module")
def simulated():
    return simulated_cases(simulated_population(), rate=120)


def real(data, name):
    table = pd.read_csv(data / "line-lists" / name).set_axis(["onset", "report"], axis=1)
    return table.apply(pd.to_datetime)


def steady(days, waits):
    onsets = pd.date_range("2020-01-06", periods=days).repeat(len(waits))
    reports = onsets + pd.to_timedelta(np.tile(waits, days), "D")
    return pd.DataFrame({"onset": onsets, "report": reports})


def covers(rows, truth):
    return (rows["estimate_low"] <= truth) & (truth <= rows["estimate_high"])


@pytest.mark.parametrize(
    ("name", "cases", "longest"),
    [("hus_2011.csv", 630, 15), ("dengue_puerto_rico.csv", 52_987, 182)],
)
def test_known_delays(data, name, cases, longest):
    whole = delays(LineList(real(data, name))).to_frame().iloc[0]
    assert whole[["cases", "median_days", "longest_days"]].tolist() == [cases, 7, longest]


def test_dengue_cut_at_50_dates(data):
    table = real(data, "dengue_puerto_rico.csv")
    final = table.groupby("onset").size()
    parts, four_years = [], pd.Timedelta(weeks=209)  # The correction learns from three.
    for day in pd.date_range("1992-01-06", "2010-05-31", periods=50):
        known = LineList(table[(table["report"] <= day) & (table["onset"] > day - four_years)])
        parts.append(delays(known, as_of=day.date()).to_frame("nowcast").tail(4))
    rows = pd.concat(parts)
    truth = final.reindex(rows["date"], fill_value=0).to_numpy()
    raw, corrected = (
        np.abs(rows[c].to_numpy() - truth).reshape(50, 4) for c in ("reported", "estimate")
    )
    assert (corrected.mean(axis=0) < raw.mean(axis=0)).all()
    assert (covers(rows, truth).to_numpy().reshape(50, 4).mean(axis=0) >= 0.85).all()


def test_a_list_cut_by_onset_gets_no_estimates_beyond_the_cut(data):
    result = delays(LineList(real(data, "dengue_puerto_rico.csv")))
    assert result.to_frame("nowcast")["estimate"].isna().sum() == 3
    assert "--to" in result.warnings[0]
    assert not delays(LineList(real(data, "dengue_puerto_rico.csv"), to="2010-W48")).warnings


def test_the_first_days_of_an_outbreak_are_not_corrected(data):
    result = delays(LineList(real(data, "hus_2011.csv")), as_of="2011-05-27")
    assert result.to_frame("nowcast")["estimate"].isna().all()
    assert result.summary().startswith("Uncertain")


def test_nothing_reported_yet_for_the_latest_week_is_no_fall_to_zero():
    result = delays(LineList(steady(280, [8, 9, 12, 20])), as_of="2020-W40")
    latest = result.to_frame("nowcast").iloc[-1]
    assert (latest["reported"], latest["flag"]) == (0, "incomplete: nothing reported yet")
    assert 0 < latest["estimate_low"] < 28 < latest["estimate_high"]
    assert latest["estimate"] == pytest.approx(28, abs=3)
    assert np.isnan(result.panel.complete[-1, 0])


def test_later_reports_change_nothing_as_of_a_day(simulated):
    cut = simulated[simulated["report"] <= "2020-07-15"].sample(frac=1, random_state=0)
    whole, known = (delays(LineList(t), as_of="2020-07-15") for t in (simulated, cut))
    for table in ("delays", "nowcast"):
        pd.testing.assert_frame_equal(whole.to_frame(table), known.to_frame(table))


def test_shifting_the_dates_by_weeks_shifts_the_estimates(simulated):
    cut = simulated.loc[simulated["report"] <= "2020-07-15", ["onset", "report"]]
    one, other = (
        delays(LineList(t)).to_frame("nowcast") for t in (cut, cut + pd.Timedelta(weeks=30))
    )
    pd.testing.assert_frame_equal(one.drop(columns="date"), other.drop(columns="date"))


def test_intervals_cover_with_drifting_delays_and_missing_onsets(simulated):
    monday = simulated["onset"] - pd.to_timedelta(simulated["onset"].dt.day_of_week, "D")
    final = pd.concat([simulated.assign(region="All"), simulated]).assign(date=np.tile(monday, 2))
    final = final.groupby(["region", "date"]).size()
    lost = np.random.default_rng(0).random(len(simulated)) < 0.25
    cases = LineList(simulated.assign(onset=simulated["onset"].mask(lost)))
    days = pd.date_range("2018-09-01", "2020-11-01", periods=14)
    tables = [delays(cases, as_of=day.date()).to_frame("nowcast") for day in days]
    for rows in (pd.concat(t.groupby("region").tail(4) for t in tables), tables[-1]):
        rows = rows.dropna(subset="estimate")
        truth = final.reindex(pd.MultiIndex.from_frame(rows[["region", "date"]]), fill_value=0)
        assert covers(rows, truth.to_numpy()).mean() >= 0.9
        assert rows["estimate"].sum() == pytest.approx(truth.sum(), rel=0.1)


def test_back_calculation_with_one_possible_delay_is_exact():
    table = steady(140, [10, 10])
    table.loc[::2, "onset"] = pd.NaT
    rows = delays(LineList(table)).to_frame("nowcast")[:20]
    assert (rows[["reported", "back_calculated"]] == 7).all(axis=None)
    assert (rows[["estimate_low", "estimate_high"]] == 14).all(axis=None)


def test_the_papers_rule_for_miscoded_delays():
    cases = LineList(pd.concat([steady(400, [1, 5]), steady(1, [-2, 0, 365, 366])]))
    plain, strict = delays(cases), delays(cases, drop_miscoded=True)
    assert plain.to_frame().loc[0, ["cases", "longest_days"]].tolist() == [803, 366]
    assert strict.to_frame().loc[0, ["cases", "longest_days"]].tolist() == [801, 365]
    assert strict.to_frame("delays_excluded")["rows"].tolist() == [3]
    assert (plain.panel.total, strict.panel.total) == (804, 801)


def test_one_persons_delay_is_not_shown():
    table = steady(200, [3]).assign(region=["Tiny"] + ["Large"] * 199)
    rows = delays(LineList(table)).to_frame().query("region == 'Tiny'")
    assert rows.filter(like="days").isna().all(axis=None)


@pytest.mark.parametrize("seed", range(25))
def test_odd_lists_give_a_sound_result_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    size, span = rng.choice([6, 40, 400]), rng.choice([1, 20, 200, 3000])
    onsets = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, span, size), "D")
    waits = rng.integers(-1, rng.choice([1, 4, 60, 700]), size)
    table = pd.DataFrame({"onset": onsets, "report": onsets + pd.to_timedelta(waits, "D")})
    unit = rng.choice(["D", "D", "W", "M"])
    table = table.apply(lambda dates: dates.dt.to_period(unit).dt.start_time)
    table = table.assign(region=rng.choice(["A", "B", "All"], size))
    cases = LineList(table.mask(rng.random(table.shape) < rng.choice([0, 0.3])))
    try:
        result = delays(cases, step=rng.choice([None, "day"]) if unit == "D" else None)
    except UnsuitableDataError:
        assert (waits[cases.cases.notna().all(axis=1)] >= 0).sum() < 12
        return
    rows = result.to_frame("nowcast").dropna(subset="estimate")
    assert (rows["reported"] <= rows["estimate_low"]).all()
    assert covers(rows, rows["estimate"]).all()
    assert "nan" not in repr(result)


def test_refusals(simulated):
    with pytest.raises(UnsuitableDataError, match="`report=`"):
        delays(LineList(simulated.drop(columns="report")))
    with pytest.raises(UnsuitableDataError, match="in that order"):
        delays(LineList(simulated.rename(columns={"onset": "report", "report": "onset"})))
    with pytest.raises(UnsuitableDataError, match="one row a case"):
        delays(LineList(simulated).to_panel())
    with pytest.raises(InputError, match="later `as_of=`"):
        delays(LineList(simulated), as_of=2001)


def test_charts(simulated):
    charts = chart_files(delays(LineList(simulated), as_of="2020-07-15"))
    assert len(charts) == 5
    assert b"Simulated 3" in charts["delays_by_region.svg"]


def by_month(dates, day=1):
    return dates.dt.to_period("M").dt.start_time + pd.Timedelta(days=day - 1)


def test_onsets_by_month_do_not_make_the_last_month_of_reports_whole():
    cases = steady(1000, [2, 9, 16, 23]).query("report <= '2022-09-03'")
    result = delays(LineList(cases.assign(onset=by_month(cases["onset"]))))
    august = result.to_frame("nowcast").iloc[-2]
    assert result.settings["as_of"] == "2022-09-03"
    assert "in the month of onset, and 95% by 1 month after" in result.summary()
    assert august["reported"] < 100
    assert august["estimate"] == pytest.approx(124, rel=0.05)
    assert "drawn before that month ended" in delays(LineList(cases.apply(by_month))).warnings[0]


@pytest.mark.parametrize("day", [15, 28])
def test_any_day_may_stand_for_its_month(day):
    cases = steady(700, [2, 9, 16, 23])
    first, other = (LineList(cases.apply(by_month, day=d)) for d in (1, day))
    assert other.to_panel().calendar.step == "month"
    assert np.array_equal(other.to_panel().complete, first.to_panel().complete, equal_nan=True)
    pd.testing.assert_frame_equal(*(delays(c).to_frame("nowcast") for c in (first, other)))


@pytest.mark.parametrize(
    ("every", "step"), [("ME", "month"), ("QS", "quarter"), ("YS-JUL", "year")]
)
def test_coarse_dates_leave_no_empty_periods(every, step):
    onsets = pd.date_range("2001-01-01", periods=12, freq=every)
    panel = LineList(pd.DataFrame({"onset": onsets})).to_panel()
    assert (panel.calendar.step, panel.counts.ravel().tolist()) == (step, [1] * 12)


@pytest.mark.parametrize("last", [38, 40])
def test_an_excluded_span_is_no_fall_to_zero(last):
    cases = er.read_cases(steady(300, [8, 9, 12, 20]), exclude=f"2020-W30/2020-W{last}")
    result = delays(cases, as_of="2020-W41")
    rows = result.to_frame("nowcast")
    gap = rows[rows["flag"] == "excluded"]
    assert len(gap) == result.panel.excluded.sum() == last - 29
    assert gap[["reported", "estimate"]].isna().all(axis=None)
    assert rows["estimate"].iloc[-1] == pytest.approx(28, abs=4)
    assert "as not observed" in result.summary()
    assert not result.warnings
    assert "Excluded" in result.plot().to_json()
