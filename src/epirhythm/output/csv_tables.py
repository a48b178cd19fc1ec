"""Tables as UTF-8 CSV: true and false in lower case, ISO dates, and no cell a formula.

Cells are formatted by Arrow, a column at a time, because the pairs of a few thousand regions are
tens of millions of rows.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epirhythm.core.arrays import Floats

_ROWS_AT_ONCE = 30_000
_DIGITS = 12
# A spreadsheet runs a cell that begins with one of these, unless an apostrophe comes first.
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_joined = partial(pc.binary_join_element_wise, null_handling="replace")


def table_bytes(frame: pd.DataFrame) -> bytes:
    return b"".join(table_chunks(frame))


def table_chunks(frame: pd.DataFrame, jobs: int | None = 1) -> Iterator[bytes]:
    """The file in pieces, which `jobs` threads format (a few if None)."""
    yield (",".join(_text(name) for name in frame.columns) + "\n").encode()
    columns: list[Any] = []
    for _, column in frame.items():
        if not column.isna().all():
            columns.append(_formatter(column))
        elif columns and isinstance(columns[-1], str):
            columns[-1] += ","  # A run of empty columns is joined as one.
        else:
            columns.append("")

    def chunk(start: int) -> bytes:
        rows = slice(start, min(start + _ROWS_AT_ONCE, len(frame)))
        *cells, last = (one if isinstance(one, str) else one(rows) for one in columns)
        last = _joined(last, pa.repeat("\n", rows.stop - start), "")
        lines = _joined(*cells, last, ",")
        _, offsets, text = lines.buffers()
        return bytes(text[: np.frombuffer(offsets, np.int32)[len(lines)]])

    starts = range(0, len(frame), _ROWS_AT_ONCE)
    with ThreadPoolExecutor(jobs or 4) as threads:
        for first in range(0, len(starts), 16):  # A slow disk must not let them pile up.
            yield from threads.map(chunk, starts[first : first + 16])


def _formatter(column: "pd.Series[Any]") -> Callable[[slice], Any]:
    """A function that gives the text of some of the column's rows, and null for an empty cell."""
    if column.dtype.kind in "Mfiu":
        return lambda rows: _numbers(column.iloc[rows]).cast(pa.string())
    codes: Any
    distinct: Any
    if column.dtype == bool:  # These two kinds have codes already, and far smaller ones.
        codes, distinct = column.to_numpy().view(np.int8), [False, True]
    elif column.dtype == "category":
        codes, distinct = pd.Categorical(column, copy=False).codes, column.cat.categories
    else:
        codes, distinct = pd.factorize(column)
    texts = pa.array([_text(value) for value in distinct], pa.string())
    return lambda rows: texts.take(pa.array(codes[rows], mask=codes[rows] < 0))


def _numbers(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind == "M":
        return pa.array(column.to_numpy().astype("datetime64[D]"), from_pandas=True)
    if column.dtype.kind == "f" and column.dtype != np.float32:
        return pa.array(rounded(column.to_numpy(np.float64, na_value=np.nan)), from_pandas=True)
    return pa.array(column, from_pandas=True)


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
