"""Tables as UTF-8 CSV: true and false in lower case, ISO dates, and no cell a formula.

Cells are formatted by Arrow, a column at a time, because the pairs of a few thousand regions are
tens of millions of rows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epirhythm.core.arrays import Floats

_ROWS_AT_ONCE = 200_000
_DIGITS = 12
# A spreadsheet runs a cell that begins with one of these, unless an apostrophe comes first.
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def table_bytes(frame: pd.DataFrame) -> bytes:
    return b"".join(table_chunks(frame))


def table_chunks(frame: pd.DataFrame) -> Iterator[bytes]:
    yield (",".join(_text(name) for name in frame.columns) + "\n").encode()
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE]
        cells = [pc.fill_null(_cells(column), "") for _, column in rows.items()]
        lines = pc.binary_join_element_wise(*cells, ",")
        joined = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        yield joined[0].as_buffer().to_pybytes() + b"\n"


def _cells(column: "pd.Series[Any]") -> Any:
    kind = column.dtype.kind
    if kind == "M":
        values = pa.array(column.to_numpy().astype("datetime64[D]"), from_pandas=True)
    elif kind == "f" and column.dtype != np.float32:
        values = pa.array(rounded(column.to_numpy(np.float64, na_value=np.nan)), from_pandas=True)
    elif kind in "fiub":
        values = pa.array(column, from_pandas=True)
    else:
        codes, distinct = pd.factorize(column)
        texts = pa.array([_text(value) for value in distinct], pa.string())
        values = texts.take(pa.array(codes, mask=codes < 0))
    return values.cast(pa.string())


def rounded(values: Floats) -> Floats:
    """Drop the last digits, which hold only rounding error: 0.30000000000000004 becomes 0.3."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        exact = (scale >= 1) & (scale <= 1e22)
        return np.where(exact, np.round(values * scale) / scale, values) + 0.0


def _text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    text = str(value).encode(errors="replace").decode()
    if isinstance(value, str) and text.lstrip(" ").startswith(_FORMULA_SIGNS):
        text = f"'{text}"
    # Semicolons and tabs are quoted too: where a spreadsheet splits on them, they start a cell.
    if any(sign in text for sign in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text
