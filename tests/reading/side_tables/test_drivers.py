"""Drivers from a table or from beside the counts. Expected values are worked out by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epirhythm as er
from epirhythm.core.calendars import DAILY, ISO_WEEKS, MMWR_WEEKS, MONTHLY
from epirhythm.core.periods import Periods
from epirhythm.reading import pipeline
from epirhythm.reading.side_tables.drivers import alignment_notes, drivers_of
from epirhythm.reading.side_tables.over_time import population_beside, population_by_period

NAN = np.nan
MONTHS = pd.date_range("2020-01-01", periods=12, freq="MS")
NUMBERS = np.arange(12.0) ** 2 - 20


def panel_of(calendar=ISO_WEEKS, start="2020-01-27", size=8, regions=("Örebro", "Kalmar")):
    periods = Periods.starting(calendar, start, size)
    return er.Panel(np.ones((size, len(regions))), periods, regions)


def values(panel, table=None, driver=None, **options):
    (one,) = drivers_of(panel, driver, table, **options)
    return one.values[-len(panel.periods) :]


@pytest.mark.parametrize(
    "times",
    [
        {"date": MONTHS},
        {"date": MONTHS + pd.offsets.MonthEnd()},
        {"date": MONTHS + pd.Timedelta(days=14)},
        {"when": MONTHS.strftime("%Y-%m")},
        {"fecha": (MONTHS + pd.offsets.MonthEnd()).strftime("%d/%m/%Y")},
        {"month": MONTHS.strftime("%b"), "year": MONTHS.year},
    ],
)
def test_a_monthly_value_covers_its_month_however_it_is_dated(times):
    table = pd.DataFrame({**times, "oni": NUMBERS}).sample(frac=1, random_state=0)
    (oni,) = drivers_of(panel_of(), None, table)
    # The first week has 5 days of January and 2 of February; the fifth has 1 of March.
    expected = [(5 * -20 + 2 * -19) / 7, -19, -19, -19, (6 * -19 - 16) / 7, -16, -16, -16]
    assert_allclose(oni.values[-8:, 1], expected)
    assert (oni.national, oni.step, oni.periods.label(0)) == (True, "month", "2020-W01")


def test_columns_that_only_look_like_time_or_text():
    table = pd.DataFrame({"YR": np.repeat([2020, 2021], 12), "MON": np.tile(range(1, 13), 2)})
    table = table.assign(t=np.tile(NUMBERS, 2) / 8 + 20, flood=table["MON"] == 2)
    heat, flood = drivers_of(panel_of(MONTHLY, "2020-01-01", 3), None, table)
    assert_allclose(np.c_[heat.values[:, 0], flood.values[:, 0]], [[17.5, 0], [17.625, 1], [18, 0]])


def test_a_row_a_year_and_a_column_a_month():
    table = pd.DataFrame([NUMBERS, NUMBERS + 0.5], columns=MONTHS.strftime("%b"))
    table.insert(0, "Year", [2020, 2021])
    found = values(panel_of(MONTHLY, "2020-11-01", 4), table, "oni")
    assert_allclose(found[:, 0], [80, 101, -19.5, -18.5])


def test_weeks_are_shared_between_months_and_a_thinly_covered_one_is_unknown():
    ends = pd.date_range("2020-01-04", periods=10, freq="7D")
    table = pd.DataFrame({"week_ending": ends, "rain": np.arange(10) * 2.0})
    january, february = 2 * (7 + 14 + 21 + 6 * 4) / 31, 2 * (4 + 7 * (5 + 6 + 7 + 8)) / 29
    found = values(panel_of(MONTHLY, "2020-01-01", 3), table)
    assert_allclose(found[:, 0], [january, february, NAN])


def test_weeks_are_dated_and_numbered_as_the_counts_are():
    sundays = pd.DataFrame({"date": pd.date_range("2020-02-02", periods=8, freq="7D")})
    assert_allclose(values(panel_of(), sundays.assign(x=NUMBERS[:8]))[:, 0], NUMBERS[:8])
    numbered = pd.DataFrame({"year": 2021, "week": range(1, 9), "x": NUMBERS[:8]})
    assert_allclose(values(panel_of(MMWR_WEEKS, "2021-01-03"), numbered)[:, 0], NUMBERS[:8])


def test_dekads_last_until_the_next():
    days = [month + pd.Timedelta(days=day) for month in MONTHS[:4] for day in (0, 10, 20)]
    found = values(panel_of(MONTHLY, "2020-01-01", 2), pd.DataFrame({"date": days, "x": NUMBERS}))
    assert_allclose(found[:, 0], [-(200 + 190 + 176) / 31, (-110 - 40 + 45) / 29])


def test_a_midyear_date_is_its_year_and_scattered_dates_are_single_days():
    table = pd.DataFrame({"date": ["2019-07-01", "2020-07-01", "2021-07-01"], "x": [5, 9, 2]})
    assert values(panel_of(MONTHLY, "2020-01-01", 12), table)[:, 0].tolist() == [9] * 12
    days = MONTHS[0] + pd.to_timedelta([0, 4, 19, 24, 60, 71, 74, 99], "D")
    table = pd.DataFrame({"date": days, "x": NUMBERS[:8]})
    assert np.isfinite(values(panel_of(DAILY, "2020-01-01", 100), table, fill=False)).sum() == 16


def test_only_short_gaps_are_filled_and_a_row_of_nines_is_a_gap():
    heat = [1, -999, NAN, 4, NAN, NAN, NAN, 8]
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=8), "heat": heat})
    panel = panel_of(DAILY, "2020-01-01")
    assert_allclose(values(panel, table)[:, 0], [1, 2, 3, 4, NAN, NAN, NAN, 8])
    assert np.isnan(values(panel, table, fill=False)[1:3]).all()
    notes = " ".join(alignment_notes(drivers_of(panel, None, table), panel))
    assert all(text in notes for text in ("-999", "Filled 2 values", "2020-01-05 to 2020-01-07"))


def test_a_filled_month_keeps_the_peak_of_the_season():
    heat = 10 * np.cos(np.arange(48) * np.pi / 6)
    table = pd.DataFrame({"date": pd.date_range("2020", periods=48, freq="MS"), "heat": heat})
    found = values(panel_of(MONTHLY, "2020-01-01", 48), table.drop(index=24))
    assert found[24, 0] == pytest.approx(10, abs=0.1)


def test_regions_are_matched_long_or_wide_and_those_without_are_named():
    panel = panel_of(MONTHLY, "2020-01-01", 12, ("Örebro", "Kalmar", "Lund"))
    wide = pd.DataFrame({"date": MONTHS, "KALMAR": NUMBERS, "Orebro": -NUMBERS, "Oslo": 1.5})
    for table in (wide, wide.melt("date", var_name="where", value_name="heat")):
        assert_allclose(values(panel, table, "heat"), np.c_[-NUMBERS, NUMBERS, NUMBERS * NAN])
    notes = alignment_notes(drivers_of(panel, None, table), panel)
    assert "1 region has no values of heat: Lund." in notes


@pytest.mark.parametrize(
    ("columns", "driver", "cause"),
    [
        ({"heat": NUMBERS}, "rain", "no column 'rain'.*one of these: 'heat'"),
        ({"heat": [*NUMBERS[1:], "warm"]}, None, "'warm' in the column 'heat'"),
        ({"date": MONTHS - pd.DateOffset(years=9), "x": NUMBERS}, None, "do not overlap in time"),
        ({"region": ["A", "B"] * 6, "x": NUMBERS}, None, "none is among"),
        ({"date": MONTHS[:6].repeat(2), "what": ["p", "q"] * 6, "x": NUMBERS}, None, "'what'"),
        ({"cases": 3, "population": 100}, None, "only counts and populations"),
    ],
)
def test_unusable_tables(columns, driver, cause):
    with pytest.raises(er.InputError, match=cause):
        drivers_of(panel_of(), driver, pd.DataFrame({"date": MONTHS} | columns))


@pytest.fixture(scope="module")
def counts():
    table = pd.DataFrame({"region": np.repeat(["A", "B", "C"], 12), "date": np.tile(MONTHS, 3)})
    return table.assign(
        cases=np.repeat([300, 100, 55], 12) + np.tile([1, -1, 2, -2], 9),
        population=np.repeat([5000, 3000, 900], 12),
        temperature=np.r_[NUMBERS, NUMBERS + 4, NUMBERS - 7] + 0.5,
    )


def test_columns_beside_the_counts_survive_selections_sums_and_pickles(counts):
    heat, panel = NUMBERS + 0.5, er.read(counts, only="B", from_="2020-07")
    (one,) = drivers_of(pickle.loads(pickle.dumps(panel)), "Temperature", None)
    assert_allclose(one.values[:, 0], heat + 4)
    quarter = values(er.read(counts, step="quarter"), driver="temperature")[0, 0]
    assert quarter == pytest.approx(np.average(heat[:3], weights=[31, 29, 31]))
    parents = pd.DataFrame({"region": ["A", "B", "C"], "land": ["A", "A", "Z"]})
    for options in ({"merge": "A=A+B"}, {"regions": parents, "parent": "land"}):
        panel = er.read(counts, **options)
        for table in (None, counts):  # B has a quarter of the cases, and is 4 degrees warmer.
            assert_allclose(
                values(panel, table, "temperature"), np.c_[heat + 1, heat - 7], atol=0.01
            )
        assert population_by_period("population", panel)[0].tolist() == [8000, 900]
    assert [one.name for one in drivers_of(er.read(counts), None, counts)] == ["temperature"]


def test_a_table_of_another_region_does_not_serve_this_one(counts):
    with pytest.raises(er.InputError, match="no values for A"):
        drivers_of(er.read(counts, only="A"), "temperature", counts[counts["region"] == "B"])


def test_each_series_has_its_columns_and_strata_add_up_their_people(counts):
    both = pd.concat([counts.assign(sex="f"), counts.assign(sex="m", population=1000, cases=9)])
    men = er.read_each(both, "sex")["m"]
    assert_allclose(values(men, driver="temperature")[:, 0], NUMBERS + 0.5)
    assert population_beside(er.read(both, sum_over="sex"))[0].tolist() == [6000, 4000, 1900]


def test_a_named_driver_is_no_count_and_a_recipe_keeps_it(counts, tmp_path):
    table, recipe = counts.assign(storms=np.arange(36) % 7 * 3), tmp_path / "recipe.toml"
    with pytest.raises(er.InputError, match="could be the count"):
        er.read(table)
    er.read(table, driver="storms", save_recipe=recipe)
    assert values(er.read(table, recipe=recipe), driver="storms")[:3, 0].tolist() == [0, 3, 6]
    wide = counts.pivot(index="date", columns="region", values="cases").assign(wind=NUMBERS + 20)
    panel = er.read(wide, driver="wind")
    assert panel.regions == ("A", "B", "C")
    assert_allclose(values(panel, driver="wind")[:, 2], NUMBERS + 20)


def test_a_large_table_keeps_only_the_named_columns(counts, monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_KEPT", 10)
    with pytest.raises(er.InputError, match="table is large"):
        drivers_of(er.read(counts), "temperature", None)
    assert values(er.read(counts, driver="temperature"), driver="temperature")[0, 0] == -19.5


def test_a_pickle_from_before_drivers_asks_for_a_table():
    state, old = panel_of().__getstate__(), er.Panel.__new__(er.Panel)
    old.__setstate__({k: v for k, v in state.items() if k not in ("_beside", "_parts")})
    with pytest.raises(er.InputError, match="Give a table"):
        drivers_of(old, "heat", None)
