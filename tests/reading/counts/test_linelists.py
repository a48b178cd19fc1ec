import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.reading.read import read, read_cases


@pytest.fixture
def cases():
    """A simulated list of 300 cases, with fields that must not be kept."""
    rng = np.random.default_rng(4)
    onset = pd.Timestamp("2020-01-06") + pd.to_timedelta(rng.integers(0, 140, 300), "D")
    return pd.DataFrame(
        {
            "case_id": [f"SECRET{n}" for n in range(300)],
            "name": [f"Secret {n}" for n in range(300)],
            "date_of_birth": onset - pd.to_timedelta(rng.integers(400, 30000, 300), "D"),
            "onset_date": onset,
            "report_date": onset + pd.to_timedelta(rng.integers(1, 9, 300), "D"),
            "county": rng.choice(["Skåne", "Halland", "Kalmar"], 300),
            "country_of_infection": rng.choice(["Sweden", "Spain"], 300),
            "sex": rng.choice(["F", "M"], 300),
            "age": rng.integers(0, 90, 300),
            "ct_value": rng.integers(15, 35, 300),
        }
    )


def test_only_five_fields_are_kept(cases):
    found = read_cases(cases).cases
    assert list(found) == ["onset", "report", "region", "sex", "age"]
    for ours, theirs in (("onset", "onset_date"), ("region", "county"), ("age", "age")):
        assert found[ours].tolist() == cases[theirs].tolist()
    assert found["sex"].str[0].str.upper().tolist() == cases["sex"].tolist()


@pytest.mark.parametrize("by", ["onset", "report"])
@pytest.mark.parametrize("form", ["%F", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%Y%m%d"])
def test_counts_agree_with_pandas(parse, cases, by, form):
    panel = parse(cases.to_csv(date_format=form), by=by)
    expected = pd.crosstab(cases[f"{by}_date"].dt.to_period("W"), cases["county"])
    np.testing.assert_array_equal(panel.counts, expected)
    assert panel.periods.starts[0] == expected.index[0].start_time


def test_every_row_is_accounted_for_and_no_value_is_shown(cases):
    cases = cases.astype({"onset_date": str, "report_date": str})
    cases.loc[:9, "country_of_infection"] = "Sweden"
    cases.loc[:2, ["onset_date", "report_date"]] = ["Secret day", ""]
    cases.loc[3, "onset_date"] = ""
    cases.loc[4, ["county", "sex", "age"]] = ["Unknown", "Secret", 999]
    frame = pd.concat([cases, cases.loc[[5]]])
    found = read_cases(frame, where={"country_of_infection": "sweden"}, drop="kalmar")
    assert len(found) + sum(found.excluded.values()) == 301
    assert (
        found.excluded["not matching --where"] == (cases["country_of_infection"] == "Spain").sum()
    )
    assert found.excluded["no usable date"] == 3
    assert len(found.excluded) == 4
    assert "secret" not in " ".join([*found.notes, found.summary()]).lower()
    assert "999" not in " ".join(found.notes)


def test_a_failed_filter_shows_no_single_case(cases):
    with pytest.raises(InputError, match="No row has 'Nobody'") as error:
        read_cases(cases, where="name=Nobody")
    assert "Secret" not in str(error.value)


def test_identical_rows_without_an_identifier_are_different_cases(parse):
    assert parse("date,region\n" + "2020-01-06,A\n" * 4 + "2020-01-14,B\n").total == 5
    assert parse("date\n" + "2020-01-06\n" * 4 + "2020-01-14\n").total == 5
    assert parse("date,region,cases\n" + "2020-01-06,A,1\n" * 4 + "2020-01-14,B,1\n").total == 5
    assert parse("year,week,sex\n" + "2020,2,F\n" * 4 + "2020,3,M\n").total == 5


def test_a_table_that_lost_its_counts_is_not_a_line_list(parse):
    lines = ["date,region", *(f"2020-01-{day},{name}" for day in (13, 20) for name in "AB")]
    with pytest.raises(InputError, match='`layout="cases"`'):
        parse(lines)
    assert parse(lines, layout="cases").total == 4


def test_counts_are_not_cases(parse, write):
    lines = ["onset,report,sex,cases", "2020-01-06,2020-01-09,F,3", "2020-01-07,2020-01-10,F,2"]
    assert parse(lines).total == 5
    with pytest.raises(InputError, match="table of counts"):
        read_cases(write(lines))


def test_dates_without_telling_names_are_a_choice(cases):
    frame = cases[["onset_date", "report_date"]].set_axis(["first", "second"], axis=1)
    with pytest.raises(InputError, match="'first' and 'second'"):
        read(frame)
    assert list(read_cases(frame, onset="first", report="second").cases) == ["onset", "report"]


def test_ambiguous_dates_are_asked_about_without_showing_one(parse):
    lines = ["onset,report", "03/04/2020,05/04/2020", "03/04/2020,06/04/2020"]
    with pytest.raises(InputError, match="`date_order=") as error:
        parse(lines)
    assert "2020" not in error.value.cause
    assert parse([*lines, "03/04/2020,13/04/2020"]).periods.label(0) == "2020-W14"


def test_a_mistyped_year_is_refused_by_its_line(parse, cases):
    text = cases.astype(str)
    text.loc[7, "onset_date"] = "0220-02-03"
    with pytest.raises(InputError, match="line 9: The year of the onset date"):
        parse(text.to_csv(index=False))
    assert parse(text.to_csv(index=False), from_=2020).total == 299


def test_the_latest_week_is_incomplete_and_not_a_fall(cases):
    known = cases[cases["report_date"] <= "2020-04-12"]
    assert read(known).partial[-1].all()
    assert not read(known).partial[3].any()


def test_sundays_mean_mmwr_weeks():
    days = pd.date_range("2020-01-05", periods=5, freq="7D").repeat(3)
    assert read(pd.DataFrame({"onset_week": days})).calendar.weeks == "mmwr"


def test_age_groups_and_other_languages(parse, write):
    lines = ["fecha_sintomas;fecha_notificacion;provincia;sexo;edad"]
    lines += [f"2020-03-0{n};2020-03-1{n};Ávila;{'HM'[n % 2]};{n}0-{n}9" for n in range(1, 5)]
    found = read_cases(write(lines)).cases
    assert found.iloc[0].tolist()[2:] == ["Ávila", "female", "10-19"]


@pytest.mark.parametrize("option", [{"cumulative": True}, {"keep_totals": True}, {"weeks": "own"}])
def test_options_for_counts_are_refused(cases, option):
    with pytest.raises(InputError, match="does not apply"):
        read(cases, **option)
