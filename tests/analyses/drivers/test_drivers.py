"""`drivers` on counts with a planted effect, on bad input, and on the Chicago reference."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.analyses.drivers.findings import round_step
from epirhythm.analyses.drivers.quoting import percent, plain
from epirhythm.core.charts import unchecked

MONTHS = pd.date_range("2000-01-01", periods=216, freq="MS")
SEASON = np.cos(2 * np.pi * (MONTHS.month.to_numpy() - 8) / 12)
TOWNS = ("North", "South", "East")


@pytest.fixture(scope="module")
def table():
    """One degree more brings exp(0.3) times the cases two months later. Rain does nothing."""
    rng = np.random.default_rng(1)
    parts = []
    for town in TOWNS:
        warmth, rain = rng.normal(size=(2, len(MONTHS)))
        mean = 100 * np.exp(SEASON + 0.3 * np.roll(warmth, 2) + rng.normal(0, 0.1, len(MONTHS)))
        weather = {"kelvin": 298 + 3 * SEASON + warmth, "rain": 0.01 + 0.002 * rain}
        parts.append(
            pd.DataFrame({"region": town, "date": MONTHS, "cases": rng.poisson(mean), **weather})
        )
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def panel(table):
    return er.read(table)


@pytest.fixture(scope="module")
def result(panel):
    return er.drivers(panel, driver=["rain", "kelvin"])


def national(**columns):
    return pd.DataFrame({"date": MONTHS, **columns})


def test_the_planted_effect_is_found_at_its_lag(result):
    table = result.to_frame()
    first = ["region", "driver", "effect", "effect_low", "effect_high", "p_value", "lag"]
    assert list(table)[:7] == first
    rows = table[table["driver"] == "kelvin"].set_index("region")
    assert set(rows.index) == {"All regions", *TOWNS}
    assert rows.loc["All regions", "effect"] == pytest.approx(0.3, abs=0.05)
    assert (rows["lag"] == 2).all()
    assert (table["flag"] == "").all()
    lags = result.to_frame("driver_lags").groupby(["region", "driver"])["effect"].sum()
    assert np.allclose(lags[zip(table["region"], table["driver"], strict=True)], table["effect"])


def test_the_sentences_quote_a_real_step_and_what_is_ruled_out(result):
    found, nothing, *rest = result.summary().splitlines()
    assert re.match(r"When kelvin was 1 above its usual level, there were 3\d% more cases", found)
    assert "strongest 2 months later" in found
    assert re.match(r"No link with rain .* 0\.002 above .* rules out a fall", nothing)
    assert any("more cases in 3" in sentence for sentence in rest)
    assert "not proof of cause" in rest[-1]
    assert "leaving out one year" in result._method()


@pytest.mark.parametrize(
    ("ratio", "text"),
    [(2.2, "120%"), (13, "1,200%"), (0.99976, "0.024%"), (0.004, "99.6%"), (1e9, "over 100,000%")],
)
def test_a_change_has_no_exponent(ratio, text):
    assert percent(np.log(ratio)) == text


def test_steps_are_round():
    steps = [plain(round_step(sd)) for sd in (0.000043, 0.8, 2.9, 61, 1.4e6)]
    assert steps == ["0.00005", "1", "2", "50", "1,000,000"]


def test_a_driver_with_two_values_steps_from_one_to_the_other(panel, rng):
    found = er.drivers(panel, drivers=national(flood=1.0 * (rng.random(216) < 0.1)), lags=1)
    assert (found.to_frame()["step"] == 1).all()


def test_a_lone_region_has_the_pooled_row_too(panel):
    table = er.drivers(panel.select(only="East"), driver="kelvin", lags=3).to_frame()
    assert table["region"].tolist() == ["All regions", "East"]
    assert table["effect"].nunique() == 1


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones(216), "constant"),
        (20 + 5 * SEASON, "only the season"),
        (np.arange(216) ** 1.0, "trend"),
    ],
)
def test_a_useless_driver_gets_no_number(panel, values, cause):
    with pytest.raises(er.UnsuitableDataError, match=cause):
        er.drivers(panel, drivers=national(useless=values), driver="useless")


@pytest.mark.parametrize(("values", "cause"), [(1.0, "constant"), (np.nan, "no overlap")])
def test_a_useless_driver_beside_a_good_one_is_flagged(panel, values, cause):
    earlier = pd.DataFrame({"date": MONTHS - pd.DateOffset(years=18), "useless": 1.0 + SEASON})
    given = pd.concat([earlier, national(useless=values)])
    found = er.drivers(panel, drivers=given, driver=["useless", "kelvin"], lags=0)
    rows = found.to_frame().query("driver == 'useless'")
    assert rows[["effect", "p_value", "lag"]].isna().all(axis=None)
    assert rows["flag"].str.contains(cause).all()
    assert "There is no estimate for useless" in found.summary()


def test_too_few_years_and_no_driver_end_with_status_2(table, run, tmp_path):
    table.to_csv(file := tmp_path / "cases.csv", index=False)
    short, none = run("drivers", file, "--driver", "kelvin", "--to", 2001), run("drivers", file)
    assert (short.status, short.out, none.status) == (2, "", 2)
    assert "too few years" in short.err
    assert "No driver was given" in none.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": -1}, "whole number"),
        ({"lags": {"wind": 3}}, "no driver"),
        ({"lag_shape": "cubic"}, "polynomial:3"),
        ({"lag_shape": "polynomial:9"}, "does not fit the lags 0 to 6"),
        ({"time_df": 4}, "quasi_poisson"),
    ],
)
def test_wrong_options_are_refused(panel, options, message):
    with pytest.raises(er.InputError, match=message):
        er.drivers(panel, driver="kelvin", **options)


def test_drivers_that_move_together_are_warned_of(table, rng):
    twins = table.assign(celsius=table["kelvin"] - 273 + rng.normal(0, 0.2, len(table)))
    found = er.drivers(er.read(twins), driver=["kelvin", "celsius"])
    assert "cannot be told apart" in found.warnings[0]
    assert found.to_frame()["flag"].str.contains("told apart").all()


def test_a_collapse_is_left_out(table):
    """The driver is low while cases collapse for another reason, which would make a link."""
    during = table["date"].between("2012-03", "2013-12")
    fallen = table.assign(
        cases=np.where(during, table["cases"] // 100, table["cases"]),
        rain=table["rain"] - 0.004 * during,
    )
    found = er.drivers(er.read(fallen), driver="rain")
    assert "collapsed in 2012" in found.warnings[0]
    assert found.to_frame()["p_value"][0] > 0.05


def test_seasons_are_larger_and_earlier_after_a_high_winter(rng):
    """One unit more brings exp(0.4) times the cases, and a peak half a month earlier."""
    high = np.repeat(rng.normal(size=19), 12)
    own = high[10:226]  # From March, so that it spans the season that peaks in August.
    wave = 2 * np.cos(2 * np.pi * (MONTHS.month.to_numpy() - 8 + 0.5 * own) / 12)
    counts = rng.poisson(200 * np.exp(wave + 0.4 * own))
    index = np.r_[high[16:], np.zeros(4)] + rng.normal(0, 0.05, 216)  # Half a year ahead of it.
    panel = er.Panel.from_frame(pd.DataFrame({"Town": counts}, MONTHS))
    found = er.drivers(panel, drivers=national(index=index))
    rows = found.to_frame("driver_seasons").query("months_before_from == 12").set_index("outcome")
    assert rows.loc["size", "effect"] == pytest.approx(0.4, abs=0.06)
    assert rows.loc["timing", "effect"] == pytest.approx(-0.5 * 52.18 / 12, abs=0.5)
    assert re.search(r"Seasons were \d+% larger .* weeks earlier", found.summary())


def test_the_settings_repeat_the_analysis(result):
    again = er.drivers(result.panel, **result.settings)
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame())


def test_every_series_is_analysed(table):
    panels = er.read_each(table, each="region")
    stacked = er.drivers(panels, driver="kelvin", lags=2).to_frame()
    assert stacked["effect"].to_numpy() == pytest.approx(0.3, abs=0.08)


def test_there_is_a_chart_of_each_kind(result, place):
    placed = replace(result, panel=place(result.panel, [10, 11, 12], [52, 48, 50]))
    with unchecked():
        figures = placed._figures(TOWNS)
    names = ("lags", "values", "regions", "map", "region_lags", "seasons")
    assert [figure.name for figure in figures] == [f"driver_{name}" for name in names]


def test_the_report_has_the_section_only_with_drivers(panel, tmp_path, monkeypatch):
    from epirhythm.output import schedule, sections

    (section,) = (one for one in sections.SECTIONS if one.name == "drivers")
    assert not section.applies({"driver": None, "drivers": None})
    monkeypatch.setattr(schedule, "SECTIONS", (section,))  # The others take seconds.
    report = er.report(panel, tmp_path, driver="kelvin", jobs=1)
    assert report.summary().startswith("What goes with the cases?\n  When kelvin was 1 above")
    assert (tmp_path / "tables" / "drivers.csv").exists()


def test_the_command_reproduces_dlnm_on_chicago(data, run, tmp_path, monkeypatch):
    monkeypatch.setattr("epirhythm.output.files.chart_files", lambda _: {})
    options = (
        "--count death --driver pm10 --driver temp --lags pm10=15 --lag-shape pm10=polynomial:4 "
        "--lags temp=3 --lag-shape temp=strata:1 --value-df temp=5 --quasi-poisson --keep-gaps"
    )
    done = run("drivers", data / "drivers" / "chicago_deaths.csv", *options.split(), "-o", tmp_path)
    assert done.status == 0
    row = pd.read_csv(tmp_path / "drivers.csv").query("driver == 'pm10'").iloc[0]
    risks = np.exp(10 * row[["effect", "effect_low", "effect_high"]].to_numpy(float))
    assert risks == pytest.approx([0.9997563, 0.9916871, 1.0078911], abs=1e-5)
