"""Tables, charts and pages on disk: written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from epirhythm.core.errors import InputError
from epirhythm.core.result import Result, shown_regions

# A spreadsheet runs a cell that begins with one of these, unless an apostrophe comes first.
_FORMULA = r"^([=+\-@\t\r])"


def table_bytes(frame: pd.DataFrame) -> bytes:
    """A table as UTF-8 CSV: true and false in lower case, ISO dates, and no cell a formula."""
    cells = frame.copy(deep=False)
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "b":
            cells[name] = frame[name].map({True: "true", False: "false"})
        elif dtype.kind == "O":
            cells[name] = frame[name].astype("str").str.replace(_FORMULA, r"'\1", regex=True)
    text = cells.to_csv(
        index=False, float_format="%.12g", date_format="%Y-%m-%d", lineterminator="\n"
    )
    return text.encode("utf-8", errors="replace")


def table_files(result: Result) -> dict[str, bytes]:
    return {f"{name}.csv": table_bytes(frame) for name, frame in result._tables().items()}


def chart_files(result: Result) -> dict[str, bytes]:
    import vl_convert

    return {
        f"{figure.name}.svg": vl_convert.vegalite_to_svg(
            figure.themed().to_dict(validate=False), allowed_base_urls=[]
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


def write_files(folder: Path, files: Mapping[str, bytes | None]) -> None:
    """Write files by their paths within `folder`; None removes one that an earlier run left.

    All are written beside their places before any is moved in, and what they replace is put back
    if a move fails, so an error leaves earlier output as it was.
    """
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".epirhythm-", dir=folder))
        try:
            _swap_in(folder, staging, files)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"The output cannot be written ({error.strerror or error}).",
            "Close any program that has it open, free some space, or name another place with -o.",
            str(folder),
        ) from None


def _swap_in(folder: Path, staging: Path, files: Mapping[str, bytes | None]) -> None:
    moves: list[tuple[Path, Path]] = []
    for number, (name, content) in enumerate(files.items()):
        target, new = folder / name, staging / f"{number}.new"
        if target.is_dir():
            raise InputError("This is a folder.", "Move it, or name another place.", str(target))
        if target.exists():
            moves.append((target, staging / f"{number}.old"))
        if content is not None:
            target.parent.mkdir(exist_ok=True)
            new.write_bytes(content)
            moves.append((new, target))
    done: list[tuple[Path, Path]] = []
    try:
        for origin, destination in moves:
            origin.replace(destination)
            done.append((origin, destination))
    except BaseException:
        for origin, destination in reversed(done):
            destination.replace(origin)
        raise
