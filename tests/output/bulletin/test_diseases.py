"""Series become diseases, and their groups are summed once."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.output.bulletin.findings.diseases import diseases_of

WEEKS = pd.date_range("2024-01-01", periods=4, freq="7D")


def rows(groups, column="age", **constant):
    """Each group has its count in both regions and all weeks."""
    cells = [(label, n, day, r) for label, n in groups.items() for day in WEEKS for r in "AB"]
    return pd.DataFrame(cells, columns=[column, "cases", "date", "region"]).assign(**constant)


def only(frame, each="age", **options):
    (disease,) = diseases_of(er.read_each(frame, each, count="cases", last="complete", **options))
    return disease


@pytest.mark.parametrize(
    ("groups", "label", "total", "ages"),
    [
        ({"60+": 7, "00+": 20, "00-14": 3, "15-59": 9}, "00+", 20, "00-14 15-59 60+"),
        ({"15+": 9, "0-14": 5, "0-4": 2, "5-14": 3}, "All", 14, "0-4 5-14 15+"),
        ({"Unknown": 1, "0-14": 5, "0-4": 2, "15+": 9}, "All", 15, "0-14 15+ Unknown"),
        ({"Total": 15, "<1": 5, "1+": 9}, "Total", 15, "<1 1+"),
    ],
)
def test_no_age_is_counted_twice(groups, label, total, ages):
    disease = only(rows(groups, "group"), "group")
    assert (disease.labels, disease.is_sum) == ((label,), False)
    assert (disease.panel.counts == total).all()
    assert [name for name, _ in disease.ages.values()] == ages.split()


def test_groups_that_cannot_be_summed_stand_alone():
    crossing = er.read_each(rows({"0-17": 4, "15-64": 6}), "age")
    rates = er.read_each(rows({"0-14": 4.5, "15+": 6.25}), "age", rates=True)
    for panels in (crossing, rates):
        assert [one.name for one in diseases_of(panels)] == list(panels)


def test_sexes_and_ages_are_margins_of_one_disease():
    sexes = {"female": {"0-14": 1, "15+": 2}, "male": {"0-14": 10, "15+": 20}}
    frame = pd.concat(rows(ages, sex=sex, disease="Mumps") for sex, ages in sexes.items())
    disease = only(frame, ["disease", "sex", "age"])
    assert {labels: data.counts[0, 0] for labels, data in disease.series.items()} == {
        ("Mumps", "All", "All"): 33,
        ("Mumps", "All", "0-14"): 11,
        ("Mumps", "All", "15+"): 22,
        ("Mumps", "female", "All"): 3,
        ("Mumps", "male", "All"): 30,
    }
    assert disease.name_of(("Mumps", "male", "All")) == "Mumps / male"


def test_a_sum_keeps_ranges_denominators_and_gaps():
    frame = rows({"0-14": 30, "15+": 40}, tests=100).astype({"cases": object})
    frame.loc[0, "cases"] = "<5"
    whole = only(frame.drop(index=3), denominator="tests", absent="missing").panel
    assert (whole.suppressed_low[0, 0], whole.suppressed_high[0, 0]) == (40, 44)
    assert np.isnan(whole.counts[1, 1])
    assert (whole.counts[2, 0], whole.denominator[2, 0]) == (70, 200)


@pytest.mark.filterwarnings("ignore::epirhythm.DoubtWarning")
def test_the_sum_of_the_age_groups_is_the_institutes_own_total(data):
    files = sorted((data / "weekly").glob("influenza_2026-01-*.tsv"))
    panels = er.read_each(files, "age", absent="zero", from_=2025)
    parts = {(key,): panel for key, panel in panels.items() if key != "00+"}
    (disease,) = diseases_of(er.Panels(panels.columns, parts))
    for day in panels["00+"].versions:
        ours, theirs = (one.as_of(day).to_frame() for one in (disease.panel, panels["00+"]))
        pd.testing.assert_frame_equal(ours, theirs, check_like=True)
    assert er.outlook(disease.panel, jobs=1).to_frame()["rate"][0] == pytest.approx(25.75, abs=0.01)


def test_files_that_are_named_after_diseases_are_the_diseases(tmp_path):
    wide = pd.DataFrame({"date": WEEKS, "North": 3, "South": 4})
    for name in ("measles", "other"):
        wide.to_csv(tmp_path / f"{name}.csv", index=False)
    panels = er.read_each(sorted(tmp_path.iterdir()), "disease")
    assert {key: panel.regions for key, panel in panels.items()} == dict.fromkeys(
        ("measles", "other"), ("North", "South")
    )
    for name in ("x", "y"):
        rows({"0-14": 1}).to_csv(tmp_path / f"{name}.txt", index=False)
    with pytest.raises(er.InputError, match="If each file is a disease"):
        er.read_each(sorted(tmp_path.glob("*.txt")), "disease")
