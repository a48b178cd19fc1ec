"""The agencies' own files, against answers computed without epirhythm."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.reading.read import read, read_cases

TERRITORIES = ["AMER. SAMOA", "C.N.M.I.", "GUAM", "PUERTO RICO", "VIRGIN ISL."]
HEPATITIS_A = {"count": "Hepatitis (viral, acute), type A, Current week", "drop": TERRITORIES}
ENTERITIS = {"where": "Krankheit=Campylobacter-Enteritis"}


@pytest.fixture(scope="module")
def published(data):
    """Read the files that fit a pattern, once for all the tests that give the same options."""
    panels = {}

    def published(pattern, **options):
        if (key := (pattern, repr(options))) not in panels:
            panels[key] = read(sorted(data.rglob(pattern)), **options)
        return panels[key]

    return published


@pytest.mark.parametrize(
    ("pattern", "options", "regions", "periods", "step", "total"),
    [
        ("clean/measles_60_cities.csv", {}, 60, 598, "fortnight", 3_006_404),
        ("clean/measles_354_districts.csv.gz", {}, 354, 2661, "week", 11_753_246),
        ("clean/campylobacter_16_states.csv", {}, 16, 1252, "week", 1_424_616),
        ("clean/campylobacter_411_districts.csv.gz", {}, 411, 1252, "week", 1_424_616),
        ("campylobacter_2015.csv", {}, 411, 53, "week", 70_083),
        ("campylobacter_201?.csv", {}, 411, 157, "week", 214_989),
        ("campylobacter_2025.csv", {}, 411, 27, "week", 19_510),
        ("all_diseases.zip", ENTERITIS, 1, 985, "week", 1_194_433),
        ("60measles.xls", {}, 60, 598, "fortnight", 3_006_404),
        ("ewMu4464.csv", {}, 954, 1096, "week", 6_661_962),
        ("ecdc_pertussis.csv", {}, 30, 228, "month", 353_572),
        ("ecdc_campylobacter_yearly.csv", {}, 31, 16, "year", 3_338_297),
        ("nndss_hepatitis.csv", HEPATITIS_A, 52, 52, "week", 767),
        ("ILINet_regional.csv", {}, 9, 1360, "week", 19_966_503),
        ("tabnet_dengue_2025.csv", {}, 1, 53, "week", 1_663_284),
        ("tabnet_zika_2025.csv", {}, 1, 11, "month", 77),
        ("who_measles_monthly.xlsx", {}, 194, 158, "month", 2_819_673),
        ("tycho_measles_cases.csv", {}, 51, 4852, "week", 18_415_263),
        ("tycho_measles_rates.csv", {}, 51, 3952, "week", 645_393.52),
        ("sentinelles_ili.csv", {}, 1, 1889, "week", 115_472_692),
        ("hus_2011.csv", {}, 1, 10, "week", 630),
        ("dengue_puerto_rico.csv", {}, 1, 1092, "week", 52_987),
        ("ebola_simulated.csv", {}, 1, 56, "week", 5888),
    ],
)
def test_right_answer(published, pattern, options, regions, periods, step, total):
    panel = published(pattern, **options)
    assert (len(panel.regions), len(panel.periods), panel.step) == (regions, periods, step)
    assert panel.total == pytest.approx(total, abs=0.005)
    assert panel.rates == (total % 1 > 0)


@pytest.mark.parametrize(
    ("name", "regions", "present"),
    [("tycho2_west_nile.csv", 30, 80), ("influnet_regions.csv", 21, 346)],
)
def test_weeks_without_rows_are_missing(published, name, regions, present):
    panel = published(name)
    assert len(panel.regions) == regions
    assert np.isfinite(panel.counts).any(axis=1).sum() == present
    assert not panel.rates


@pytest.mark.parametrize(
    ("name", "options", "missing", "weeks"),
    [
        ("ILINet_regional.csv", {}, 855, "mmwr"),
        ("tycho_measles_cases.csv", {}, 138_919, "mmwr"),
        ("nndss_hepatitis.csv", HEPATITIS_A, 34, "mmwr"),
        ("survstat/campylobacter_2025.csv", {"absent": "zero"}, 0, "iso"),
        ("tabnet_zika_2025.csv", {"absent": "zero"}, 0, None),
        ("tabnet_zika_2025.csv", {}, 1, None),
    ],
)
def test_missing_values_and_weeks(published, name, options, missing, weeks):
    panel = published(name, **options)
    assert (panel.missing, panel.calendar.weeks) == (missing, weeks)


def test_cumulative_rows_are_not_summed_with_weekly_ones(published):
    assert published("tycho2_west_nile.csv").total == 211


def test_the_workbook_and_the_clean_file_agree_cell_by_cell(published):
    workbook, clean = published("60measles.xls"), published("clean/measles_60_cities.csv")
    assert workbook.periods == clean.periods
    np.testing.assert_array_equal(workbook.counts, clean.counts)
    assert len(clean.select(from_="1947-W42", to="1959-W16").periods) == 300


def test_places_that_share_a_name_keep_their_own_coordinates(data):
    regions = data / "clean/measles_954_places_regions.csv"
    latitudes = read(data / "as-published/ewMu4464.csv", regions=regions).attributes["latitude"]
    assert len(latitudes) == 954
    assert (latitudes["Newport"], latitudes["Newport.2"]) == (52.772, 51.59)


def test_districts_sum_to_their_states(data, published):
    states = published("clean/campylobacter_16_states.csv")
    summed = read(
        data / "clean/campylobacter_411_districts.csv.gz",
        regions=data / "clean/campylobacter_411_districts_regions.csv",
        parent="state",
        map=data / "maps/germany.geojson",
        drop="Berlin",
    )
    expected = states.to_frame()[list(summed.regions)]
    np.testing.assert_array_equal(summed.counts, expected)
    assert len(summed.boundaries) == 15


def test_several_diseases_are_listed_and_never_mixed(data):
    with pytest.raises(InputError, match="type B"):
        read(data / "as-published/nndss_hepatitis.csv")


@pytest.mark.parametrize(
    ("name", "rows", "longest"), [("hus_2011.csv", 630, 15), ("dengue_puerto_rico.csv", 52987, 182)]
)
def test_line_lists_have_their_known_delays(data, name, rows, longest):
    cases = read_cases(data / "line-lists" / name).cases
    delays = (cases["report"] - cases["onset"]).dt.days
    assert (len(cases), delays.median(), delays.max()) == (rows, 7, longest)


def test_cases_without_a_hospital(data):
    cases = read_cases(data / "line-lists/ebola_simulated.csv", region="hospital").cases
    assert list(cases) == ["onset", "region", "sex"]
    assert cases["region"].isna().sum() == 1469


def test_states_and_the_nation_are_found_among_the_districts(published):
    districts = published("clean/campylobacter_411_districts.csv.gz").to_frame()
    states = published("clean/campylobacter_16_states.csv").to_frame()
    mixed = districts.join(states).assign(Deutschland=states.sum(axis=1)).sort_index(axis=1)
    panel = read(mixed)
    assert (len(panel.regions), panel.total) == (411, 1_424_616)


def test_visits_for_influenza_like_illness_among_all_visits(data):
    path = data / "as-published/ILINet_regional.csv"
    panel = read(path, count="ILITOTAL", denominator="TOTAL PATIENTS")
    table = pd.read_csv(path, skiprows=1, na_values="X")
    theirs = table[table["TOTAL PATIENTS"] > 0].groupby("REGION")["%UNWEIGHTED ILI"]
    for region, shares in zip(panel.regions, (panel.counts / panel.denominator).T, strict=True):
        np.testing.assert_allclose(100 * shares[~np.isnan(shares)], theirs.get_group(region), 1e-4)


@pytest.mark.parametrize(
    "name", ["us_ili_percent", "us_rsv_positivity", "us_rsv_states_percent", "us_rsv_detections"]
)
def test_rates_with_no_counts_behind_them(data, name):
    path = data / "diseases" / f"{name}.csv"
    panel, table = read(path), pd.read_csv(path, index_col="date")
    assert (panel.rates, panel.regions) == (True, tuple(table))
    assert panel.total == pytest.approx(table.sum().sum())


@pytest.mark.parametrize(
    ("name", "fill", "regions", "periods", "total"),
    [
        ("flunet_report.csv", "ALL_INF", 1, 1304, 170_808),
        ("infodengue.csv", None, 1, 73, 778_223),
        ("rvdss_2018.csv", "rsv_positive_tests", 6, 52, 16_951),
        ("dhis2_malawi_rdt.csv", None, 972, 84, 71_879_442),
        ("ebola_country.csv", None, 8, 290, 21_005),
        ("chile_sari.csv", "Subtipo Virus=VRS", 1, 365, 4626),
        ("argentina_2023.xlsx", None, 25, 52, 146_876),
        ("philippines_hdx.csv", None, 126, 262, 1_149_512),
        ("paho_resumen.csv", None, 6, 44, 35_049_429),
        ("nndss_hepatitis.csv", HEPATITIS_A["count"], 57, 52, 767),
    ],
)
def test_the_printed_command_gives_the_answer(data, run, name, fill, regions, periods, total):
    result = run("read", data / "as-published" / name, "--json")
    if result.status:
        arguments = shlex.split(result.err.splitlines()[-1])[1:]
        assert sum("<" in word for word in arguments) == (fill is not None)
        result = run(*(fill if "<" in word else word for word in arguments))
    facts = json.loads(result.out)
    assert (facts["regions"], facts["periods"], facts["total"]) == (regions, periods, total)
    account = facts["account"]
    assert account["in_file"] - sum(account["left_out"].values()) == pytest.approx(total)


@pytest.mark.parametrize(
    "name",
    [
        "flusight_2023_24_truth",
        "ilinet_9_divisions",
        "salmonella_newport_16_states",
        "flucyl",
        "sentinelles_ili_seasons",
    ],
)
def test_the_files_for_the_outlook_need_no_option(data, run, name):
    path = data / "outlook" / f"{name}.csv"
    facts, table = json.loads(run("read", path, "--json").out), pd.read_csv(path, index_col=0)
    assert facts["total"] == pytest.approx(table.sum().sum())
    assert facts["regions"] == (1 if "/" in table.columns[0] else table.shape[1])


def test_the_latest_vintage_is_read(data, run):
    path = data / "outlook/flusight_2023_24_vintages.csv.gz"
    latest = pd.read_csv(path).sort_values("as_of").groupby(["date", "location"]).value.last()
    assert json.loads(run("read", path, "--json").out)["total"] == latest.sum()


def test_no_column_of_forecasts_is_recommended_as_cases(data, run, write):
    forecasts = pd.read_csv(data / "outlook/flusight_2023_24_forecasts.csv.gz", nrows=300)
    refusal = run("read", write(forecasts.to_csv(index=False)))
    assert "--count '<COLUMN>'" in refusal.err.splitlines()[-1]


@pytest.mark.parametrize("columns", [slice(7, 20), [8, 14, 18, 19]])
def test_flunets_measures_are_no_regions_under_invented_names(data, columns):
    table = pd.read_csv(data / "as-published/flunet_report.csv", skiprows=3)
    measures = table.iloc[:, columns].set_axis(table["SDATE"].rename("date"))
    with pytest.raises(InputError, match="do not behave as places"):
        read(measures.set_axis([f"Zork{n}" for n in "abcdefghijklm"][: measures.shape[1]], axis=1))


def test_the_printed_command_picks_a_whole_disease(data, run):
    refusal = run("read", data / "as-published/survstat/all_diseases.zip", "--json")
    *_, choice = arguments = shlex.split(refusal.err.splitlines()[-1])[1:]
    assert "Cholera" in refusal.err
    assert choice.startswith("Krankheit=")
    assert json.loads(run(*arguments).out)["regions"] == 1


def test_the_laboratories_are_a_level_of_their_own(data):
    path = data / "as-published/rvdss_2018.csv"
    panel = read(path, count="rsv_positive_tests", where="geo_type=lab", keep_totals=True)
    assert (len(panel.regions), panel.total) == (34, 16_461)
    assert panel.account.in_file == pd.read_csv(path)["rsv_positive_tests"].sum()
