import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.reading.side_tables.cases_by_age import read_ages
from epirhythm.reading.vocabulary.ages import age_groups, whole_years


@pytest.mark.parametrize(
    ("label", "span"),
    [
        ("5–9", (5, 10)),
        ("A05-A14", (5, 15)),
        ("5 bis unter 10 Jahre", (5, 10)),
        ("under 5", (0, 5)),
        ("4 and under", (0, 5)),
        ("<=4", (0, 5)),
        (">84", (85, np.inf)),
        ("85 and over", (85, np.inf)),
        ("Y_GE85", (85, np.inf)),
        ("6-11 months", (0, 1)),
        ("30 days", (0, 1)),
        ("20 weeks", (0, 1)),
        ("18m", (1, 2)),
        ("2 years 6 months", (2, 3)),
        ("6 months to 4 years", (0, 5)),
        ("365 days", (1, 2)),
        ("23 hours", (0, 1)),
        ("6m-4a", (0, 5)),
        ("15 and under 20", (15, 20)),
        ("Mayores de 65 años", (65, np.inf)),
        ("85 Jahre und älter", (85, np.inf)),
        ("Neonato (hasta 28 dias)", (0, 1)),
        ("10歳未満", (0, 10)),
        ("20s", (20, 30)),
        ("under 5s", (0, 5)),
        ("(5,10]", (6, 11)),
        ("0-11 miezi", None),
        ("miezi 0-11", None),
        ("1 mwezi - 4 years", None),
        (0.5, (0, 1)),
        (999, None),
        (-1, None),
        ("unknown", None),
    ],
)
def test_age_labels(label, span):
    assert whole_years([label]).get(label) == span


UNITS = {
    12: "months m meses mois Monate mesi maanden månader måneder kk miesięcy měsíců hónap bulan ay "
    "месяцев ヶ月 个月 개월",
    52.18: "weeks wk semanas semaines Wochen settimane weken veckor uker viikkoa tygodni недель 週",
    365.25: "days d días jours Tage giorni dagen dagar dager päivää dni дней 日 天",
    1: "years y años anos ans Jahre anni jaar år vuotta lat лет 歳 周岁 세",
}


@pytest.mark.parametrize("a_year", UNITS)
def test_units_in_every_language(a_year):
    labels = [f"6-11 {word}" for word in UNITS[a_year].split()]
    found = {label: age_groups([label]).get(label, ())[:2] for label in labels}
    assert found == dict.fromkeys(labels, pytest.approx((6 / a_year, 12 / a_year)))


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        (["<6 meses", "6 meses a 4 años", "5 años y más"], [0, 0.5, 5, np.inf]),
        (["0-27 j", "28 j - 11 mois", "1-4 ans"], [0, 28 / 365.25, 1, 5]),
        (["0-4 J.", "5-9 J."], [0, 5, 10]),
        (["unter 18 Monate", "1 Jahr 6 Monate bis 2 Jahre", "über 2 Jahre"], [0, 1.5, 3, np.inf]),
        (["0-6 months", "6-12 months", "1-4", "over 5"], [0, 0.5, 1, 5, np.inf]),
        (["до 1 года", "1-4 года"], [0, 1, 5]),
        (["0-11 months", "12-23 months", "24+ months"], [0, 1, 2, np.inf]),
        (["[0,5)", "[5,10)", "[10,Inf)"], [0, 5, 10, np.inf]),
    ],
)
def test_mixed_units_and_open_ends_meet_without_a_gap(labels, edges):
    groups = age_groups(labels)
    assert [groups[label].start for label in labels] == pytest.approx(edges[:-1])
    assert [groups[label].end for label in labels] == pytest.approx(edges[1:])


def test_a_table_in_spanish_months(reference):
    table = read_ages(reference / "faults/ages/ages_in_months.csv")
    starts, ends, _ = table.totals(np.empty(0))[""]
    assert (starts.tolist(), ends.tolist()) == ([0, 1, 2, 5], [1, 2, 5, 10])


def test_days_may_run_a_little_into_the_first_month():
    table = pd.DataFrame({"age": ["0-30 days", "1-11 months", "1-4"], "cases": 1})
    assert read_ages(table).warnings == ()
    with pytest.raises(er.InputError, match="overlap"):
        read_ages(table.replace("0-30 days", "0-59 days"))


def test_an_unknown_unit_is_refused_by_name_wherever_ages_are_read():
    strange, plain = ["0-11 miezi", "12-23 miezi"], ["0", "1"]

    def incidence(of_cases, of_people):
        onsets = pd.date_range("2020-01-06", periods=20, freq="7D")
        cases = er.read_cases(pd.DataFrame({"onset": onsets, "age": of_cases}))
        return er.incidence(cases, population=pd.DataFrame({"age": of_people, "population": 900}))

    refused = "'miezi' is not a known unit"
    with pytest.raises(er.InputError, match=refused):
        read_ages(pd.DataFrame({"age": strange, "cases": 1}))
    with pytest.raises(er.InputError, match=refused):
        incidence(strange * 10, plain)
    with pytest.raises(er.InputError, match=refused):
        incidence(plain * 10, strange)
    stray = incidence(["0-11 months"] * 19 + strange[:1], plain).to_frame("incidence")
    assert stray.groupby("age")["cases"].max().to_dict() == {"0": 19, "1+": 0, "all": 20}
