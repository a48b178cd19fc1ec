"""Tables as the sheets of one Excel workbook: text as text, dates as dates, numbers as numbers."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.output.csv_tables import rounded

MOST_ROWS = 1_048_575
"""What a sheet holds below its heading."""
_ROWS_AT_ONCE = 20_000
_LONGEST_NAME = 31
_FIRST_DATE = date(1900, 3, 1)
"""Excel has no date before 1900, and spreadsheets disagree on its first two months."""
# What XML cannot hold or would change, and text that Excel would take for its escape of those.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def workbook_chunks(tables: Mapping[str, pd.DataFrame]) -> Iterator[bytes]:
    """A sheet for each table. It is lazy so that its writer reports a full disk."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator = "epirhythm"
    content = BytesIO()
    try:
        for name, frame in tables.items():
            shown = frame if len(frame) <= MOST_ROWS else _left_out(name, len(frame))
            _fill(book.create_sheet(_sheet_name(name, book.sheetnames)), shown)
        book.save(content)
    except BaseException:
        for sheet in book.worksheets:  # Left open, each prints a traceback when it is collected.
            with suppress(Exception):
                sheet.close()
        raise
    yield content.getvalue()


def _left_out(name: str, rows: int) -> pd.DataFrame:
    """A note in place of a table that no sheet can hold. A part of it would pass for the whole."""
    note = (
        f"The table {name} is not in the workbook: it has {rows:,} rows, and a sheet holds "
        f"{MOST_ROWS:,}. Use its CSV file, or to_frame('{name}') in Python."
    )
    warnings.warn(note, stacklevel=1)
    return pd.DataFrame({"note": [note]})


def _sheet_name(table: str, taken: list[str]) -> str:
    """The table's name as far as Excel allows, with a number if another sheet has it."""
    plain = re.sub(r"[^\w -]", "_", table)
    name, number = plain[:_LONGEST_NAME], 1
    while name.lower() in {"history", *map(str.lower, taken)}:  # Excel keeps History for itself.
        number += 1
        name = f"{plain[: _LONGEST_NAME - len(str(number)) - 1]} {number}"
    return name


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for number, (name, column) in enumerate(frame.head(1000).items(), 1):
        lengths = [len(value) for value in [str(name), *_values(column)] if isinstance(value, str)]
        sheet.column_dimensions[get_column_letter(number)].width = min(max(*lengths, 10) + 2, 60)
    sheet.freeze_panes = "A2"
    heading = [_text_cell(sheet, str(name)) for name in frame]
    for cell in heading:
        cell.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(heading)
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE]
        for row in zip(*(_values(column) for _, column in rows.items()), strict=True):
            sheet.append([_text_cell(sheet, v) if isinstance(v, str) else v for v in row])


def _values(column: "pd.Series[Any]") -> list[Any]:
    """Plain Python values, the same as in the CSV file; None for an empty cell."""
    values: Any
    if column.dtype.kind == "M":
        values = column.to_numpy().astype("datetime64[D]")
    elif column.dtype == np.float32:
        values = column.to_numpy().astype(str).astype(np.float64)
    elif column.dtype.kind == "f":
        values = rounded(column.to_numpy(np.float64, na_value=np.nan))
    else:
        values = column.to_numpy(object)
    return list(map(_value, np.where(column.isna(), None, values.astype(object))))


def _value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if isinstance(value, date):
        return value if value.toordinal() >= _FIRST_DATE.toordinal() else value.isoformat()
    if value is None or (isinstance(value, int | float) and abs(value) != np.inf):
        return value
    return str(value) or None


def _text_cell(sheet: Any, value: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    text = value.encode(errors="replace").decode()
    cell = WriteOnlyCell(sheet, _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    cell.data_type = "s"  # Not the formula or the error that openpyxl sees in =1+1 and #N/A.
    cell.quotePrefix = True  # It stays text when it is edited.
    return cell
