"""The Excel workbook, read back by calamine, which shares no code with its writer."""

import re
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import typer
from python_calamine import CalamineWorkbook

import epirhythm as er
from epirhythm.cli.demo_towns import demo_panel
from epirhythm.cli.main import app
from epirhythm.output import workbook
from epirhythm.output.folder import write_file


def sheets(path):
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture
def written(tmp_path):
    def written(tables):
        write_file(tmp_path / "book.xlsx", workbook.workbook_chunks(tables))
        return sheets(tmp_path / "book.xlsx")

    return written


@pytest.fixture(scope="module")
def towns():
    return demo_panel().select(only=["Alder", "Elm"], to=2010)


def test_text_stays_text(written, tmp_path):
    names = ["=1+1", "{=A1}", "@x", "-5", "01001", "1e5", "TRUE", "#N/A", "2020-01-01", " a "]
    names += ["https://example.invalid", "<r><t>&</t></r>", "_x0041_", "a\x1b\r\nb", "東京"]
    assert written({"t": pd.DataFrame({"=A1": names})})["t"] == [[n] for n in ["=A1", *names]]
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        assert not re.search(rb"<f[ >]|hyperlink", book.read("xl/worksheets/sheet1.xml"))


def test_dates_numbers_and_gaps_keep_their_kind(written):
    frame = pd.DataFrame(
        {
            "region": pd.Categorical(["A", None, "Ö"]),
            "date": np.array(["1944-01-01", "NaT", "1665-09-12"], "datetime64[s]"),
            "h": [0.1 + 0.2, np.nan, np.inf],
            "r": np.array([0.1, np.nan, 2], dtype=np.float32),
            "lag": pd.array([-1, None, 2], dtype="Int64"),
            "strong": pd.array([True, None, False], dtype="boolean"),
            "season": [np.int64(2020), "", "typical"],
        }
    )
    found = written({"t": frame, "none": frame.iloc[:0]})
    assert found["t"][1:] == [
        ["A", date(1944, 1, 1), 0.3, 0.1, -1, True, 2020],
        [""] * 7,
        ["Ö", "1665-09-12", "inf", 2, 2, False, "typical"],
    ]
    assert found["t"][1][5] is True
    assert found["none"] == [list(frame)]


def test_sheet_names_fit_and_differ(written):
    names = ["a/b[c]", "x" * 40, "X" * 41, "history"]
    found = written(dict.fromkeys(names, pd.DataFrame({"n": [1]})))
    assert list(found) == ["a_b_c_", "x" * 31, "X" * 29 + " 2", "history 2"]


def test_a_table_too_long_for_a_sheet_is_named_and_never_cut(written):
    tables = {"pairs": pd.DataFrame({"n": range(2**20)}), "roles": pd.DataFrame({"n": [1]})}
    with pytest.warns(UserWarning, match="pairs is not in the workbook: it has 1,048,576 rows"):
        found = written(tables)
    assert "Use its CSV file" in found["pairs"][1][0]
    assert (len(found["pairs"]), found["roles"]) == (2, [["n"], [1]])


def test_a_report_has_a_sheet_like_each_csv_file_until_the_next_report(towns, tmp_path):
    er.report(towns, tmp_path, excel=True, jobs=1)
    book = pd.read_excel(tmp_path / "tables" / "report.xlsx", None, engine="calamine")
    assert set(book) == {path.stem for path in tmp_path.glob("tables/*.csv")}
    for name, sheet in book.items():
        dates = list(sheet.select_dtypes("datetime"))
        csv = pd.read_csv(tmp_path / "tables" / f"{name}.csv", parse_dates=dates)
        pd.testing.assert_frame_equal(sheet, csv, check_dtype=False, rtol=1e-9)
    assert book["seasons"]["peak_date"].dtype.kind == "M"
    er.report(towns.select(to="2007-W02"), tmp_path, jobs=1)
    assert not list(tmp_path.rglob("*.xlsx"))


def test_python_and_the_shell_write_the_same(run, tmp_path, monkeypatch):
    er.to_excel(er.seir(years=3), tmp_path / "mine.xlsx")
    assert run("seir", "--years", "3", "-o", tmp_path, "--excel").status == 0
    assert sheets(tmp_path / "seir.xlsx") == sheets(tmp_path / "mine.xlsx")
    monkeypatch.setattr(workbook, "MOST_ROWS", 100)
    assert "Warning: The table" in run("seir", "--years", "3", "--excel", "-o", tmp_path).err


def test_what_cannot_be_written_is_refused(run, towns, tmp_path):
    assert "--excel needs a folder" in run("seir", "--excel").err
    with pytest.raises(er.InputError, match="not a Panel"):
        er.to_excel(towns, tmp_path / "a.xlsx")
    with pytest.raises(er.InputError, match=r"End it with \.xlsx"):
        er.to_excel(er.incidence(towns), tmp_path / "a.csv")


def test_every_command_that_writes_a_folder_has_the_option():
    for name, command in typer.main.get_command(app).commands.items():
        assert name == "read" or "excel" in [option.name for option in command.params], name


def test_read_writes_a_workbook_that_reads_back(run, towns, tmp_path):
    counts = towns.counts[:60] + 0.234
    counts[3, 0] = counts[-1] = np.nan
    rates = er.Panel(counts, towns.periods[:60], ("01001", "=B2"), rates=True)
    rates.to_frame(long=True).to_csv(tmp_path / "in.csv", index=False, na_rep="NA")
    assert run("read", tmp_path / "in.csv", "-o", tmp_path / "out.xlsx").status == 0
    assert sheets(tmp_path / "out.xlsx")["cases"][1] == ["01001", date(2007, 1, 1), counts[0, 0]]
    back = er.read(tmp_path / "out.xlsx")
    assert back.regions == rates.regions
    np.testing.assert_allclose(back.counts, counts)
