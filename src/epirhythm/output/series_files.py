"""The results of many series as files. Only the few series being worked on are in memory."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any, TypeVar

import pandas as pd

from epirhythm.core.charts import unchecked
from epirhythm.core.panels import Labels, Panels, series_name
from epirhythm.core.result import Result
from epirhythm.core.text import printable
from epirhythm.each.line_lists import analysed
from epirhythm.each.names import FOLDER, series_path
from epirhythm.each.results import Results
from epirhythm.each.running import Series, each_outcome
from epirhythm.each.tables import ByAnalysis, Tables
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.files import METHODS, chart_files, methods_text
from epirhythm.output.folder import Content, Delivery, check_folder
from epirhythm.output.ownership import Plan
from epirhythm.output.workbook import workbook_chunks

T = TypeVar("T")

SUMMARY = "summary.txt"
_ROWS_AT_ONCE = 200_000


class SeriesDelivery:
    """A `Delivery` that takes one series at a time. Their tables wait on disk for the last one."""

    def __init__(self, delivery: Delivery, panels: Panels, waiting: IO[bytes]) -> None:
        self.delivery, self._waiting = delivery, waiting
        self.tables = Tables(panels, self.keep)

    def keep(self, value: T) -> Callable[[], T]:
        """Put a value out of memory, and give the function that fetches it."""
        place = self._waiting.seek(0, 2)
        pickle.dump(value, self._waiting, pickle.HIGHEST_PROTOCOL)
        return partial(self._fetch, place)

    def _fetch(self, place: int) -> Any:
        self._waiting.seek(place)
        return pickle.load(self._waiting)

    def add(self, labels: Labels, tables: ByAnalysis | str, files: Mapping[str, bytes]) -> None:
        """Take a series's tables or the reason why it has none, and the files for its folder."""
        self.tables.add(labels, tables)
        for name, content in files.items():
            self.delivery.add(f"{series_path(labels)}/{name}", content)

    def add_tables(self, within: str, workbook: str | None, jobs: int | None) -> None:
        """Write each table of all the series as one file, and all of them in any `workbook`."""
        for name in self.tables:
            pieces = self.tables.pieces(name, _ROWS_AT_ONCE)
            self.delivery.add(f"{within}{name}.csv", _chunks(pieces, jobs))
        if workbook:
            self.delivery.add(within + workbook, workbook_chunks(self.tables))


@contextmanager
def series_delivery(folder: Path, command: str, panels: Panels) -> Iterator[SeriesDelivery]:
    check_folder(folder, FOLDER, *map(series_path, panels._panels))
    with Delivery(folder, command) as delivery, tempfile.TemporaryFile() as waiting:
        yield SeriesDelivery(delivery, panels, waiting)


def _chunks(pieces: Iterable[pd.DataFrame], jobs: int | None) -> Iterator[bytes]:
    for at, piece in enumerate(pieces):
        yield from islice(table_chunks(piece, jobs), bool(at), None)  # One line of headings.


def as_bytes(files: Mapping[str, Content]) -> dict[str, bytes]:
    """Files in a form that another process can hand over."""
    return {name: one if isinstance(one, bytes) else b"".join(one) for name, one in files.items()}


@dataclass(frozen=True)
class Digest:
    """What a command needs of one series's result, without the fit behind it."""

    findings: list[str]
    brief: str
    warnings: tuple[str, ...]
    alert: str
    tables: ByAnalysis = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)

    def _warnings(self) -> tuple[str, ...]:
        return self.warnings

    def _findings(self) -> list[str]:
        return self.findings

    def _alert(self) -> str:
        return self.alert

    def _in_brief(self) -> str:
        return self.brief

    def _tables_by_analysis(self) -> ByAnalysis:
        return self.tables


def write_each(
    function: Callable[..., Result],
    panels: Panels,
    keywords: Mapping[str, Any],
    folder: Path | None,
    *,
    excel: bool,
) -> tuple[Results[Digest], Plan | None]:
    """Run an analysis on every series, and write its files if there is a `folder`.

    Returns the findings without their tables, and what was done with the folder.
    """
    command, found = function.__name__, dict[Labels, Digest | str]()
    work = partial(_digest, function, folder is not None)
    with ExitStack() as stack:
        out = folder and stack.enter_context(series_delivery(folder, command, panels))
        for labels, one in each_outcome(work, panels, function, keywords):
            found[labels] = one if isinstance(one, str) else replace(one, tables={}, files={})
            if out and isinstance(one, Digest):
                out.add(labels, one.tables, one.files)
            elif out and isinstance(one, str):
                out.add(labels, one, {})
        if out:
            out.add_tables("", f"{command}.xlsx" if excel else None, keywords.get("jobs", 1))
        return Results(panels, found.items()), out.delivery.finish() if out else None


def _digest(
    function: Callable[..., Result], writing: bool, series: Series, keywords: dict[str, Any]
) -> Digest:
    result = analysed(function, series.panel, series.cases, series.counting, keywords)
    digest = Digest(result._findings(), result._in_brief(), result.warnings, result._alert())
    if not writing:
        return digest
    lines = [series_name(series.labels), "", *digest.findings]
    lines += [f"Warning: {warning}" for warning in digest.warnings]
    with unchecked():
        files = as_bytes({**result._files(), **chart_files(result)})
    files[METHODS] = methods_text([result])
    files[SUMMARY] = printable("\n".join([*lines, ""])).encode()
    return replace(digest, tables=result._tables_by_analysis(), files=files)
