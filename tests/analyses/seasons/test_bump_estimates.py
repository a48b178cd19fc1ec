"""Known truths, invariances, coverage and flags."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.calendars import DAILY, DAY, MMWR_WEEKS, MONTHLY, FixedCalendar, calendar_named
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.bump import fit
from simulators.seasonal import Season, iso_weeks
from simulators.sweden import simulate_sweden

standard = partial(er.seasons, model="standard")

STEADY = Season(cases=200, variation=0, noise=0.02)


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_intervals_cover_the_peaks_of_simulated_sweden(sweden, method):
    panel, truth = simulate_sweden(*sweden, np.random.default_rng(0))
    result = standard(panel, method=method, draws=600, jobs=1)
    rows = result.to_frame().merge(truth, on=["region", "season"], suffixes=("", "_true"))
    assert len(rows) == 147
    assert (
        rows["peak_week_true"].between(rows["peak_week_low"], rows["peak_week_high"]).mean() >= 0.9
    )
    assert (rows["flag"] == "").mean() >= 0.95


def test_widening_restores_coverage_under_autocorrelation(simulated):
    season, rng = Season(cases=100, noise=0.25, persistence=0.7), np.random.default_rng(0)
    periods = simulated().periods
    made = [season.simulate(periods, rng) for _ in range(60)]
    panel = er.Panel(np.column_stack([c for c, _ in made]), periods, tuple(map(str, range(60))))
    truth = pd.concat([one.assign(region=str(i)) for i, (_, one) in enumerate(made)])
    truth = truth.assign(season=truth["peak"].dt.year.astype(str), week=iso_weeks(truth["peak"]))
    covered, flagged = {}, {}
    for widen in (True, False):
        rows = standard(panel, method="laplace", widen=widen, jobs=1).to_frame()
        rows = rows.merge(truth, on=["region", "season"])
        covered[widen] = rows["week"].between(rows["peak_week_low"], rows["peak_week_high"]).mean()
        flagged[widen] = rows["flag"].str.contains("too narrow").mean()
    assert covered[False] < 0.8 < 0.9 <= covered[True]
    assert flagged[True] == 0
    assert flagged[False] > 0.8


def test_noise_is_rarely_taken_for_a_season(simulated, typical):
    flat = {
        f"r{i}": Season(ratio=1, cases=(1, 50)[i % 2], persistence=(0, 0, 0.7)[i % 3])
        for i in range(150)
    }
    assert (typical(simulated(**flat))["flag"] == "").mean() <= 0.04


def test_features_of_a_known_season(simulated, typical):
    row = typical(simulated(A=replace(STEADY, peak_week=20, ratio=4, sharpness=1))).loc["A"]
    # Twice the baseline is half the amplitude, which a cosine reaches 13 weeks from its peak.
    found = row[["peak_week", "ratio", "onset_week", "duration_weeks"]].to_numpy(float)
    np.testing.assert_allclose(found, [20, 4, 20 - 13.04, 26.09], atol=0.5)
    assert (row["onset_probability"], row["flag"]) == (1, "")
    assert abs(row["peak_date"] - pd.Timestamp("2020-05-16")) <= pd.Timedelta(days=3)


def test_peaks_round_new_year_are_not_averaged_to_july(simulated, typical):
    periods = simulated(years=4.5).periods[26:]
    peaks = pd.to_datetime(["2015-12-17", "2016-12-29", "2018-01-04", "2019-01-10"])
    days = (periods.starts[:, None] + 3 * DAY - peaks.to_numpy()) / DAY
    mean = 20 * np.exp(2 * ((np.cos(2 * np.pi * np.abs(days).min(axis=1) / 365) + 1) / 2) ** 2)
    panel = er.Panel(np.random.default_rng(0).poisson(mean)[:, None], periods, ("A",))
    result = standard(panel, method="nuts")
    rows = result.to_frame()
    assert list(rows["season"]) == ["typical", "2015/16", "2016/17", "2017/18", "2018/19"]
    np.testing.assert_allclose(rows["peak_week"][1:], [51, 52, 1, 2], atol=0.5)
    row = typical(result).loc["A"]
    assert 49 < row["peak_week_low"] < 52.5
    assert 0.5 < row["peak_week_high"] < 4
    assert row["peak_date_low"] < row["peak_date"] < row["peak_date_high"]


def test_half_a_year_later_moves_the_peak_and_keeps_the_ratio(simulated, typical):
    panel = simulated()
    later = replace(panel, periods=replace(panel.periods, first=panel.periods.first + 26))
    before, after = typical(panel).loc["A"], typical(later).loc["A"]
    assert (after["peak_week"] - before["peak_week"]) % 52.18 == pytest.approx(26, abs=0.2)
    assert after["ratio"] == pytest.approx(before["ratio"], rel=0.03)


def test_both_hemispheres_in_one_panel(simulated, typical):
    rows = typical(simulated(N=replace(STEADY, peak_week=5), S=replace(STEADY, peak_week=31)))
    np.testing.assert_allclose(rows["peak_week"], [5, 31], atol=0.5)
    assert (rows["flag"] == "").all()


@pytest.mark.parametrize(
    "calendar", [DAILY, MMWR_WEEKS, FixedCalendar(26), calendar_named("four-week"), MONTHLY]
)
def test_every_step_finds_the_same_season(simulated, typical, calendar):
    row = typical(simulated(calendar, A=STEADY)).loc["A"]
    assert row["peak_week"] == pytest.approx(31, abs=0.7)
    assert row["ratio"] == pytest.approx(5, rel=0.1)
    assert row["flag"] == ""


def test_month_lengths_are_no_season(typical):
    periods = Periods.starting(MONTHLY, "2010-01-01", 120)
    days = (periods.ends - periods.starts).astype(float) + 1
    result = standard(er.Panel(1000 * days[:, None], periods, ("A",)), method="laplace")
    assert typical(result)["flag"].item().startswith("no clear season")
    assert result.summary().startswith("The data shows no clear season.")


def test_gaps_and_partial_periods_are_not_zeros(simulated, typical):
    panel = simulated(A=STEADY)
    counts, cut = panel.counts.copy(), np.zeros(panel.counts.shape, dtype=bool)
    counts[::3] = np.nan
    counts[1::6], cut[1::6] = 1, True
    counts[110:165] = np.nan
    result = standard(replace(panel, counts=counts, partial=cut), method="laplace")
    assert typical(result)["ratio"].item() == pytest.approx(5, rel=0.07)
    assert "2017" not in set(result.to_frame()["season"])


def test_a_season_that_has_just_begun_gets_no_confident_peak(simulated):
    panel = simulated()
    early = standard(panel.select(to="2020-W15"), method="laplace").to_frame().iloc[-1]
    rising = standard(panel.select(to="2020-W30"), method="laplace").to_frame().iloc[-1]
    assert (early["season"], early["flag"]) == ("2019", "")
    assert rising["season"] == "2020"
    assert "no peak yet" in rising["flag"]
    assert rising[["peak_date", "peak_week_low", "ratio", "onset_week"]].isna().all()


def test_winter_only_reporting_gives_the_peak_and_doubts_the_ratio(simulated, typical):
    panel = simulated(A=replace(STEADY, peak_week=5, sharpness=3))
    summer = np.abs(panel.periods.middles % 1 - 0.56)[:, None] < 0.22
    result = standard(replace(panel, counts=np.where(summer, np.nan, panel.counts)))
    row = typical(result).loc["A"]
    assert row["peak_week"] == pytest.approx(5, abs=0.5)
    assert "low season is never reported" in row["flag"]
    assert "week 5" in result.summary()
    assert "times" not in result.summary()


def test_three_cases_in_five_years_are_flagged(simulated):
    panel = simulated(years=5)
    counts = np.zeros(panel.counts.shape)
    counts[[30, 82, 186]] = 1
    result = standard(replace(panel, counts=counts), draws=100)
    assert result.to_frame()["flag"].str.startswith("too few cases: 3 cases").all()
    assert result.summary().startswith("The data cannot say")


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_twenty_draws_are_flagged(simulated, method):
    result = standard(simulated(), draws=20, method=method)
    assert result.to_frame()["flag"].str.contains("draws").all()
    assert result.summary().startswith("This fit cannot say")


@pytest.mark.parametrize(("waves", "words"), [(0.5, "skip years"), (2, "curve misses")])
def test_other_rhythms_are_flagged(simulated, typical, waves, words):
    time = simulated(years=10).periods.middles
    effect = 1.3 * np.cos(2 * np.pi * waves * (time - 0.58))
    flag = typical(simulated(years=10, effect=effect, A=Season(ratio=2, cases=50)))["flag"].item()
    assert flag.startswith("one peak a year does not describe it")
    assert words in flag


def test_an_outbreak_out_of_season_flags_its_season_alone(simulated):
    effect = np.zeros(len(simulated().periods))
    effect[148:153] = 2
    rows = standard(simulated(effect=effect, A=STEADY), method="laplace").to_frame()
    assert list(rows.loc[rows["flag"] != "", "season"]) == ["2017"]


def test_a_weak_season_has_an_onset_only_at_half_height(simulated, typical):
    panel = simulated(A=replace(STEADY, ratio=1.6))
    result = standard(panel, method="laplace")
    row = typical(result).loc["A"]
    assert (row["onset_probability"], row["flag"]) == (0, "")
    assert np.isnan(row["onset_week"])
    assert "half-height" in result.warnings[0]
    assert 19 < typical(panel, onset_rule="half-height")["onset_week"].item() < 23


def test_poisson_on_overdispersed_counts_is_flagged(simulated, typical):
    result = standard(simulated(A=Season(cases=100)), model="paper", method="laplace")
    assert result.to_frame("season_fit")["dispersion"].item() == pytest.approx(3.2, rel=0.25)
    assert "too narrow" in typical(result)["flag"].item()


def test_the_seasons_start_is_found_or_set(simulated):
    panel = simulated(A=STEADY)
    found, fixed = (
        standard(panel, method="laplace", season_start=week).to_frame("season_fit").iloc[0]
        for week in (None, 29)
    )
    assert abs(found["season_start"] - 5) <= 2
    assert fixed["season_start"] == 29
    assert "--season-start" in fixed["flag"]


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_tables_depend_on_the_seed_and_not_on_jobs_or_other_regions(simulated, method):
    panel = simulated(years=3, A=Season(), B=Season(cases=3))
    options = {"method": method, "draws": 50, "jobs": 1}
    table = standard(panel, **options).to_frame()
    assert table["peak_week_high"].notna().all()
    pd.testing.assert_frame_equal(standard(panel, **options | {"jobs": 2}).to_frame(), table)
    alone = standard(panel.select(only="A"), **options).to_frame()
    pd.testing.assert_frame_equal(alone, table[: len(alone)])
    assert not standard(panel.select(only="A"), seed=2, **options).to_frame().equals(alone)


def test_one_failed_or_empty_region_loses_no_other(simulated, typical, monkeypatch):
    real = fit.fit_series

    def failing(study, column, *rest):
        if study.names[column] == "B":
            raise np.linalg.LinAlgError("singular")
        return real(study, column, *rest)

    monkeypatch.setattr(fit, "fit_series", failing)
    panel = simulated(A=Season(), B=Season(), C=Season(cases=0), D=Season())
    result = standard(replace(panel, counts=panel.counts * [1, 1, 1, np.nan]), method="laplace")
    assert list(typical(result)["flag"]) == [
        "",
        "not fitted: the computation failed (singular)",
        "not fitted: it has no cases",
        "not fitted: it has under two years of counts",
    ]
    assert [warning[0] for warning in result.warnings] == ["B", "C", "D"]
    assert result.summary().startswith("In all regions together, cases peak in week 3")
    assert all(figure.themed().to_dict() for figure in result._figures(panel.regions))
    with pytest.raises(er.InputError, match="C was not fitted"):
        result.curve("C")
