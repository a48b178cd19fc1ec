"""The command, its recipe and its files."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import epirhythm as er

SECTION = '''
[bulletin]
title = "Unser Bericht"
language = "de"
watch = "measles"
population = "side/people.csv"
introduction = """One "line".

Another."""
'''


@pytest.fixture
def export(tmp_path):
    weeks = pd.date_range("2024-01-01", periods=8, freq="7D")
    cases = {"Measles": [0] * 7 + [1], "Mumps": [9] * 8, "Rubella": [5] * 8, "Q fever": [2] * 8}
    frames = (pd.DataFrame({"week": weeks, "disease": k, "cases": n}) for k, n in cases.items())
    pd.concat(frames).to_csv(path := tmp_path / "export.csv", index=False)
    (tmp_path / "side").mkdir()
    (tmp_path / "side" / "people.csv").write_text("population\n200000\n")
    (tmp_path / "ours.toml").write_text(f"format = 1\n{SECTION}")
    return path


def test_a_recipe_with_only_its_section_gives_the_files(export, run):
    recipe, out = export.with_name("ours.toml"), export.with_name("week")
    given = ["--each", "disease", "--recipe", recipe, "--language", "en", "--jobs", 1]
    done = run("bulletin", export, *given, "-o", out)
    assert (done.status, "Measles" in done.out) == (0, True)
    assert {"bulletin.html", "bulletin.docx", "bulletin.md"} <= {one.name for one in out.iterdir()}
    assert "Unser Bericht" in (out / "bulletin.md").read_text("utf-8")
    signals = pd.read_csv(out / "signals.csv")
    assert list(signals)[:8] == [
        "disease",
        "regions",
        "kind",
        "status",
        "first_date",
        "cases",
        "expected",
        "p_value",
    ]
    assert signals.iloc[:, :6].to_numpy().tolist() == [
        ["Measles", "All regions", "single", "new", "2024-02-19", 1]
    ]
    assert pd.read_csv(out / "tables" / "diseases.csv")["rate"].tolist() == [0.5, 4.5, 2.5, 1]


def test_a_quiet_week_has_the_header_of_its_signals(export, tmp_path):
    written = er.bulletin(er.read_each(export, "disease"), tmp_path / "quiet", jobs=1)
    assert written.to_frame().empty
    assert list(pd.read_csv(written.path.with_name("signals.csv"))) == list(written.to_frame())
    assert np.array_equal(written.to_frame("diseases")["cases"], [1, 9, 5, 2])
    assert (written.warnings, written.left_out, bool(written.summary())) == ((), {}, True)
    with pytest.raises(er.InputError, match="Choose one of signals, diseases"):
        written.to_frame("cases")


def test_saving_a_recipe_keeps_its_section(export):
    ours, copy = export.with_name("ours.toml"), export.parent / "side" / "copy.toml"
    section = tomllib.loads(SECTION)["bulletin"] | {"watch": ["measles"]}
    er.read_each(export, "disease", save_recipe=ours)
    er.read_each(export, recipe=ours, save_recipe=copy)
    assert tomllib.loads(ours.read_text("utf-8"))["bulletin"] == section
    assert tomllib.loads(copy.read_text("utf-8"))["bulletin"]["population"] == "people.csv"


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("colour = 'red'", "no 'colour' under"),
        ("title = 3", "must be text"),
        ("hide_below = 2", "from 3 up"),
        ("false_signals = 0", "above 0"),
        ("population = true", "file's name in quotation marks, or a number"),
        ("logo = 'none.png'", "logo cannot be opened"),
        ("logo = 'export.csv'", "PNG"),
        ("language = 'xx'", "no bulletin in the language"),
        ("watch = ['Measels']", "The nearest: Measles"),
    ],
)
def test_a_wrong_line_is_refused_before_anything_is_written(export, line, error):
    recipe, out = export.with_name("bad.toml"), export.with_name("out")
    recipe.write_text(f"format = 1\n[bulletin]\n{line}\n")
    with pytest.raises(er.InputError, match=error):
        er.bulletin(er.read_each(export, "disease"), out, recipe=recipe)
    assert not out.exists()
