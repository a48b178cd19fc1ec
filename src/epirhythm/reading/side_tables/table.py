"""Opening a side table, from any kind of file that `read` takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import STRINGS, Bools, Floats
from epirhythm.core.errors import InputError
from epirhythm.core.text import listing, name_key
from epirhythm.reading.files.sources import Held, Source, file_of, held, load
from epirhythm.reading.options import ChoiceError, Job, NoTableError, quoted
from epirhythm.reading.places.attributes import best_column
from epirhythm.reading.tables.header import table_of
from epirhythm.reading.tables.table import Table
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.numbers import BLANK, DASH, MARK, NUMBER, TEXT

_MOST_NAMING = 10


def read_frame(
    source: Source | Held, regions: Sequence[str] = (), job: Job | None = None
) -> pd.DataFrame:
    """Read a table as a DataFrame, with numbers as numbers and codes like 01001 as text.

    Several sheets are an error unless there is a `job` to tell: then the one is taken that gives
    most of the `regions` a row of their own.
    """
    source = held(source)
    if isinstance(source, pd.DataFrame):
        # A GeoDataFrame's shapes are for --map.
        shapes = [name for name, kind in source.dtypes.items() if kind.name == "geometry"]
        source = pd.DataFrame(source).drop(columns=shapes)
        numbered = source.index.name is None and pd.api.types.is_integer_dtype(source.index)
        return source.reset_index(drop=numbered, allow_duplicates=True)
    table = read_table(source, regions, job)
    frame = pd.DataFrame({column: _column(table, column) for column in table.columns})
    return frame.set_axis(table.names, axis=1)


def read_table(source: Held, regions: Sequence[str] = (), job: Job | None = None) -> Table:
    """The one table in a source, chosen as in `read_frame`."""
    sheets = load(source, Job())
    tables = []
    for cells in sheets:
        try:
            tables.append(table_of(cells, Job()))
        except NoTableError:
            if len(sheets) == 1:
                raise
    tables = [table for table in tables if len(table.names) > 1] or tables
    if len(tables) > 1 and job is not None:
        found = [_sheet_merit(table, regions) for table in tables]
        tables = [table for table, n in zip(tables, found, strict=True) if n == max(found)]
        job.note(f"Took the regions' attributes from the sheet '{tables[0].origin.part}'.")
    if len(tables) != 1:
        raise InputError(
            f"It is unclear which sheet is meant: {quoted(c.origin.part for c in sheets)}.",
            "Save that sheet as a file of its own.",
            sheets[0].origin.file,
        )
    return tables[0]


@dataclass(frozen=True)
class SideTable:
    """A side table and its file, which its errors name."""

    frame: pd.DataFrame
    file: str | None

    @classmethod
    def read(cls, source: Source) -> "SideTable":
        table = cls(read_frame(source), file_of(source))
        if table.frame.empty:
            raise table.error("The table has no rows.", "Check the file.")
        return table

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.file)

    def find(self, *names: str) -> str | None:
        """The first column called one of `names`, despite case and punctuation."""
        columns = {name_key(str(column)): column for column in self.frame.columns}
        return next((columns[name_key(name)] for name in names if name_key(name) in columns), None)

    def need(self, *names: str) -> str:
        """Like `find`, for a column that must be there."""
        if (column := self.find(*names)) is None:
            raise self.error(
                f"There is no column '{names[0]}', only {listing(self.frame.columns)}.",
                f"Name one {' or '.join(names)}.",
            )
        return column

    def numbers(self, column: str, *, blanks: bool = False) -> Floats:
        """A column of numbers from 0 up; with `blanks`, NaN where a cell is empty."""
        cells = self.frame[column]
        values, unreadable = as_numbers(cells)
        if (bad := (values < 0) | (unreadable if blanks else ~np.isfinite(values))).any():
            raise self.error(
                f"Column '{column}' holds '{cells[bad].iloc[0]}'.", "Give numbers from 0 up."
            )
        return values


def as_numbers(cells: pd.Series) -> tuple[Floats, Bools]:
    """The cells as numbers, NaN where empty, and which of them hold anything but a number."""
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    empty = (cells.isna() | (cells.astype(str).str.strip() == "")).to_numpy()
    return values, ~np.isfinite(values) & ~empty


def _sheet_merit(table: Table, regions: Sequence[str]) -> tuple[int, bool]:
    """How many regions have one row, and whether it may hold their position or population."""
    labels = {c: table.lexicon.take(table.codes[:, c]) for c in table.columns[:_MOST_NAMING]}
    useful = any(kind.within(n) for n in table.names for kind in (words.COORDINATE, words.BASE))
    return len(best_column(regions, pd.DataFrame(labels))[1].found), useful


def _column(table: Table, column: int) -> pd.Series:
    """A column as numbers if it holds nothing else, or else as text."""
    codes, tally = table.codes[:, column], table.tally(column)
    coded = table.lexicon.matching(r"^0\d+$")[codes].any()
    if tally[NUMBER] and not tally[TEXT] and not coded:
        try:
            values = table.numbers([column], Job(), _coordinate_mark(table, column))[0][:, 0]
        except ChoiceError as error:
            remedy = "Write the numbers without a thousands mark, or with a fourth decimal."
            raise InputError(error.cause, remedy, error.file, error.line) from None
        whole = (values % 1 == 0).all() and np.abs(values).max() < 2**53
        return pd.Series(values.astype(np.int64) if whole else values)
    key = table.key(column)
    kinds = table.lexicon.kinds[codes]
    # Among two-letter codes NA is Namibia.
    short = all(len(label) <= 2 for label in key.labels) and tally[TEXT] > 0
    texts = pd.Series(pd.array(key.labels, dtype=STRINGS).take(key.codes))
    named = (kinds == MARK) & (short | (texts.str.len() == 1) | (texts.str.lower() == "unknown"))
    return texts.mask(np.isin(kinds, (BLANK, DASH, MARK)) & ~(named | texts.str.startswith("<")))


def _coordinate_mark(table: Table, column: int) -> str | None:
    """Degrees never reach a thousand, so any mark in them is for decimals."""
    if not words.COORDINATE.within(table.names[column]):
        return None
    return "," if any("," in label for label in table.sample(column)) else "."
