from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm import InputError, Panel, UnsuitableDataError
from epirhythm.analyses.incidence.analysis import incidence
from epirhythm.core.linelist import LineList
from epirhythm.output.files import chart_files
from simulators.line_lists import (
    simulated_cases,
    simulated_population,
    simulated_sporadic_counts,
)

PEOPLE = simulated_population()
CASES = simulated_cases(PEOPLE).drop(columns="report")


def rates(cases=CASES, population=PEOPLE, **options):
    return incidence(LineList(cases), population=population, **options).to_frame()


def overall(table):
    return table.query("sex == 'all' and age == 'all'").set_index("region")


def test_the_papers_table_divides_seven_years_of_cases_by_eight(reference):
    counties = pd.read_csv(reference / "sweden_counties.csv")
    days = pd.date_range("1992-01-01", "1998-12-31")
    regions = counties["county"].repeat(counties["cases"]).to_numpy()
    cases = pd.DataFrame({"onset": np.resize(days, regions.size), "region": regions})
    found = overall(rates(cases, counties[["county", "population_thousands"]]))["rate"]
    printed = counties["incidence_printed"].tolist()
    assert (found[counties["county"]] * 7 / 8).tolist() == pytest.approx(printed, rel=0.006)


def test_standardising_removes_a_difference_that_is_only_age():
    result = incidence(LineList(simulated_cases(PEOPLE, rate=2000)), population=PEOPLE)
    rows = overall(result.to_frame())
    assert rows["rate"].max() / rows["rate"].min() > 1.08
    assert rows["standardised_rate"].max() / rows["standardised_rate"].min() < 1.03
    assert rows.loc["All", "standardised_rate"] == pytest.approx(rows.loc["All", "rate"])


def test_regions_of_equal_risk_are_seldom_said_to_differ():
    rng = np.random.default_rng(0)
    sizes = dict(enumerate(rng.integers(5e4, 1e6, 30)))

    def said_to_differ(risks):
        counts = pd.DataFrame([rng.poisson(np.array([*sizes.values()]) * risks / 4000)])
        panel = Panel.from_frame(counts.set_axis(pd.to_datetime(["2020-01-01"])))
        panel = replace(panel, attributes={"population": {str(k): v for k, v in sizes.items()}})
        return "runs from" in incidence(panel).summary()

    assert sum(said_to_differ(1) for _ in range(60)) <= 6
    assert said_to_differ(np.linspace(1, 3, 30))


def test_the_layout_of_the_population_does_not_matter():
    wide = PEOPLE.pivot_table("population", ["region", "age"], "sex", "sum").reset_index()
    wide = wide.assign(Total=wide["female"] + wide["male"], region=wide["region"].str.upper())
    totals = (
        PEOPLE.groupby(["region", "sex"], as_index=False)["population"].sum().assign(age="Total")
    )
    german = pd.concat([PEOPLE, totals]).replace({"female": "weiblich", "male": "männlich"})
    german = german.set_axis(["Kreis", "Geschlecht", "Altersgruppe", "Einwohner"], axis=1)
    for table in (wide, german.sample(frac=1, random_state=0)):
        pd.testing.assert_frame_equal(rates(population=table), rates())


def test_each_year_has_its_own_population():
    years = pd.concat(
        PEOPLE.assign(year=year, population=PEOPLE["population"] * times)
        for year, times in ((2018, 1), (2019, 2), (2020, 6), (2021, 100))
    )
    ratio = rates(population=years)["person_years"] / rates()["person_years"]
    assert ratio.to_numpy() == pytest.approx(3, rel=0.005)


def test_age_groups_are_merged_until_cases_and_population_agree():
    labels = pd.cut(CASES["age"], [-1, 19, 44, 59, 200], labels=["<20", "20-44", "45-59", "60+"])
    found = rates(CASES.assign(age=labels.astype(str)))
    assert list(found["age"].unique()) == ["all", "0 to 19", "20 to 59", "60+"]
    pd.testing.assert_frame_equal(found, rates(age_groups=[0, 20, 60]))


def test_a_standard_of_ones_own():
    young = pd.DataFrame({"age": ["0-9", "10+"], "weight": [1, 0]})
    table = rates(standard=young)
    assert table.loc[0, "standardised_rate"] == pytest.approx(table.loc[1, "rate"])


def test_unknowns_stay_in_the_overall_rates():
    lost = CASES.copy()
    for offset, column in enumerate(["age", "sex", "region"]):
        lost[column] = lost[column].mask(lost.index % 5 == offset)
    result = incidence(LineList(lost), population=PEOPLE)
    assert result.to_frame().loc[0, "rate"] == rates().loc[0, "rate"]
    assert result.to_frame().loc[0, "standardised_rate"] == pytest.approx(rates().loc[0, "rate"])
    assert len(result.warnings) == 3


def test_a_report_date_stands_in_unless_onset_is_asked_for():
    half = CASES.assign(report=CASES["onset"], onset=CASES["onset"].mask(CASES.index % 2 == 1))
    assert rates(half).loc[0, "cases"] == len(CASES)
    assert rates(half, by="onset").loc[0, "cases"] == (len(CASES) + 1) // 2


def test_regions_without_cases_or_without_population():
    two = CASES[CASES["region"] != "Simulated 3"]
    assert "--absent zero" in incidence(LineList(two), population=PEOPLE).warnings[0]
    row = overall(rates(two, absent="zero")).loc["Simulated 3"]
    assert (row["rate"], row["flag"]) == (0, "few cases")
    with pytest.raises(InputError, match="not with `only=`"):
        incidence(LineList(CASES).select(only="Simulated 1"), population=PEOPLE, absent="zero")
    rows = overall(rates(population=PEOPLE[PEOPLE["region"] != "Simulated 3"]))
    assert rows.loc["Simulated 3", "flag"] == "no population"
    assert rows.loc["All", "cases"] == len(two)


def test_the_chosen_span_is_time_at_risk_only_where_cases_could_have_come():
    rare = pd.DataFrame({"onset": pd.to_datetime(["2021-05-05", "2021-08-17"])})
    year = incidence(LineList(rare, from_=2021, to=2021), population=100_000)
    assert year.to_frame().loc[0, "rate"] == pytest.approx(2, rel=0.001)
    early = incidence(LineList(CASES, from_=1990), population=PEOPLE)
    pd.testing.assert_frame_equal(early.to_frame(), rates())


def daily(first, last, **columns):
    return pd.DataFrame({"onset": pd.date_range(first, last), **columns})


def test_the_quiet_months_of_a_chosen_year_are_time_at_risk():
    summer = LineList(daily("2023-05-01", "2023-09-30"), from_=2023, to=2023)
    result = incidence(summer, population=1e5)
    assert result.to_frame().loc[0, "rate"] == pytest.approx(153, rel=0.001)
    assert "counts as time at risk" in result.warnings[0]
    unfinished = LineList(daily("2021-01-01", "2023-06-30"), to=2023)
    assert incidence(unfinished, population=1e5).to_frame().loc[0, "rate"] == pytest.approx(
        365.2425
    )


def test_an_unstated_span_that_the_cases_cannot_tell():
    year = daily("2023-01-01", "2023-12-31")
    for cases in (
        year[:1],
        pd.concat([year[:1]] * 30),
        pd.concat([year, daily("2013-05-05", "2013-05-05")]),
        pd.concat([year, daily("2032-05-05", "2032-05-05")]),
    ):
        with pytest.raises(UnsuitableDataError, match="`from_=` and `to=`"):
            rates(cases, 1e5)
        assert incidence(LineList(cases, from_=2023, to=2023), population=1e5).summary()
    assert "too high" in incidence(LineList(year[::40]), population=1e5).warnings[0]


def test_cases_from_before_onsets_were_recorded_are_counted():
    cases = daily("2022-01-01", "2023-12-31").assign(report=lambda table: table["onset"])
    cases.loc[:364, "onset"] = pd.NaT
    assert rates(cases, 1e5).loc[0, ["cases", "rate"]].tolist() == pytest.approx([730, 365.2425])


def test_doubtful_denominators_and_standards_are_warned_of():
    def said(cases, **options):
        return " ".join(incidence(cases, **options).warnings)

    whole = LineList(CASES, attributes={"population": dict.fromkeys(PEOPLE["region"], 1e5)})
    adults = pd.DataFrame({"age": ["0-17", "18-64", "65+"], "population": [2e4, 6e4, 2e4]})
    children = pd.DataFrame({"age": ["0-4", "5-14"], "population": [1e4, 2e4]})
    assert "regions that have a case" in said(whole)
    assert "of Simulated 1 alone" in said(whole.select(only="Simulated 1"), population=1e6)
    assert "case is male" in said(LineList(CASES.query("sex == 'male'")), population=1e6)
    assert "groups 0 to 64 and 65+" in said(whole, population=adults, standard="who")
    young = LineList(CASES.query("age < 15"))
    assert "ages 0 to 14 only" in said(young, population=children, standard="who")
    banded = LineList(CASES.assign(age=np.where(CASES["age"] < 40, "0-39", "40+")))
    assert "no rates by age" in said(banded, population=adults)


def test_missing_counts_take_their_time_with_them():
    months = pd.date_range("2021-01-01", periods=12, freq="MS")
    counts = pd.DataFrame(
        {"A": months.days_in_month, "B": months.days_in_month}, months, dtype=float
    )
    counts.iloc[:5, 1] = np.nan
    panel = replace(Panel.from_frame(counts), attributes={"population": {"A": 1e5, "B": 1e5}})
    assert incidence(panel).to_frame()["rate"].to_numpy() == pytest.approx(365.2425)
    assert incidence(panel, population=2e5).to_frame()["rate"].tolist() == pytest.approx([365.2425])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"population": PEOPLE[1:]}, "no row for region Simulated 1, sex female and age 0"),
        ({"population": pd.concat([PEOPLE, PEOPLE.assign(population=1)])}, "more than one row"),
        ({"population": PEOPLE.replace("0-9", "0-14")}, "overlap"),
        ({"population": PEOPLE[PEOPLE["age"] != "0-9"]}, "no age group for"),
        ({"population": PEOPLE.replace("male", "2")}, "not a sex"),
        ({"population": PEOPLE.assign(region="X")}, "No column names"),
        ({"population": 0}, "above zero"),
        ({"population": 1000, "standard": "who"}, "share no age groups"),
        ({"age_groups": [0, 15]}, "begin at 15"),
        ({"standard": "martian"}, "own, who, european"),
    ],
)
def test_bad_denominators(options, cause):
    with pytest.raises(InputError, match=cause):
        rates(**options)


def test_the_command_line_may_give_the_population_as_a_number():
    pd.testing.assert_frame_equal(rates(population=Path("100000")), rates(population=1e5))


def test_without_a_denominator_it_says_what_to_supply():
    with pytest.raises(UnsuitableDataError, match="`population=`"):
        incidence(LineList(CASES))


def test_charts():
    where = {f"Simulated {n}": 10.0 * n for n in (1, 2, 3)}
    cases = LineList(CASES, attributes={"latitude": where, "longitude": where})
    charts = chart_files(incidence(cases, population=PEOPLE))
    assert list(charts) == [f"incidence_{name}.svg" for name in ("by_region", "by_age", "map")]
    assert b"female" in charts["incidence_by_age.svg"]


def withheld(panel):
    small = panel.counts < 5
    low, high = np.where(small, 0, np.nan), np.where(small, 4, np.nan)
    return replace(panel, suppressed_low=low, suppressed_high=high)


def test_suppressed_counts_keep_their_time_and_widen_the_interval():
    panel = simulated_sporadic_counts([0.2, 4, 8, 60], years=4)
    panel = replace(panel, attributes={"population": dict.fromkeys(panel.regions, 1e5)})
    result = incidence(withheld(panel))
    full, found = incidence(panel).to_frame(), result.to_frame()
    assert found["person_years"].equals(full["person_years"])
    assert (found["rate_low"] < full["rate"]).all()
    assert (found["rate_high"] > full["rate"]).all()
    assert found["rate"].drop(1).tolist() == pytest.approx(full["rate"].drop(1).tolist(), rel=0.08)
    assert (found.eval("rate_high - rate_low") > full.eval("rate_high - rate_low"))[:4].all()
    assert found.loc[4, "rate_low"] == pytest.approx(full.loc[4, "rate_low"])
    assert found["flag"].tolist() == ["", "too much is suppressed", "", "", ""]
    assert "estimated for the suppressed counts" in result.summary()
    together = incidence(withheld(panel), population=4e5).to_frame()
    assert together.loc[0, "rate"] == pytest.approx(found.loc[0, "rate"])


def test_excluded_time_is_not_at_risk():
    cases = er.read_cases(daily("2019-01-01", "2022-01-05"), layout="cases", exclude="2020/2021")
    for data in (cases, cases.to_panel()):
        result = incidence(data, population=1e5)
        assert result.to_frame().loc[0, "rate"] == pytest.approx(365.2425)
        assert ", without 2020" in result.summary()
        assert not result.warnings


def test_a_denominator_does_not_change_incidence():
    panel = simulated_sporadic_counts([8], years=1)
    result = incidence(replace(panel, denominator=panel.counts + 50), population=1e5)
    assert result.to_frame().equals(incidence(panel, population=1e5).to_frame())
    assert "of the counts alone" in result.warnings[0]
