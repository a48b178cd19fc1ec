import io

import numpy as np
import pandas as pd
import pytest

from epirhythm.output.csv_tables import table_bytes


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
    frame = pd.DataFrame({"row": np.arange(70_000), "p": 10 ** rng.uniform(-40, 20, 70_000)})
    back = pd.read_csv(io.BytesIO(table_bytes(frame)), dtype=object).astype(float)
    np.testing.assert_allclose(back, frame, rtol=1e-11)


@pytest.mark.parametrize("empty", ["a", "ab", "bc", "cd", "ad", "abcd"])
def test_empty_columns_keep_their_places(empty):
    frame = pd.DataFrame({name: [np.nan if name in empty else 1.5] * 2 for name in "abcd"})
    assert table_bytes(frame).decode() == frame.to_csv(index=False, lineterminator="\n")
