"""Invented files in the shapes of agencies and tools that the reader was not written from."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.reading.read import read

MONDAYS = pd.date_range("2021-01-04", periods=24, freq="7D")
NAMES = ["Aland", "Borg", "Cove"]


def rows(counts, names=NAMES):
    """Week number, Monday, region and count."""
    return [
        (week + 1, day, name, counts[week, column])
        for week, day in enumerate(MONDAYS)
        for column, name in enumerate(names)
    ]


def check(panel, counts, names=NAMES, first="2021-01-04"):
    assert sorted(panel.regions) == sorted(names)
    np.testing.assert_array_equal(panel.to_frame()[names], counts)
    assert str(panel.periods.starts[0]) == first
    assert not panel.rates


def test_ukhsa(parse, counts):
    header = (
        "theme,sub_theme,topic,geography_type,geography,geography_code,metric,sex,age,stratum,"
        "year,month,epiweek,date,metric_value,in_reporting_delay_period"
    )
    lines = [
        f"infectious_disease,vaccine_preventable,Measles,UKHSA Region,{name},E4500{ord(name[0])},"
        f"measles_cases_casesByOnsetWeek,all,all,default,2021,{day.month},{week},{day:%F},{n}.0,"
        f"{week > 22}"
        for week, day, name, n in rows(counts)
    ]
    panel = parse([header, *lines])
    check(panel, counts)
    assert panel.partial[:, 0].tolist() == [False] * 22 + [True] * 2


def test_folkhalsomyndigheten_table(parse, counts):
    running = counts.cumsum(axis=0)
    lines = [
        f"2021;{week};{name};{n};{running[week - 1, NAMES.index(name)]};{n / 3:.1f}".replace(
            ".", ","
        )
        for week, _, name, n in rows(counts)
    ]
    header = "år;veckonummer;Region;Antal_fall_vecka;Kum_antal_fall;Antal_fall_100000inv_vecka"
    check(parse([header, *lines]), counts)


def test_pxweb(write, counts):
    names = ["01 Stockholm", "05 Östergötland", "12 Skåne"]
    table = np.c_[counts.sum(axis=1), counts]
    lines = [
        '"Bekräftade fall efter region, kön och vecka"',
        "",
        ",".join(['"Region"', '"Kön"', *(f'"2021 v {week:02d}"' for week in range(1, 25))]),
    ]
    for name, column in zip(["00 Riket", *names], table.T, strict=True):
        for sex, part in (("Totalt", column), ("Kvinnor", column // 2), ("Män", -(-column // 2))):
            lines.append(",".join([f'"{name}"', f'"{sex}"', *map(str, part)]))
    check(read(write(lines, encoding="cp1252")), counts, names)


def test_rivm(parse, counts):
    header = (
        "Version;Date_of_report;Date_of_publication;Municipality_code;Municipality_name;Province;"
        "Total_reported;Deceased"
    )
    lines = [
        f"5;2021-07-01 10:00:00;{day:%F};GM00{ord(name[0])};{name};"
        f"{'Fryslân' if name < 'C' else 'Zeeland'};{n};{n % 3}"
        for _, day, name, n in rows(counts)
    ]
    with pytest.raises(InputError, match="'Total_reported' and 'Deceased'"):
        parse([header, *lines])
    check(parse([header, *lines], count="total reported"), counts)
    options = {"count": "Total_reported", "region": "Province"}
    with pytest.raises(InputError, match="Municipality_name"):
        parse([header, *lines], **options)
    provinces = parse([header, *lines], **options, sum_over="Municipality_name")
    check(provinces, np.c_[counts[:, :2].sum(axis=1), counts[:, 2]], ["Fryslân", "Zeeland"])


def test_thl(parse, counts):
    table = np.c_[counts, counts.sum(axis=1)]
    names = [*NAMES, "Kaikki Alueet"]
    lines = [f"{name};Vuosi 2021 Viikko {week:02d};{n}" for week, _, name, n in rows(table, names)]
    lines += [f"{name};Vuosi 2021 Viikko 25;" for name in names]
    lines += [f"{name};Kaikki ajat;{n}" for name, n in zip(names, table.sum(axis=0), strict=True)]
    check(parse(["Alue;Aika;val", *lines]), counts)


def test_eurostat(parse, counts):
    header = "freq,sex,unit,geo\\TIME_PERIOD\t" + "\t".join(f"2021-W{w:02d} " for w in range(1, 25))
    table = {"AT": counts[:, 0], "BE": counts[:, 1], "SE": counts[:, 2]}
    table["EU27_2020"] = counts.sum(axis=1) + 900
    lines = [
        f"W,{sex},NR,{geo}\t" + "\t".join([*(f"{n} " for n in part[:-2]), ": ", f"{part[-1]} p"])
        for geo, column in table.items()
        for sex, part in (("F", column // 2), ("M", -(-column // 2)), ("T", column))
    ]
    expected = counts.astype(float)
    expected[-2] = np.nan
    check(parse([header, *lines], "demo.tsv"), expected, ["AT", "BE", "SE"])


def test_niid_series(write, counts):
    names = ["北海道", "青森県", "東京都"]
    lines = [
        "報告数・定点当り報告数、疾病・都道府県・週別",
        "2021年01週～24週,2021年06月23日作成",
        "インフルエンザ",
        ",総数,," + ",,".join(f"{week}週" for week in range(1, 25)) + ",",
        "," + ",".join(["報告,定当"] * 25),
    ]
    for name, column in zip(["総数", *names], np.c_[counts.sum(axis=1), counts].T, strict=True):
        lines.append(name + "".join(f",{n},{n / 7:.2f}" for n in [column.sum(), *column]))
    path = write(lines, encoding="cp932")
    with pytest.raises(InputError, match="'報告' and '定当'"):
        read(path)
    check(read(path, where="heading 2=報告"), counts, names)


def test_a_bulletin_for_each_week(write, counts):
    paths = [
        write(
            [f"Week {week}, 2021", "", "Prefecture,Cases"]
            + [f"{name},{n}" for name, n in zip(NAMES, row, strict=True)],
            f"bulletin{week}.csv",
        )
        for week, row in enumerate(counts[:6], 1)
    ]
    check(read(paths), counts[:6])


def test_taiwan_cdc(write, counts):
    names = ["台北市", "台南市", "高雄市"]
    lines = ["確定病名,發病年份,發病週別,縣市,性別,是否為境外移入,年齡層,確定病例數"]
    for week, _, name, n in rows(counts, names):
        lines.append(f"登革熱,2021,{week},{name},F,否,{week % 3 * 5}-{week % 3 * 5 + 4},{n - 1}")
        lines.append(f"登革熱,2021,{week},{name},M,{'是' if n % 2 else '否'},70+,1")
    path = write(lines, encoding="cp950")
    with pytest.raises(InputError, match="性別"):
        read(path)
    with pytest.raises(InputError, match='`absent="zero"`'):
        read(path, sum_over=["性別", "年齡層"])
    check(read(path, sum_over=["性別", "年齡層"], absent="zero"), counts, names)


def test_jhu_running_totals(parse, counts):
    days = pd.date_range("2020-01-22", periods=24)
    header = "Province/State,Country/Region,Lat,Long," + ",".join(
        f"{day.month}/{day.day}/20" for day in days
    )
    places = [',"Korea, South",35.9,127.7', "Ontario,Canada,51.2,-85.3", "Quebec,Canada,52.9,-73.5"]
    lines = [
        f"{place}," + ",".join(map(str, column.cumsum()))
        for place, column in zip(places, counts.T, strict=True)
    ]
    panel = parse([header, *lines])
    check(panel, counts, ["Korea, South", "Canada, Ontario", "Canada, Quebec"], "2020-01-22")
    assert parse([header, *lines], cumulative=False).total == counts.cumsum(axis=0).sum()


def test_rki_incidence_workbook(tmp_path, counts):
    path = tmp_path / "faelle.xlsx"
    frame = pd.DataFrame(counts.T, NAMES, [f"2021_{week}" for week in range(1, 25)])
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Erläuterung": ["Stand: 2021-07-01"]}).to_excel(book, sheet_name="Info")
        frame.rename_axis("Bundesland").to_excel(book, sheet_name="Fälle", startrow=3, startcol=1)
    check(read(path), counts)


def test_infodengue(parse, counts):
    lines = [
        f"{day - pd.Timedelta(days=1):%F},2021{week:02d},{n},330{ord(name[0])}01,{n / 9:.4f},67000"
        for week, day, name, n in rows(counts)
    ]
    panel = parse(["data_iniSE,SE,casos,municipio_geocodigo,p_inc100k,pop", *lines[::-1]])
    check(panel, counts, ["3306501", "3306601", "3306701"], "2021-01-03")


def test_who_flunet(parse, counts):
    lines = [
        f"EUR,{name[:3].upper()},{name},{day:%F},2021,{week},{day - pd.Timedelta(days=1):%F},{n}"
        for week, day, name, n in rows(counts)
    ]
    header = "WHOREGION,COUNTRY_CODE,COUNTRY_AREA,ISO_WEEKSTARTDATE,ISO_YEAR,ISO_WEEK,"
    check(parse([header + "MMWR_WEEKSTARTDATE,INF_ALL", *lines]), counts)


def long_frame(counts):
    return pd.DataFrame(rows(counts), columns=["week", "date", "region", "cases"]).iloc[:, 1:]


def wide_frame(counts):
    return pd.DataFrame(counts, MONDAYS, NAMES)


EXPORTS = {
    "long with index": lambda c: long_frame(c).to_csv(),
    "long with index twice": lambda c: pd.read_csv(io.StringIO(long_frame(c).to_csv())).to_csv(),
    "shuffled with index": lambda c: long_frame(c).sample(frac=1, random_state=0).to_csv(),
    "wide by index": lambda c: wide_frame(c).to_csv(),
    "wide with row numbers": lambda c: wide_frame(c).reset_index(names="date").to_csv(),
    "transposed": lambda c: wide_frame(c).T.to_csv(),
    "pivot": lambda c: long_frame(c).pivot(index="date", columns="region").to_csv(),
    "pivot across": lambda c: long_frame(c).pivot(index="region", columns="date").to_csv(),
    "margins": lambda c: (
        long_frame(c).pivot_table("cases", "date", "region", "sum", margins=True).to_csv()
    ),
    "R write.table": lambda c: long_frame(c).to_csv(sep=" ", index_label=False, quoting=2),
    "R write.csv2": lambda c: long_frame(c).astype({"cases": float}).to_csv(sep=";", decimal=","),
    "R names": lambda c: wide_frame(c).T.rename(columns=lambda d: f"X{d:%Y.%m.%d}").to_csv(),
    "printed": lambda c: long_frame(c).to_string(index=False),
    "printed wide": lambda c: wide_frame(c).to_string(),
    "periods": lambda c: wide_frame(c).to_period("W").to_csv(),
    "no header": lambda c: long_frame(c).to_csv(header=False, index=False),
    "commented header": lambda c: "# " + long_frame(c).to_csv(index=False),
    "pipes": lambda c: long_frame(c).to_csv(sep="|", index=False),
    "prefixed": lambda c: long_frame(c).set_axis(["a", "b", "c"], axis=1).to_csv(index=False),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_pandas_and_r(parse, counts, export):
    check(parse(EXPORTS[export](counts)), counts)


FRAMES = {
    "long": long_frame,
    "wide": wide_frame,
    "transposed": lambda c: wide_frame(c).T,
    "indexed": lambda c: long_frame(c).set_index(["region", "date"]),
    "series": lambda c: long_frame(c).set_index(["region", "date"])["cases"],
    "shuffled": lambda c: long_frame(c).sample(frac=1, random_state=0),
    "pivot": lambda c: long_frame(c).pivot(index="date", columns="region"),
    "periods": lambda c: wide_frame(c).to_period("W"),
    "zoned": lambda c: wide_frame(c).tz_localize("Asia/Tokyo"),
    "nullable": lambda c: long_frame(c).astype({"region": "category", "cases": "Int32"}),
    "arrow": lambda c: long_frame(c).convert_dtypes(dtype_backend="pyarrow"),
}


@pytest.mark.parametrize("shape", FRAMES)
def test_data_frames(counts, shape):
    check(read(FRAMES[shape](counts)), counts)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_pivot_table_with_merged_cells(tmp_path, counts, suffix):
    path = tmp_path / f"pivot.{suffix}"
    long_frame(counts).groupby(["region", "date"]).sum().to_excel(path)
    check(read(path), counts)


def test_years_over_months_in_merged_cells(tmp_path, counts):
    columns = pd.MultiIndex.from_product([[2020, 2021], range(1, 13)], names=["year", "month"])
    frame = pd.DataFrame(counts.T, pd.Index(NAMES, name="region"), columns)
    frame.to_excel(tmp_path / "a.xlsx")
    frame.to_csv(tmp_path / "a.csv")
    for source in (tmp_path / "a.xlsx", tmp_path / "a.csv", frame):
        check(read(source), counts, first="2020-01-01")


def test_spreadsheet_pivot_with_subtotals(parse, counts):
    lines = ["Sum of cases,,", "Region,Week,Total"]
    for name, column in zip(NAMES, counts.T, strict=True):
        lines += [f"{name * (w == 0)},2021-W{w + 1:02d},{n}" for w, n in enumerate(column)]
        lines.append(f"{name} Total,,{column.sum()}")
    check(parse([*lines, f"Grand Total,,{counts.sum()}"]), counts)


def test_regions_over_sexes(parse, counts):
    lines = ["," + ",,".join(NAMES) + ",", "date" + ",Male,Female" * 3]
    lines += [
        f"{day:%F}" + "".join(f",{n - 5},5" for n in row)
        for day, row in zip(MONDAYS, counts, strict=True)
    ]
    with pytest.raises(InputError, match="'Male' and 'Female'"):
        parse(lines)
    check(parse(lines, sum_over="heading 2"), counts)
    check(parse(lines, where="heading 2=Male"), counts - 5)


def test_a_sheet_or_a_zip_member_for_each_year(tmp_path, counts):
    months = pd.Index(pd.date_range("2020-01", periods=12, freq="MS").month_name(), name="Month")
    years = {"2020": pd.DataFrame(counts[:12], months, NAMES)}
    years["2021"] = pd.DataFrame(counts[12:], months, NAMES).iloc[:, ::-1]
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book, zipfile.ZipFile(tmp_path / "a.zip", "w") as z:
        z.writestr("README.txt", "Counts of cases by month.\nAsk us, if in doubt.\n")
        for year, frame in years.items():
            frame.to_excel(book, sheet_name=year)
            z.writestr(f"data/cases_{year}.csv", frame.to_csv())
    check(read(tmp_path / "a.xlsx"), counts, first="2020-01-01")
    check(read(tmp_path / "a.zip"), counts, first="2020-01-01")
    check(read(tmp_path / "a.xlsx", sheet="2021"), counts[12:], first="2021-01-01")


def test_a_sheet_for_each_disease_is_a_choice(tmp_path, counts):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        wide_frame(counts).to_excel(book, sheet_name="Measles")
        wide_frame(counts + 1).to_excel(book, sheet_name="Mumps")
    with pytest.raises(InputError, match=r"'Measles' and 'Mumps'.*`sheet="):
        read(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx", sheet="mumps"), counts + 1)


def test_a_workbook_of_regions_with_a_second_sheet_shows_that_columns_are_places(tmp_path, counts):
    names = ["Cases", "Deaths", "Mumps"]
    frame = pd.DataFrame(counts, MONDAYS, names)
    with pytest.raises(InputError, match="could be the count"):
        read(frame)
    with pd.ExcelWriter(tmp_path / "regions.xlsx") as book:
        pd.DataFrame({"field": ["a", "b"], "size": [1, 2]}).to_excel(book, sheet_name="Notes")
        pd.DataFrame({"region": names, "population": 1000}).to_excel(book, sheet_name="Places")
    check(read(frame, regions=tmp_path / "regions.xlsx"), counts, names)


def test_a_file_for_each_region(write, counts):
    frame = wide_frame(counts)
    check(read([write(frame[n].rename("cases").to_csv(), f"{n}.csv") for n in NAMES]), counts)


def test_influenza_seasons(parse, counts):
    weeks = [*range(47, 53), *range(1, 7)]
    lines = ["Week,2017/18,2018/19"]
    lines += [f"{week},{counts[n, 0]},{counts[n, 1]}" for n, week in enumerate(weeks)]
    panel = parse(lines)
    assert str(panel.periods) == "2017-W47 to 2019-W06"
    np.testing.assert_array_equal(panel.counts[np.isfinite(panel.counts)], counts[:12, :2].T.flat)


@pytest.mark.parametrize(
    "names",
    [
        ["SE", "AR", "ID"],
        ["01001", "01002", "02000"],
        ["2001", "2002", "2003"],
        ["Region 1", "Region 2", "Region 10"],
        ["March", "Long Beach", "Rainford"],
        ["Upper Austria", "Lower Austria", "Vienna"],
        ["North", "N", "NA"],
        ["W1", "W2", "W3"],
        ["City", "County", "Town"],
        ["All Saints", "Timaru", "Dayton"],
        ["1", "2", "3"],
        ["F", "M", "H"],
        ["x", "y", "n"],
        ["R99", "R100", "R1000"],
        ["Hospital Road", "Key West", "Bath"],
        ["A", "Zone: B", "*C"],
    ],
)
def test_regions_with_names_that_could_mean_something_else(parse, counts, names):
    frame = wide_frame(counts).set_axis(names, axis=1).rename_axis("date")
    long = frame.rename_axis(columns="region").stack().rename("cases")
    for text in (frame.to_csv(), long.to_csv(), frame.T.rename_axis("region").to_csv()):
        check(parse(text), counts, names)


@pytest.mark.parametrize("name", ["t", "No.", "doy", "Mean", "Cumulative", "Borg %", "population"])
def test_columns_beside_the_regions_are_not_regions(counts, name):
    panel = read(wide_frame(counts).assign(**{name: np.arange(100, 124)}))
    check(panel, counts)
    assert any(f"'{name}'" in note for note in panel.notes)


def test_region_codes_under_an_unknown_name(counts):
    frame = long_frame(counts).rename(columns={"region": "lk"})
    frame["lk"] = frame["lk"].map(dict(zip(NAMES, [1001, 1002, 1003], strict=True)))
    check(read(frame), counts, ["1001", "1002", "1003"])


def test_a_second_table_with_its_columns_in_another_order_is_refused(parse, counts):
    frame = wide_frame(counts).rename_axis("date")
    with pytest.raises(InputError, match="line 15: 'date'"):
        parse(frame[:12].to_csv() + "\n" + frame.iloc[12:, ::-1].to_csv())


def test_names_with_spaces_between_spaces_are_refused(parse):
    with pytest.raises(InputError, match="line 2: This row has 3 cells"):
        parse(["date New York Boston", *(f"{day:%F} 4 {day.day}" for day in MONDAYS)])


def test_a_broken_sheet_among_the_years_is_not_passed_over(tmp_path, counts):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        wide_frame(counts).to_excel(book, sheet_name="2021")
        wide_frame(counts).to_excel(book, sheet_name="2022", index=False)
    with pytest.raises(InputError, match=r"\(2022\)"):
        read(tmp_path / "a.xlsx")


def test_a_map_of_the_parts_gives_the_parents_their_shapes(counts):
    def square(name, x):
        ring = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    shapes = {"type": "FeatureCollection", "features": list(map(square, NAMES, range(3)))}
    regions = pd.DataFrame({"region": NAMES, "side": ["West", "West", "East"]})
    panel = read(wide_frame(counts), regions=regions, parent="side", map=shapes)
    assert dict(panel.neighbours) == {"West": ("East",), "East": ("West",)}
