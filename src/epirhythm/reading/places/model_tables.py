"""Finding and checking the columns of the small tables that the model takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.core.text import listing, name_key
from epirhythm.reading.files.sources import Source
from epirhythm.reading.read import read_table


@dataclass(frozen=True)
class SideTable:
    frame: pd.DataFrame
    file: str | None

    @classmethod
    def read(cls, source: Source) -> "SideTable":
        file = None if isinstance(source, pd.DataFrame) else str(source)
        table = cls(read_table(source), file)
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
        if (column := self.find(*names)) is None:
            raise self.error(
                f"There is no column '{names[0]}', only {listing(self.frame.columns)}.",
                f"Name one {' or '.join(names)}.",
            )
        return column

    def numbers(self, column: str, *, blanks: bool = False) -> Floats:
        """A column of numbers from 0 up; with `blanks`, NaN where a cell is empty."""
        cells = self.frame[column]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        empty = (cells.isna() | (cells.astype(str).str.strip() == "")).to_numpy()
        if (bad := ~(np.isfinite(values) & (values >= 0)) & ~(empty & blanks)).any():
            raise self.error(
                f"Column '{column}' holds '{cells[bad].iloc[0]}'.", "Give numbers from 0 up."
            )
        return values
