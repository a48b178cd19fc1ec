"""What the commands write for many series."""

import re
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.each.names import series_path


@pytest.fixture
def no_charts(monkeypatch):
    """They take most of the time."""
    monkeypatch.setattr("epirhythm.output.series_files.chart_files", lambda _: {"a.svg": b"<svg/>"})


def test_names_are_safe_distinct_and_the_same_every_week():
    labels = ["Flu", "flu", "Flu.", "../..", "", " ", "CON", "nul.txt", "a/b", "a\\b", "C:", "60+"]
    labels += ["60", "x" * 300, "x" * 301, "\xe9", "e\u0301", "麻疹", "\ud800", "a\nb", "-rf"]
    keys = [
        *((label,) for label in labels),
        ("a", "b"),
        ("a b", ""),
        ("", "a b"),
        ("y" * 99, "60+"),
    ]
    names = [series_path(key).removeprefix("series/") for key in keys]
    assert len({name.casefold() for name in names}) == len(keys)
    assert all(re.fullmatch(r"\w[\w-]{10,52}", name) for name in names)
    assert all(PureWindowsPath(name).name == name for name in names)
    assert "y-60_" in names[-1]
    # The digest is that of `printf '["00-14"]' | sha256sum`.
    assert series_path(("00-14",)) == "series/00-14_4fd65f0c05"


def test_a_series_that_vanishes_leaves_only_what_the_user_changed(counts, run, tmp_path, no_charts):
    file, out, recipe = tmp_path / "cases.csv", tmp_path / "out", tmp_path / "cases.toml"
    counts.to_csv(file, index=False)
    common = ["--population", "1000", "-o", out]
    done = run("incidence", file, "--each", "disease", "--save-recipe", recipe, "--excel", *common)
    assert done.status == 0
    assert "incidence.csv, series.csv, incidence.xlsx, 9 files under series/" in done.err
    table = pd.read_csv(out / "incidence.csv").set_index("disease")
    assert table["cases"].to_dict() == counts.groupby("disease")["cases"].sum().to_dict()
    assert list(pd.read_excel(out / "incidence.xlsx", None, engine="openpyxl")) == [
        "incidence",
        "series",
    ]
    flu, mumps, pox = (out / series_path((name,)) for name in ("Flu", "Mumps", "Pox"))
    (mumps / "summary.txt").write_text("mine")
    counts.query("disease == 'Flu'").to_csv(file, index=False)
    assert run("incidence", file, "--recipe", recipe, *common).status == 0
    assert pd.read_csv(out / "series.csv")["disease"].tolist() == ["Flu"]
    assert (flu / "summary.txt").read_text().startswith("Flu\n")
    assert ([path.read_text() for path in mumps.iterdir()], pox.exists()) == (["mine"], False)


def test_nothing_is_written_if_no_series_can_be_analysed(counts, run, tmp_path):
    counts.to_csv(file := tmp_path / "cases.csv", index=False)
    done = run("seasons", file, "--each", "disease", "--jobs", 1, "-o", tmp_path / "out")
    assert (done.status, done.out, done.err.count("Error")) == (2, "", 1)
    assert not (tmp_path / "out").exists()


def test_a_line_list_serves_the_analyses_that_take_one(run, tmp_path, rng):
    onsets = pd.Timestamp("2021-01-04") + pd.to_timedelta(rng.integers(0, 120, 400), "D")
    reports = onsets + pd.to_timedelta(rng.integers(1, 9, 400), "D")
    cases = pd.DataFrame({"onset": onsets, "report": reports, "disease": ["A", "B"] * 200})
    cases.to_csv(file := tmp_path / "cases.csv", index=False)
    alone = run("delays", file, "--where", "disease=B").out.splitlines()[0]
    assert f"  B: {alone}" in run("delays", file, "--each", "disease").out
    for by, corrected in (("onset", True), ("report", False)):
        results = er.outlook(er.read_each(file, "disease", by=by), jobs=1)
        assert results["A"]._assessment.observed.corrected == corrected
    er.to_excel(results, tmp_path / "all.xlsx")
    assert pd.read_excel(tmp_path / "all.xlsx", engine="openpyxl")["disease"].tolist() == ["A", "B"]


def test_a_report_has_an_index_and_a_page_for_each_series(panels, tmp_path):
    odd = "<b>../{{1}}"
    series = {("Flu",): panels["Flu"], (odd,): panels["Pox"]}
    given = er.Panels(["<i>"], series, left_out={("Rash",): "It has no dates."})
    (tmp_path / "report.html").write_text("mine")
    with pytest.warns(UserWarning, match="Kept"):
        reports = er.report(given, tmp_path, jobs=1)
    index, page = (one.path.read_text("utf-8") for one in (reports, reports[odd]))
    assert reports.path == tmp_path / "report.new.html"
    assert "<title>&lt;b&gt;../{{1}}: Seasons, cycles and spread</title>" in page
    assert not re.search("<script|<b>\\.|<i>", index)
    policy = re.compile('<meta http-equiv="Content-Security-Policy".*')
    assert policy.findall(index) == policy.findall(page) != []
    assert "Left out. It has no dates." in index
    assert f"{panels['Flu'].total:,.0f} cases" in index
    assert 'href="../report.new.html"' in page
    for text, folder in ((index, tmp_path), (page[: page.index("<script ")], tmp_path / "series")):
        links = re.findall('<a href="([^#"]+)"', text)
        assert links
        assert all((folder / link).is_file() for link in links)
    table = pd.read_csv(tmp_path / "tables" / "outlook.csv")
    assert table["<i>"].tolist() == ["Flu"] * 3 + [odd, "Rash"]
    assert table["flag"].tolist()[3:] == [reports[odd].left_out["outlook"], "It has no dates."]
    assert np.allclose(reports.to_frame("outlook")["next"], table["next"], equal_nan=True)
