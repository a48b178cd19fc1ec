"""Tables, charts and pages on disk: written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from epirhythm.core.errors import InputError
from epirhythm.core.result import Result, shown_regions
from epirhythm.core.workers.locks import alone_in
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.workbook import workbook_chunks

Content = bytes | Iterable[bytes]

_PATIENCE = 60
"""Seconds to wait for another run, which holds the folder only while it renames its files."""


def table_files(result: Result) -> dict[str, Content]:
    tables = {f"{name}.csv": table_chunks(frame) for name, frame in result._tables().items()}
    return {**tables, **result._files()}


def chart_files(result: Result) -> dict[str, Content]:
    import vl_convert

    return {
        f"{figure.name}.svg": vl_convert.vegalite_to_svg(
            figure.specification(), allowed_base_urls=[]
        ).encode()
        for figure in result._figures(shown_regions(result.panel, result._notable()))
    }


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written now, and not after a long analysis."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError("This is a file, not a folder.", "Name a folder with -o.", str(existing))
    if not os.access(existing, os.W_OK):
        raise InputError("This folder is read-only.", "Name another with -o.", str(existing))


def write_result(result: Result, folder: Path, *, excel: bool) -> tuple[list[str], list[str]]:
    """Write a command's tables and charts. Returns the names written and those removed.

    A hidden file lists them, so that the command's next run can remove those that it outdates.
    """
    command = type(result).__module__.split(".")[-2]
    files = table_files(result) | chart_files(result)
    if excel:
        files[f"{command}.xlsx"] = workbook_chunks(result._tables())
    record = f".{command}-files.txt"
    listed = {**files, record: "".join(f"{name}\n" for name in files).encode()}
    return list(files), write_files(folder, listed, partial(_unchanged_since, folder / record))


def _unchanged_since(record: Path) -> list[str]:
    """The files in a list, but for those that someone has changed since and so made their own."""
    try:
        names, written = record.read_text("utf-8", "replace").splitlines(), record.stat().st_mtime
        listed = [path for path in record.parent.iterdir() if path.name in names and path.is_file()]
        return [path.name for path in listed if path.stat().st_mtime <= written]
    except OSError:
        return []


def to_excel(result: Result, path: str | os.PathLike[str]) -> None:
    """Write all tables of a result in one Excel workbook, a sheet for each.

    Text stays text and is never run as a formula. Dates before March 1900, which Excel lacks, and
    infinities are text too. A table of more rows than a sheet holds is left out with a warning.

    Example:
        >>> to_excel(seasons(panel), "seasons.xlsx")  # doctest: +SKIP
    """
    if not isinstance(result, Result):
        raise InputError(
            f"This takes the result of an analysis, not a {type(result).__name__}.",
            "For a report's tables, give `report` excel=True.",
        )
    file = Path(path).expanduser()
    if file.suffix.lower() != ".xlsx":
        raise InputError("This is not a workbook's name.", "End it with .xlsx.", str(file))
    write_files(file.parent, {file.name: workbook_chunks(result._tables())})


def write_files(
    folder: Path, files: Mapping[str, Content], earlier: Callable[[], Iterable[str]] = tuple
) -> list[str]:
    """Write files by their paths within `folder`; remove and return the other `earlier` ones.

    All are written beside their places before any is moved in, and what they replace is put back
    if a move fails, so an error leaves earlier output as it was. Runs take turns to move theirs
    in, and `earlier` is asked only then, so that what stays is all from one run.
    """
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".epirhythm-", dir=folder))
        try:
            staged = {name: staging / f"{number}.new" for number, name in enumerate(files)}
            for name, content in files.items():
                with staged[name].open("wb") as file:
                    file.writelines([content] if isinstance(content, bytes) else content)
            with alone_in(folder, folder / ".epirhythm.lock", _PATIENCE):
                outdated = sorted(set(earlier()) - set(files))
                _swap_in(folder, staging, staged, outdated)
            return outdated
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"The output cannot be written ({error.strerror or error}).",
            "Close any program that has it open, free some space, or name another place with -o.",
            str(folder),
        ) from None


def _swap_in(folder: Path, staging: Path, staged: Mapping[str, Path], outdated: list[str]) -> None:
    moves: list[tuple[Path, Path]] = []
    for number, name in enumerate([*outdated, *staged]):
        if (target := folder / name).is_dir():
            raise InputError("This is a folder.", "Move it, or name another place.", str(target))
        if target.exists():
            moves.append((target, staging / f"{number}.old"))
        if name in staged:
            target.parent.mkdir(exist_ok=True)
            moves.append((staged[name], target))
    begun: list[tuple[Path, Path]] = []
    try:
        for origin, destination in moves:
            begun.append((origin, destination))  # Before the move, which a signal may follow.
            origin.replace(destination)
    except BaseException:
        for origin, destination in reversed(begun):
            if not origin.exists():
                destination.replace(origin)
        raise
