"""The files that this process has read as input, which no output may replace."""

from contextlib import suppress
from pathlib import Path

_READ: set[tuple[int, int, int]] = set()


def note_input(path: Path) -> None:
    with suppress(OSError):
        _READ.add(_identity(path))


def is_input(path: Path) -> bool:
    """Whether the file was read, under any name, and is as it was then."""
    return _identity(path) in _READ


def forget_inputs() -> None:
    _READ.clear()


def _identity(path: Path) -> tuple[int, int, int]:
    found = path.stat()
    return found.st_dev, found.st_ino, found.st_mtime_ns
