import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epirhythm import InputError
from epirhythm.output.csv_tables import table_bytes
from epirhythm.output.files import write_files


def test_cells_are_written_as_the_manual_says():
    frame = pd.DataFrame(
        {
            "region": pd.Categorical(["=1+1", 'a,"b"', None]),
            "date": pd.to_datetime(["1944-01-01", None, "2020-12-31"]),
            "h": [0.1 + 0.2, np.nan, -3.0],
            "r": np.array([0.1, np.nan, 2], dtype=np.float32),
            "lag": pd.array([-1, None, 2], dtype="Int64"),
            "strong": [True, False, True],
            "flag": ["", "@x;=y", "Örebro"],
        }
    )
    assert table_bytes(frame).decode().splitlines() == [
        "region,date,h,r,lag,strong,flag",
        "'=1+1,1944-01-01,0.3,0.1,-1,true,",
        '"a,""b""",,,,,false,"\'@x;=y"',
        ",2020-12-31,-3,2,2,true,Örebro",
    ]
    assert table_bytes(frame.iloc[:0]) == b"region,date,h,r,lag,strong,flag\n"


def test_a_long_table_reads_back_to_twelve_digits():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"row": np.arange(450_000), "p": 10 ** rng.uniform(-40, 20, 450_000)})
    back = pd.read_csv(io.BytesIO(table_bytes(frame)), dtype=object).astype(float)
    np.testing.assert_allclose(back, frame, rtol=1e-11)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}


def test_a_failure_while_writing_leaves_earlier_output(tmp_path):
    def chunks():
        yield b"half"
        raise OSError(28, "No space left on device")

    write_files(tmp_path, {"a.csv": b"old", "b.csv": b"old"})
    with pytest.raises(InputError, match="No space left"):
        write_files(tmp_path, {"a.csv": b"new", "b.csv": chunks()})
    assert contents(tmp_path) == {"a.csv": b"old", "b.csv": b"old"}


def test_a_file_held_open_by_a_spreadsheet_leaves_earlier_output(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.csv": b"old", "b.csv": b"old"})
    move = Path.replace

    def locked(origin, destination):
        if origin.name == "b.csv":
            raise PermissionError(13, "In use")
        return move(origin, destination)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close any program"):
        write_files(tmp_path, {"a.csv": b"new", "b.csv": b"new"})
    assert contents(tmp_path) == {"a.csv": b"old", "b.csv": b"old"}


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        write_files(tmp_path / "out" / "deeper", {"a.csv": b""})
