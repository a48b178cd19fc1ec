"""Numbers, gaps, totals, strata, running totals and options."""

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.reading.counts.totals import find_totals
from epirhythm.reading.read import read

NAN = float("nan")


def weekly(*cells, separator=","):
    rows = [f"2020-W{week:02d}{separator}{cell}" for week, cell in enumerate(cells, 1)]
    return [f"week{separator}cases", *rows]


def wide(counts, names):
    return pd.DataFrame(counts, pd.date_range("2018-01-01", periods=len(counts), freq="7D"), names)


def column(panel):
    return pytest.approx(panel.counts[:, 0].tolist(), nan_ok=True)


@pytest.mark.parametrize("gap", ["NA", "", "-", "n/a", "..", "#DIV/0!", "<5", "NaN"])
def test_a_gap_is_never_zero_unasked(parse, gap):
    assert column(parse(weekly(20, gap, 22))) == [20, NAN, 22]


def test_absent_zero_fills_only_what_is_absent(parse):
    lines = [*weekly(20, "", "NA", "-", 0), "2020-W07,3"]
    assert column(parse(lines, absent="zero")) == [20, 0, NAN, NAN, 0, 0, 3]
    assert column(parse(weekly(20, "-", 3), absent="zero")) == [20, 0, 3]


def test_a_sum_with_a_missing_region_is_missing(parse):
    lines = ["week,A,B", "2020-W01,6,NA", "2020-W02,1,2"]
    options = {"regions": pd.DataFrame({"region": ["A", "B"], "state": "S"}), "parent": "state"}
    assert column(parse(lines, **options)) == [NAN, 3]
    asked = parse(lines, **options, partial_sums=True)
    assert column(asked) == [6, 3]
    assert any("50%" in note for note in asked.notes)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "987", "12"], [1234, 987, 12]),
        (["1,234", "987", "12"], [1234, 987, 12]),
        (["1 234", "1\u00a0234\u00a0567", "1'200"], [1234, 1234567, 1200]),
        (["1.234,5", "2,25", "3"], [1234.5, 2.25, 3]),
        (["1,234.5", "2.25", "1,23,456"], [1234.5, 2.25, 123456]),
        (["1.234", "0.5", "3"], [1.234, 0.5, 3]),
        (["12.000", "5.000", "0.000"], [12, 5, 0]),
        (["１２", "1e3", "7*"], [12, 1000, 7]),
    ],
)
def test_decimal_and_thousands_marks(parse, cells, values):
    assert column(parse(weekly(*cells, separator=";"))) == values


def test_an_ambiguous_mark_is_asked_about(parse):
    lines = weekly("1.234", "2.345", "1.999", separator=";")
    with pytest.raises(InputError, match=r"line 2: .*'1.234'.*`decimal="):
        parse(lines)
    assert parse(lines, decimal=",").total == 5578
    assert parse(lines, decimal=".").rates


def test_typed_fractions_are_never_thousands():
    assert column(read(wide([[1.234], [500], [2.345]], ["A"]))) == [1.234, 500, 2.345]


@pytest.mark.parametrize("cell", ["about 3", "inf", "12²", "1,2,3", "(4)", "1e999"])
@pytest.mark.parametrize("row", [0, 2, 4])
def test_a_cell_that_is_no_number_is_an_error(parse, cell, row):
    cells = [5, 3, 8, 2, 6]
    cells[row] = cell
    with pytest.raises(InputError, match=f"line {row + 2}: "):
        parse(weekly(*cells, separator=";"))


def test_an_unquoted_thousands_comma_is_an_error(parse):
    with pytest.raises(InputError, match="line 3: This row has 3 cells"):
        parse(weekly(900, "1,234", 800))


def test_negative_counts(parse):
    lines = weekly(5, 3, -4, 6)
    with pytest.raises(InputError, match="line 4: The count -4"):
        parse(lines)
    assert column(parse(lines, negative="subtract")) == [4, 0, 0, 6]
    assert column(parse(lines, negative="missing")) == [5, 3, NAN, 6]


def test_exact_duplicates_count_once_and_others_are_errors(parse, write):
    assert column(parse([*weekly(5, 3), "2020-W02,3"])) == [5, 3]
    with pytest.raises(InputError, match=r"line 4: .*2020-W02.*4 here, and 3 on line 3"):
        parse([*weekly(5, 3), "2020-W02,4"])
    with pytest.raises(InputError, match=r"b.csv, line 3: .*line 3 of a.csv"):
        read(
            [
                write(weekly(5, 3), "a.csv"),
                write([*weekly(5, 4), "2020-W03,1", "2020-W04,1"], "b.csv"),
            ]
        )


def test_strata_with_equal_counts_are_not_duplicates(parse):
    lines = ["week,sex,cases", *(f"2020-W0{w},{sex},4" for w in (1, 2) for sex in "FM")]
    with pytest.raises(InputError, match="`sum_over=`"):
        parse(lines)
    assert column(parse(lines, sum_over="sex")) == [8, 8]


def test_diseases_are_not_mixed_even_if_they_never_meet(parse):
    lines = ["week,disease,cases", "2020-W01,Measles,4", "2020-W02,Mumps,2", "2020-W03,measles ,1"]
    with pytest.raises(InputError, match="'Measles' and 'Mumps'"):
        parse(lines)
    assert column(parse(lines, where={"Disease": "measles"})) == [4, NAN, 1]
    with pytest.raises(InputError, match=r"No row has 'Flu'.*'Mumps'"):
        parse(lines, where="disease=Flu")


@pytest.mark.parametrize("names", [["measles", "mumps"], ["cases", "deaths"], ["n_a", "n_b"]])
def test_several_count_columns_are_a_choice(counts, names):
    frame = wide(counts[:, :2], names)
    with pytest.raises(InputError, match="`count=`"):
        read(frame)
    assert read(frame, count=names[1]).total == counts[:, 1].sum()
    assert read(frame, layout="wide").regions == tuple(names)


@pytest.mark.parametrize("total", ["All ages", "0-99"])
def test_a_total_among_the_strata_is_not_added_to_them(counts, total):
    frame = wide(np.c_[counts, counts.sum(axis=1)], ["0-4", "5-64", "65+", total])
    long = frame.rename_axis(index="date", columns="age").stack().rename("cases")
    assert read(long, sum_over="age").total == counts.sum()


@pytest.mark.parametrize("name", ["Total", "Sweden", "Insgesamt", "合計"])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_total_region_is_left_out(counts, name, place):
    frame = wide(counts, ["A", "B", "C"])
    frame.insert(place, name, counts.sum(axis=1))
    assert read(frame).regions == ("A", "B", "C")
    assert read(frame.T).regions == ("A", "B", "C")
    assert read(frame, drop=name).regions == ("A", "B", "C")
    assert read(frame, only=name).total == counts.sum()
    assert read(frame, keep_totals=True).total == 2 * counts.sum()


def test_a_total_that_includes_cases_of_no_region(counts):
    frame = wide(counts, ["A", "B", "C"]).assign(Sweden=counts.sum(axis=1) + counts[:, 0] % 3)
    assert read(frame).regions == ("A", "B", "C")


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_subtotals_are_found_by_arithmetic(seed):
    rng = np.random.default_rng(seed)
    parts = rng.poisson(rng.uniform(1, 30, 24), (60, 24))
    groups = parts.reshape(60, 4, 6).sum(axis=2)
    frame = wide(np.c_[parts, groups, parts.sum(axis=1)], [f"Place{n}" for n in range(29)])
    panel = read(frame.sample(frac=1, axis=1, random_state=seed))
    assert set(panel.regions) == set(frame.columns[:24])


def test_a_total_row_is_found_by_arithmetic(parse):
    assert column(parse([*weekly(5, 3, 9, 1), "Year to date,18"])) == [5, 3, 9, 1]
    assert column(parse([*weekly(5, 3, 9, 1), ",18"])) == [5, 3, 9, 1]


def test_no_region_is_lost_to_a_chance_sum():
    rng = np.random.default_rng(2)
    read_in_full = set()
    for _ in range(150):
        periods, regions = rng.choice([3, 6, 12, 52]), rng.choice([3, 4, 10, 40])
        counts = rng.poisson(rng.lognormal(rng.uniform(-3, 2), 1.2, regions), (periods, regions))
        names = [f"Place{n}" for n in range(regions)]
        assert not find_totals(counts.astype(float), names, rates=False)[0].any()
        if counts.shape not in read_in_full:
            read_in_full.add(counts.shape)
            np.testing.assert_array_equal(read(wide(counts, names)).counts, counts)


def test_straight_lines_are_neither_totals_nor_running_totals():
    counts = np.outer(np.arange(1, 41), [1, 2, 3])
    panel = read(wide(counts, ["A", "B", "C"]))
    np.testing.assert_array_equal(panel.counts, counts)
    assert any("--cumulative" in note for note in panel.notes)


def test_running_totals_that_restart_each_year():
    counts = np.random.default_rng(3).poisson(6, (3, 52, 2))
    index = pd.MultiIndex.from_product([[2016, 2017, 2018], range(1, 53)], names=["year", "week"])
    panel = read(pd.DataFrame(counts.cumsum(axis=1).reshape(-1, 2), index, ["A", "B"]))
    np.testing.assert_array_equal(panel.counts, counts.reshape(-1, 2))


def test_running_totals_with_a_past_a_gap_and_a_correction(parse):
    lines = weekly(500, 504, "NA", 515, 520, 519, 525)
    lines[0] = "week,cumulative cases"
    panel = parse(lines)
    assert column(panel) == [NAN, 4, NAN, 11, 4, 0, 6]
    np.testing.assert_array_equal(panel.complete[:, 0], [NAN, 4, NAN, NAN, 4, 0, 6])


def test_blank_weeks_at_the_end_are_the_future_even_with_absent_zero(parse):
    assert column(parse(weekly(5, "", 3, "", ""), absent="zero")) == [5, 0, 3]


def test_an_unfinished_last_week_is_partial(parse):
    lines = weekly(210, 190, 205, 220, 31)
    assert parse(lines).partial[:, 0].tolist() == [False] * 4 + [True]
    assert not parse(lines, last="complete").partial.any()
    assert parse(weekly(210, 190, 205, 0, 0)).partial.sum() == 2
    assert not parse(weekly(210, 190, 205, 220, 180)).partial.any()


def test_a_dip_that_comes_every_year_is_not_partial():
    counts = np.tile([200, 210] * 25 + [190, 60], 2)[:, None]
    assert not read(wide(counts, ["A"])).partial.any()
    assert read(wide(counts[:52], ["A"])).partial[-1].all()


def test_stray_case_spaces_and_full_stops_in_names(parse):
    names = ["Örebro", " örebro", "Örebro", "Orebro.", "ÖREBRO "]
    panel = parse(["region,week,n", *(f"{x},2020-W0{w},{w}" for w, x in enumerate(names, 1))])
    assert (panel.regions, panel.total) == (("Örebro",), 15)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"sheet": "A"}, "no sheets"),
        ({"date_order": "dmy"}, "no date leaves the order open"),
        ({"year": 2020}, "have their years"),
        ({"by": "onset"}, "not a line list"),
        ({"sex": "cases"}, "`sex=` does not apply"),
        ({"partial_sums": True}, "nothing is summed"),
        ({"weeks": "iso"}, "no weeks"),
        ({"absent": "none"}, "'none'"),
        ({"count": "deaths"}, "no column 'deaths'"),
        ({"where": "month"}, "has no '='"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"parent": "state"}, "state"),
        ({"step": "day"}, "day"),
    ],
)
def test_an_option_that_makes_no_sense_is_an_error(parse, options, reason):
    with pytest.raises(InputError, match=reason):
        parse("month,cases\n2020-01,4\n2020-02,6\n", **options)


@pytest.mark.parametrize(
    "means",
    [20 * 1.35 ** np.arange(16), 5000 + 400 * np.arange(20), 50 + 900 * np.arange(80)],
)
def test_counts_that_only_rise_are_not_running_totals(means):
    counts = np.random.default_rng(5).poisson(means)
    assert column(read(wide(counts[:, None], ["A"]))) == counts.tolist()


def test_two_times_of_one_day_are_not_duplicates(parse):
    rows = [f"2020-01-0{day} {hour}:00,5" for day in (1, 2) for hour in ("00", "12")]
    with pytest.raises(InputError, match="several times of one day"):
        parse(["time,cases", *rows])


def test_subtotals_that_cannot_be_identified_are_pointed_out():
    parts = np.random.default_rng(6).poisson(20, (5, 60))
    table = np.c_[parts, parts[:, ::2].sum(axis=1), parts[:, 1::2].sum(axis=1), parts.sum(axis=1)]
    panel = read(wide(table, [f"Place{n}" for n in range(63)]))
    assert "Place62" not in panel.regions
    assert any("subtotals" in note for note in panel.notes)


@pytest.mark.parametrize("row", [[1, 1, 1, 1], [1, 1, 2, 2], [5, 10, 15, 20, 10]])
def test_constant_counts_hold_no_totals(row):
    counts = np.tile(row, (30, 1))
    assert read(wide(counts, [f"Place{n}" for n in range(len(row))])).total == counts.sum()


def test_rates_under_a_name_that_also_means_year(parse):
    rows = [f"2020-W{week:02d},{week / 7:.2f},{(week % 17) / 9:.2f}" for week in range(1, 41)]
    assert parse(["date,AL,AR", *rows], cumulative=False).regions == ("AL", "AR")
