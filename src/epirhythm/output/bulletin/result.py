"""What `bulletin` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd

from epirhythm.core.panels import SeriesKey
from epirhythm.core.result import choose
from epirhythm.core.text import printable


@dataclass(frozen=True, eq=False, repr=False)
class Bulletin:
    """What `bulletin` wrote. It holds nothing that was hidden there.

    Attributes:
        path: The page. The Word file, the Markdown and the tables lie beside it.
        warnings: Doubts about the population and the thresholds.
        left_out: The reason for each series that could not be read or analysed.
    """

    path: Path
    warnings: tuple[str, ...]
    left_out: Mapping[SeriesKey, str]
    _messages: tuple[str, ...]
    _tables: Mapping[str, pd.DataFrame]

    def summary(self) -> str:
        """The key messages, a line each, in the bulletin's language."""
        return printable("\n".join(self._messages))

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """A copy of a table by its file's name; by default `signals`, or `season_review`."""
        frame: pd.DataFrame = choose(self._tables, table or None, "table")
        return frame.copy()

    def __repr__(self) -> str:
        warnings = [f"Warning: {text}" for text in self.warnings]
        return printable("\n".join([*self._messages, *warnings, f"The bulletin is {self.path}"]))

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'
