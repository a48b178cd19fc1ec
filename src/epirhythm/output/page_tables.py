"""Tables for the page, which sorts, filters and draws them itself."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.text import printable

_WHOLE = 4000
"""The most rows of a table that the page holds whole: enough for the pairs of 60 regions."""
_EXCERPT = 1500
_PIECE = 1_000_000
_REGION_COLUMNS = ("region", "source", "target")


def page_table(frame: pd.DataFrame, regions: Sequence[str], main: bool) -> dict[str, Any]:
    """A table's columns and rows. One too large keeps to `regions`, and then to its first rows."""
    most = _WHOLE if main or len(frame) <= _WHOLE else _EXCERPT
    rows = frame
    named = [column for column in _REGION_COLUMNS if column in frame.columns]
    if len(rows) > most and named:  # In pieces, since `isin` takes eight bytes a row.
        pieces = (frame.iloc[start : start + _PIECE] for start in range(0, len(frame), _PIECE))
        rows = pd.concat(piece[_within(piece, named, regions)] for piece in pieces)
    if len(rows) > most and "p_value" in rows.columns:
        rows = rows.sort_values("p_value", kind="stable")
    rows = rows.head(most)
    names = [str(column) for column in frame.columns]
    ranged = {name for name in names if {f"{name}_low", f"{name}_high"} <= set(names)}
    bounds = {f"{name}_{end}" for name in ranged for end in ("low", "high")}
    cells = [_values(column) for _, column in rows.items()]
    columns = [
        {
            "name": name,
            "at": position,
            "range": [names.index(f"{name}_{end}") for end in ("low", "high") if name in ranged],
        }
        for position, name in enumerate(names)
        if name not in bounds and any(value not in (None, "") for value in cells[position])
    ]
    return {"columns": columns, "rows": list(zip(*cells, strict=True)), "all": len(frame)}


def _within(rows: pd.DataFrame, columns: list[str], regions: Sequence[str]) -> Any:
    return np.logical_and.reduce([rows[column].isin(regions) for column in columns])


def _values(column: "pd.Series[Any]") -> list[Any]:
    if column.dtype.kind == "f":
        numbers = column.to_numpy(np.float64, na_value=np.nan).tolist()
        return [_number(value) for value in numbers]
    if column.dtype.kind == "M":
        column = column.dt.strftime("%Y-%m-%d")
    values: list[Any] = json.loads(column.to_json(orient="records", default_handler=str))
    return [printable(value) if isinstance(value, str) else value for value in values]


def _number(value: float) -> float | str | None:
    if not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return int(value) if value.is_integer() else float(f"{value:.6g}")
