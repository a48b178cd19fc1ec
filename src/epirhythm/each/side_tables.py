"""The tables that options name, made fit for many series and for other machines."""

import os
import warnings
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from epirhythm.core.errors import DoubtWarning, InputError
from epirhythm.core.files_read import note_input
from epirhythm.core.names import as_name
from epirhythm.core.panel import inhabitants_of
from epirhythm.core.panels import Labels, Panels
from epirhythm.core.text import name_key, printable
from epirhythm.reading.files.sources import Stream, file_of, held
from epirhythm.reading.side_tables.table import read_frame
from epirhythm.reading.vocabulary import words

_BY_SERIES = ("population", "onset_threshold", "thresholds", "drivers")
"""The options whose table may have rows for each series."""
_STRATA = (words.AGE, words.SEX)
_OR_A_WORD = ("at", "control", "offset", "standard")
_TABLES = (*_BY_SERIES, *_OR_A_WORD, "covariate", "neighbours", "ages")


class _FileCopy(Stream):
    """A file's content, which settings and messages still call by the file's name."""

    def __fspath__(self) -> str:
        return self.name


def portable(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The options in forms that can be used many times, also where the files are not."""
    return {keyword: _portable(keyword, value) for keyword, value in keywords.items()}


def _portable(keyword: str, value: Any) -> Any:
    if isinstance(value, pd.DataFrame | pd.Series):
        return value
    if hasattr(value, "read") or hasattr(value, "__arrow_c_stream__"):
        return held(value)
    if isinstance(value, Iterator | list | tuple):
        items = [_portable(keyword, one) for one in value]
        return items if isinstance(value, list) else tuple(items)
    if keyword not in _TABLES or (name := file_of(value)) is None:
        return value
    if keyword in _OR_A_WORD and isinstance(value, str) and not Path(name).suffix:
        return value
    try:
        note_input(path := Path(name).expanduser())
        return _FileCopy(name, path.read_bytes(), False)
    except (OSError, ValueError, RuntimeError):
        return value  # It may be a number or an attribute. If not, the analysis says what is wrong.


@dataclass(frozen=True)
class KeyedTable:
    """An option's table that has some of the key columns, so that each series has its own rows.

    Attributes:
        keys: For each such column of the table, which of a series's labels it holds.
        totals: The labels, each after its position, that stand for all the others. A series with
            one takes the rows of them all, unless it has its own.
        optional: Whether a series may have no rows, and then goes without the option.
    """

    frame: pd.DataFrame
    keys: Mapping[Any, int]
    totals: Set[tuple[int, str]]
    file: str | None
    optional: bool = False

    def part_of(self, labels: Labels) -> Any:
        """The series's rows without the key columns, or the number if that is all they hold."""
        rows = self.frame
        for column, at in self.keys.items():
            if (own := _rows_of(rows[column], labels[at])).any():
                rows = rows[own].drop(columns=column).reset_index(drop=True)
            elif self.optional:
                return None
            elif (at, labels[at]) not in self.totals:
                raise InputError(
                    f"No row has '{labels[at]}' in the column '{column}'.",
                    "Add this series's rows, or remove the column if all series share the table.",
                    self.file,
                )
        is_number = not self.optional and rows.shape == (1, 1) and rows.dtypes.iloc[0].kind in "iuf"
        return float(rows.to_numpy().item()) if is_number else rows


def _rows_of(cells: "pd.Series[Any]", label: str) -> "pd.Series[bool]":
    """Which cells have the label, if need be despite case or the zeros that a number has lost."""

    def plain(text: str) -> str:
        return text.lstrip("0") if text.isdecimal() else text.casefold()

    names = cells.map(as_name)
    return same if (same := names == label).any() else names.map(plain) == plain(label)


def keyed_tables(panels: Panels, keywords: Mapping[str, Any]) -> dict[str, KeyedTable]:
    """By option, the `portable` tables that have a key column. An unreadable one is refused."""
    found = {}
    for keyword in _BY_SERIES:
        source: Any = keywords.get(keyword)
        named = Path(file_of(source) or "").suffix[1:].isalpha()
        if named or isinstance(source, Stream | pd.DataFrame):
            frame = read_frame(source)
            keys = {
                column: at
                for at in range(len(panels.columns))
                for column, cells in frame.items()
                if _is_key(str(column), cells, panels, at)
            }
            if keys:
                optional = keyword == "thresholds"
                table = KeyedTable(frame, keys, _total_labels(panels), file_of(source), optional)
                if optional and all(table.part_of(labels) is None for labels in panels._panels):
                    replace(table, optional=False, totals=set()).part_of(next(iter(panels._panels)))
                found[keyword] = table
    return found


def _total_labels(panels: Panels) -> set[tuple[int, str]]:
    parts = {one for labels in panels._panels.keys() - panels._totals for one in enumerate(labels)}
    return {one for labels in panels._totals for one in enumerate(labels)} - parts


def _is_key(name: str, cells: "pd.Series[Any]", panels: Panels, at: int) -> bool:
    """Whether a column is that key column: by its name, or as age or sex with the same labels."""
    key, own = panels.columns[at], {labels[at] for labels in panels._panels}
    alike = any(kind.within(name) and kind.within(key) for kind in _STRATA)
    same = name_key(name) == name_key(key)
    return same or (alike and any(_rows_of(cells, label).any() for label in own))


def warn_of_shared_population(
    panels: Panels, keywords: Mapping[str, Any], keyed: Mapping[str, KeyedTable], implied: bool
) -> None:
    """Warn if age groups or sexes are each to be divided by the population of them all.

    `implied` says that the analysis prefers the population that a series' own rates imply.
    """
    known = any(
        "population" in panel.attributes and not (implied and inhabitants_of(panel))
        for panel in panels.values()
    )
    if keywords.get("population") is None and not known:
        return
    own = keyed["population"].keys.values() if "population" in keyed else ()
    for at, column in enumerate(panels.columns):
        if at not in own and any(kind.within(column) for kind in _STRATA):
            text = (
                f"Every series by '{column}' is divided by the whole population. For rates within "
                f"each group, give the population a column '{column}' with the same labels."
            )
            warnings.warn(printable(text), DoubtWarning, stacklevel=1)


def posterior_of(name: str | os.PathLike[str], folder: str) -> Path:
    """Where one series keeps the posterior: under that name, in its own `folder` beside it."""
    path = Path(name).absolute()  # A worker may have begun in another folder.
    return path.parent / folder / path.name
