"""The model's options recover what was planted, and refuse what cannot be used."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.seasons.calendar_effects import calendar_columns
from epirhythm.analyses.seasons.inputs import anomalies
from epirhythm.analyses.seasons.neighbours import neighbour_pairs
from epirhythm.analyses.seasons.options import chosen_method
from epirhythm.core.calendars import DAILY, MONTHLY, QUARTERLY
from epirhythm.core.periods import Periods
from simulators.seasonal import Season
from simulators.sweden import PERIODS, simulate_sweden

standard = partial(er.seasons, model="standard")

RICH = Season(cases=200, noise=0.05)


def fit(panel, **options):
    return standard(panel, **{"method": "laplace", "jobs": 1} | options)


def parameter(result, name):
    rows = result.to_frame("season_parameters").query("season == 'typical'")
    return rows.set_index("parameter").loc[name]


def effects(result, region="A"):
    return result.to_frame("season_effects").set_index(["region", "term"]).sort_index().loc[region]


def in_a_row(panel):
    """Neighbours in the order of the paper's ranks from north to south. Gotland is an island."""
    order = panel.attribute_frame()["north_south_rank"].drop("Gotland").sort_values().index
    return pd.DataFrame({"region": order[:-1], "neighbour": order[1:]})


def test_skew_is_recovered_and_moves_the_peak(simulated, typical):
    panel = simulated(A=replace(RICH, skew=0.6, variation=0.2))
    result = fit(panel)
    assert parameter(result, "skew")["value"] == pytest.approx(0.6, abs=0.1)
    assert typical(result)["peak_week"].item() == pytest.approx(31, abs=0.6)
    assert typical(panel, skew=False)["peak_week"].item() > 32.5
    assert "rises faster than it falls" in result.summary()


def test_a_christmas_dip_is_recovered_and_wins_the_comparison(simulated):
    weeks = pd.DatetimeIndex(simulated().periods.starts).isocalendar()["week"].to_numpy()
    result = fit(
        simulated(effect=-0.7 * (weeks >= 52), A=RICH), calendar_effect="new-year", compare=True
    )
    assert effects(result).loc["W52/W53", "effect"] == pytest.approx(-0.7, abs=0.15)
    assert effects(result).drop("W52/W53")["effect"].abs().max() < 0.15
    variants = result.to_frame("season_variants").set_index("variant")
    assert variants.loc["paper", "gain"] == 0
    assert variants.loc["calendar effects", "gain"] > variants.loc["skew", "gain"] + 20
    assert variants.loc["calendar effects", "gain_low"] > 0


def test_daily_data_gets_days_of_the_week(simulated):
    sunday = pd.DatetimeIndex(simulated(DAILY, 3).periods.starts).day_of_week == 6
    found = effects(fit(simulated(DAILY, 3, effect=-1.0 * sunday, A=RICH)))["effect"]
    assert found["Sunday"] == pytest.approx(-1, abs=0.05)
    assert found.drop("Sunday").abs().max() < 0.05


def test_calendar_effects_cover_the_days_they_name():
    periods = Periods.starting(DAILY, "2024-01-01", 366)
    columns = calendar_columns(["easter", "12-30/01-01", "W02"], periods)
    days = {name: list(periods.starts[on == 1].astype(str)) for name, on in columns.items()}
    assert days["easter"] == ["2024-03-29", "2024-03-30", "2024-03-31", "2024-04-01"]
    assert days["12-30/01-01"] == ["2024-01-01", "2024-12-30", "2024-12-31"]
    assert days["W02"][::6] == ["2024-01-08", "2024-01-14"]


def test_contagion_is_recovered(simulated):
    panel, rng = simulated(years=10, A=Season(cases=30, noise=0)), np.random.default_rng(0)
    counts = panel.counts.copy()
    for t in range(1, len(counts)):
        counts[t] += rng.poisson(0.4 * counts[t - 1])
    result = fit(replace(panel, counts=counts), contagion=True, method="nuts", draws=600)
    assert parameter(result, "contagion")["value"] == pytest.approx(0.4, abs=0.1)
    assert result.summary().startswith("Cases not caught from earlier ones peak")


def test_population_as_an_offset_gives_a_baseline_per_100000(simulated):
    steady = replace(RICH, variation=0)
    time = simulated().periods.middles
    people = 2e5 * (1 + 0.2 * (time - 2015))
    panel = simulated(effect=np.log(people), A=steady)
    table = pd.DataFrame({"year": range(2015, 2021), "population": 2.2e5 + 4e4 * np.arange(6)})
    plain, growing = fit(panel), fit(panel, offset=table)
    assert parameter(growing, "baseline_spread")["value"] < 0.08
    assert parameter(plain, "baseline_spread")["value"] > 0.15
    fixed = fit(replace(panel, attributes={"population": {"A": 2e5}}), offset="population")
    expected = parameter(plain, "baseline")["value"] / 2
    assert parameter(fixed, "baseline")["value"] == pytest.approx(expected, rel=0.01)


def test_covariates_are_read_in_every_layout(simulated, tmp_path):
    panel = simulated(MONTHLY, A=Season(), B=Season())
    months = pd.period_range("2015-01", periods=72, freq="M")
    heat = np.random.default_rng(0).normal(size=72)
    shared = pd.DataFrame({"month": months.astype(str), "heat": heat})
    days = pd.date_range("2015-01-01", "2020-12-31")
    wide = shared.assign(b=heat, a=heat).drop(columns="heat")
    wide.to_csv(tmp_path / "heat.csv", index=False)
    expected = anomalies(shared, panel, 0)["heat"]
    for table in (
        pd.DataFrame({"year": months.year, "month": months.month, "heat": heat}),
        pd.concat([shared.assign(region="B"), shared.assign(region="A")]),
        pd.DataFrame({"heat": pd.Series(heat, months)[days.to_period("M")].to_numpy()}, days),
        tmp_path / "heat.csv",
    ):
        np.testing.assert_allclose(anomalies(table, panel, 0)["heat"], expected, atol=1e-9)
    later = anomalies(shared, panel, 2)["heat"][:, 0]
    assert np.isnan(later[:2]).all()
    assert np.corrcoef(later[2:], expected[:-2, 0])[0, 1] > 0.98


def test_joint_fit_lowers_the_error_of_the_smallest_counties(sweden):
    smallest, errors = sweden[0].nsmallest(7, "cases")["county"], {False: [], True: []}
    for seed in range(3):
        panel, truth = simulate_sweden(*sweden, np.random.default_rng(seed))
        for joint in errors:
            rows = fit(panel, neighbours=in_a_row(panel) if joint else None).to_frame()
            rows = rows[rows["region"].isin(smallest)].merge(truth, on=["region", "season"])
            errors[joint] += list(rows["peak_week_x"] - rows["peak_week_y"])
    assert np.mean(np.square(errors[True])) < 0.85 * np.mean(np.square(errors[False]))


def test_planted_latitude_and_temperature_effects_are_recovered(sweden):
    rng = np.random.default_rng(0)
    latitude = 66 - 0.5 * sweden[0]["north_south_rank"].to_numpy()
    north, weather = latitude - latitude.mean(), rng.normal(0, 2, len(PERIODS) + 2)
    phases = sweden[1].groupby("county")["phase"].mean()[sweden[0]["county"]]
    planted = 0.6 + np.polyfit(north, phases, 1)[0] * 365 / 7 / (2 * np.pi)
    panel, _ = simulate_sweden(*sweden, rng, delay=0.6 * north, effect=0.05 * weather[:-2, None])
    dates = pd.date_range(end=PERIODS.starts[-1], periods=len(weather), freq="7D")
    usual = -10 * np.cos(2 * np.pi * dates.day_of_year / 365.25)
    result = fit(
        replace(panel, attributes={"latitude": dict(zip(panel.regions, latitude, strict=True))}),
        neighbours=in_a_row(panel),
        region_covariate="latitude",
        covariate=pd.DataFrame({"date": dates, "temperature": usual + weather}),
        covariate_lag=2,
    )
    found = effects(result, "All regions").set_index("feature", append=True)
    for key, truth in {
        ("latitude", "peak_week"): planted,
        ("temperature", "log_cases"): 0.05,
    }.items():
        assert 0 < found.loc[key, "effect_low"] < truth < found.loc[key, "effect_high"]
    assert "The peak moves with latitude" in result.summary()
    assert "Cases move with temperature" in result.summary()


def test_joint_fit_and_correlation_hold_across_new_year(simulated, typical):
    weeks = (48 + np.arange(9)) % 52.18
    panel = simulated(**{f"r{i}": Season(peak_week=w, variation=0.3) for i, w in enumerate(weeks)})
    place = dict(zip(panel.regions, 50.0 + np.arange(9), strict=True))
    panel = replace(panel, attributes={"latitude": place, "longitude": dict.fromkeys(place, 9.0)})
    rows = typical(panel, joint=True, method="nuts", draws=100)
    assert np.abs((rows["peak_week"] - weeks + 26) % 52.18 - 26).max() < 1.5
    result = fit(panel)
    peak = result.to_frame("season_correlations").set_index("feature").loc["peak_week"]
    assert 0.7 < peak["correlation_low"] < peak["correlation"] <= peak["correlation_high"]
    assert "higher latitude tend to have a later" in result.summary()
    assert result.plot("season_map_peak_week").to_dict()


def test_neighbours_come_from_a_list_a_map_or_nowhere(simulated):
    panel = simulated(A=Season(), B=Season(), C=Season())
    mapped = replace(panel, neighbours={"A": ("C",), "C": ("A",)})
    listed = pd.DataFrame({"region": ["a", "B", "B"], "neighbour": ["B", "a", "Atlantis"]})
    assert neighbour_pairs(mapped, None, []).tolist() == [[0, 2]]
    warnings = []
    assert neighbour_pairs(mapped, listed, warnings).tolist() == [[0, 1]]
    (warning,) = warnings
    assert "Atlantis" in warning
    assert "borrows from all others alike" in fit(panel, joint=True).warnings[0]


def test_auto_chooses_by_size(simulated):
    for regions, method in ((16, "nuts"), (411, "laplace")):
        panel = simulated(years=24, **{f"r{i}": Season() for i in range(regions)})
        assert chosen_method("auto", panel) == method


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "jags"}, "`method=`"),
        ({"model": "mine"}, "`model=`"),
        ({"likelihood": "normal"}, "`likelihood=`"),
        ({"onset_rule": "triple"}, "`onset_rule=`"),
        ({"draws": 0}, "`draws=`"),
        ({"season_start": 60}, "`season_start=`"),
        ({"seed": -1}, "seed"),
        ({"covariate_lag": -1}, "`covariate_lag=`"),
        ({"covariate_lag": 1}, "no `covariate=`"),
        ({"calendar_effect": "02-30"}, "not a calendar effect"),
        ({"calendar_effect": "W01/W53"}, "all of the data"),
        ({"correlate": "height"}, "no attribute 'height'"),
        ({"offset": "population"}, "no attribute"),
        ({"offset": pd.DataFrame({"year": [2016], "people": [0]})}, "positive"),
        ({"covariate": pd.DataFrame({"when": ["soon"], "heat": [1]})}, "first column is the time"),
        ({"covariate": pd.DataFrame({"year": [2016], "heat": ["warm"]})}, "not a number"),
        ({"covariate": pd.DataFrame({"year": [1990], "heat": [1]})}, "no values"),
        ({"covariate": pd.DataFrame({"year": [2016, 2017], "heat": [1, 1]})}, "same every year"),
        ({"neighbours": pd.DataFrame({"a": ["X"], "b": ["Y"]})}, "joins no two"),
    ],
)
def test_bad_options(simulated, options, words):
    with pytest.raises(er.InputError, match=words):
        fit(simulated(), **options)


def test_unsuitable_data(simulated):
    for panel, words in (
        (replace(simulated(), rates=True), "rates"),
        (simulated(QUARTERLY), "one count a quarter"),
        (simulated(years=1.5), "1.5 years"),
        (simulated(A=Season(cases=0)), "no cases"),
    ):
        with pytest.raises(er.UnsuitableDataError, match=words):
            fit(panel)
    with pytest.raises(er.UnsuitableDataError, match="two regions"):
        fit(simulated(), joint=True)
