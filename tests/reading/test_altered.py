"""Files as people alter them: columns added, dates converted, counts suppressed or mistyped."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.errors import InputError
from epirhythm.reading.read import read

PLACES = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
DAYS = pd.date_range("2019-01-07", periods=60, freq="7D")
NOISE = np.random.default_rng(3)


@pytest.fixture
def wide():
    counts = np.random.default_rng(2).poisson([14, 30, 22, 45, 12], (60, 5))
    return pd.DataFrame(counts, DAYS.rename("date"), PLACES)


@pytest.fixture
def long(wide):
    return wide.reset_index().melt("date", var_name="region", value_name="cases")


def assert_reads_as(panel, wide):
    assert panel.regions == tuple(wide)
    assert panel.periods.starts[0] == wide.index[0]
    np.testing.assert_array_equal(panel.counts, wide)


@pytest.mark.parametrize(
    "values",
    [
        5_000_000 + 900 * DAYS.year,
        DAYS.year,
        DAYS.isocalendar().week,
        DAYS.month,
        NOISE.permutation(60) + 1,
        NOISE.random(60) * 40,
    ],
    ids=["population", "year", "week", "month", "row number", "rate"],
)
def test_an_added_column_is_known_by_its_numbers(wide, values):
    table = wide.assign(Zork=np.asarray(values))
    panel = read(table)
    assert_reads_as(panel, wide)
    assert "Left out 'Zork'" in " ".join(panel.notes)
    assert "Zork" in read(table, layout="wide", keep_totals=True).regions


def test_a_running_total_that_stands_still_is_no_population(wide):
    assert "Gum" in read(wide.cumsum().assign(Gum=1200)).regions


def test_a_year_to_date_column_is_no_region(wide):
    assert_reads_as(read(wide.assign(YTD=wide.sum(axis=1).cumsum())), wide)


@pytest.mark.parametrize("more", [NOISE.poisson(10, 60), NOISE.integers(-2, 3, 60)])
def test_an_unnamed_total_need_not_be_exact(wide, more):
    assert_reads_as(read(wide.assign(Forest=wide.sum(axis=1) + more)), wide)


def test_an_unnamed_total_of_suppressed_counts(wide):
    table = wide.astype(str).mask(wide < 12, "<12").assign(Forest=wide.sum(axis=1))
    assert_reads_as(read(table), wide.mask(wide < 12))


def test_a_total_of_mostly_suppressed_counts_is_pointed_out(wide):
    table = wide.astype(str).mask(wide < 22, "<22").assign(Forest=wide.sum(axis=1))
    assert "Kept 'Forest', though equal or close to a sum" in " ".join(read(table).doubts)


@pytest.mark.parametrize("noise", [np.round, np.random.default_rng(4).poisson])
def test_a_region_as_large_as_the_rest_together_is_kept(noise):
    season = 20 + 12 * np.sin(np.arange(60) / 8)
    for size in np.linspace(7.5, 14, 14):
        table = pd.DataFrame(noise(np.outer(season, [1, 2, 4, size])), DAYS, PLACES[:4])
        assert len(read(table).regions) == 4


@pytest.mark.parametrize("mark", ["1-4", "[c]"])
def test_other_ways_to_suppress_a_count(wide, mark):
    assert_reads_as(read(wide.astype(str).mask(wide < 10, mark)), wide.mask(wide < 10))


@pytest.mark.parametrize("rows", [[3, 70, 130, 190, 250], [3, 9, 20, 31, 40]])
def test_several_negative_counts_are_still_an_error(long, write, rows):
    long = pd.concat([long.assign(region=long.region + name) for name in "abc"], ignore_index=True)
    long.loc[rows, "cases"] = [-3, -12, -7, -20, -1]
    with pytest.raises(InputError, match=r"cases.csv, line 5: The count -3 .* `negative="):
        read(write(long.to_csv(index=False)))


def test_negative_counts_that_recur_in_a_few_regions_are_named(long):
    long = pd.concat([long.assign(region=long.region + name) for name in "abc"], ignore_index=True)
    long.loc[[3, 9, 70, 75], "cases"] = [-3, -12, -7, -1]
    panel = read(long)
    assert panel.total == long.cases.sum()
    assert "recur in 'Aldera' and 'Bircha'" in " ".join(panel.notes)


def test_a_short_rise_and_new_cases_are_not_running_totals():
    wave = [160, 208, 222, 405, 763, 1265, 1877, 2244, 2555, 2605]
    assert read(pd.DataFrame({"cases": wave}, DAYS[:10])).total == sum(wave)
    rise = np.cumsum(np.random.default_rng(0).poisson(9, 60))
    assert read(pd.DataFrame({"new_cases": rise}, DAYS)).total == rise.sum()
    assert read(pd.DataFrame({"cases": rise}, DAYS)).total == rise[-1]


def test_one_mistyped_running_total_adds_no_cases(wide):
    totals = wide.cumsum()
    totals.iloc[30, 1] *= 10
    expected = wide.astype(float)
    expected.iloc[30:32, 1] = np.nan, wide.iloc[30:32, 1].sum()
    assert_reads_as(read(totals), expected)
    assert np.argwhere(read(totals).partial).tolist() == [[31, 1]]


@pytest.mark.parametrize("first", ["2018-01-01", "2019-01-07"])
def test_iso_weeks_beside_the_calendar_year(first):
    days = pd.date_range(first, "2021-03-01", freq="7D")
    cases = np.random.default_rng(0).poisson(30, days.size)
    for dated in (days, days + pd.Timedelta(days=6)):
        weeks = days.isocalendar().week.to_numpy()
        panel = read(pd.DataFrame({"year": dated.year, "week": weeks, "A": cases}))
        assert_reads_as(panel, pd.DataFrame({"A": cases}, days))


@pytest.mark.parametrize("text", ["%d/%m/%Y", "%m/%d/%Y"])
def test_dates_that_a_spreadsheet_half_converted(wide, text):
    labels = np.where(DAYS.day <= 12, DAYS.strftime("%Y-%d-%m"), DAYS.strftime(text))
    assert_reads_as(read(wide.set_axis(pd.Index(labels, name="date"))), wide)


def test_day_numbers_that_may_be_those_of_r_are_pointed_out(parse):
    panel = parse(["date,cases", "17903,4", "17910,6", "17917,2"])
    assert "as R does" in " ".join(panel.notes)


def test_a_year_mistyped_by_a_decade_is_pointed_out(long, write):
    long.loc[9, "date"] -= pd.Timedelta(weeks=520)
    assert "on line 11, lies far" in " ".join(read(write(long.to_csv(index=False))).notes)


def test_columns_in_an_unknown_language(long, wide):
    iso = long.date.dt.isocalendar()
    table = pd.DataFrame({"Nam": iso.year, "Tuan": iso.week, "Tinh": long.region, "Ca": long.cases})
    assert_reads_as(read(table, time=["Nam", "Tuan"]), wide)
    with pytest.raises(InputError, match="could be the count: 'Ca' and 'Tyle'"):
        read(table.assign(Tyle=long.cases / 7), time=["Nam", "Tuan"])


def test_a_current_year_is_time_and_a_current_week_may_be_the_count(long, wide):
    iso = long.date.dt.isocalendar()
    table = {"Area": long.region, "Current ISO Year": iso.year, "ISO week": iso.week}
    table |= {"Current week": long.cases, "sort_order": long.index + 7000}
    assert_reads_as(read(pd.DataFrame(table)), wide)


def test_years_written_twice_in_the_header(parse):
    panel = parse(["Country,2000 [YR2000],2001 [YR2001],2002 [YR2002]", "A,5,9,2", "B,7,1,8"])
    assert (panel.step, panel.total) == ("year", 32)


def test_the_sheet_of_regions_is_found_in_a_workbook(long, tmp_path):
    path = tmp_path / "all.xlsx"
    with pd.ExcelWriter(path) as book:
        long.to_excel(book, sheet_name="Cases", index=False)
        pd.DataFrame({"name": PLACES, "colour": "red"}).to_excel(book, sheet_name="Key")
        places = pd.DataFrame({"name": PLACES, "lat": "51,25", "population": range(900, 905)})
        places.to_excel(book, sheet_name="Places", index=False)
    panel = read(path, regions=path)
    assert panel.attributes["population"]["Birch"] == 901
    assert panel.attributes["latitude"]["Birch"] == 51.25


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_a_large_file_from_windows(write, ending):
    days = pd.date_range("2000-01-03", periods=600, freq="7D").strftime("%Y-%m-%d")
    counts = np.random.default_rng(0).poisson(9, (90, 600))
    lines = ['\ufeff"date","cases","region"']
    for place, row in enumerate(counts.tolist()):
        lines += [f'{day},{n},"Örby {place}"' for day, n in zip(days, row, strict=True)]
    panel = read(write(ending.join(lines) + ending))
    assert panel.regions[45] == "Örby 45"
    np.testing.assert_array_equal(panel.counts, counts.T)
    late = ending.join(
        [*lines[:1], *(line.replace("Ö", "O") for line in lines[1:-600]), *lines[-600:]]
    )
    assert read(write(late[1:], encoding="cp1252")).regions[-1] == "Örby 89"
    with pytest.raises(InputError, match="damaged"):
        read(write(late.replace("Orby 80", "Or\0by 80")))
    lines[30_000] = lines[30_000].replace(",", ",-1", 1)
    with pytest.raises(InputError, match="line 30001"):
        read(write(ending.join(lines) + ending))


def test_a_column_of_numbers_taken_for_time_is_named(tmp_path):
    file = tmp_path / "wide.csv"
    file.write_text(
        "date,Offseason,Bath,York\n2020-01-06,9,1,4\n2020-01-13,2,3,1\n2020-01-20,7,2,2\n"
    )
    panel = er.read(file)
    assert panel.regions == ("Bath", "York")
    assert any("'Offseason' to be about time" in note for note in panel.notes)


def test_towns_named_like_months_are_regions(tmp_path):
    file = tmp_path / "wide.csv"
    file.write_text("date,March,May,York\n2020-01-06,9,1,4\n2020-01-13,2,3,1\n2020-01-20,7,2,2\n")
    assert er.read(file).regions == ("March", "May", "York")
