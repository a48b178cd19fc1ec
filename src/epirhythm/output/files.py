"""Tables, charts and pages on disk: written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from epirhythm.core.errors import InputError
from epirhythm.core.result import Result, shown_regions
from epirhythm.output.csv_tables import table_chunks

Content = bytes | Iterable[bytes]


def table_files(result: Result) -> dict[str, Content]:
    tables = {f"{name}.csv": table_chunks(frame) for name, frame in result._tables().items()}
    return {**tables, **result._files()}


def chart_files(result: Result) -> dict[str, Content]:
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


def write_files(folder: Path, files: Mapping[str, Content | None]) -> None:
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


def _swap_in(folder: Path, staging: Path, files: Mapping[str, Content | None]) -> None:
    moves: list[tuple[Path, Path]] = []
    for number, (name, content) in enumerate(files.items()):
        target, new = folder / name, staging / f"{number}.new"
        if target.is_dir():
            raise InputError("This is a folder.", "Move it, or name another place.", str(target))
        if target.exists():
            moves.append((target, staging / f"{number}.old"))
        if content is not None:
            target.parent.mkdir(exist_ok=True)
            with new.open("wb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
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
