"""Keeping two runs from writing in one place at once."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from epirhythm.core.errors import InputError, unwritable


@contextmanager
def alone_in(place: Path, lock: Path, patience: float = 0) -> Iterator[None]:
    """Hold the file `lock`, waiting at most `patience` seconds for a run that has it.

    The system holds the lock, not the file's existence, so a run that is killed blocks nobody.
    """
    deadline = time.monotonic() + patience
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        while not _taken(file := lock.open("ab"), lock):
            file.close()
            if time.monotonic() >= deadline:
                raise InputError(
                    "Another run is writing here.",
                    "Wait until it ends, or name another place.",
                    str(place),
                )
            time.sleep(0.05)
    except OSError as error:
        raise unwritable("The output", place, error) from None
    try:
        yield
    finally:
        if sys.platform == "win32":  # There, a file that anyone has open cannot be removed.
            file.close()
        with suppress(OSError):
            lock.unlink()
        file.close()


def _taken(file: BinaryIO, lock: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file since it was opened.
        return os.path.samestat(os.fstat(file.fileno()), lock.stat())
    except OSError as error:
        # Any other error means a file system without locks, which must not stop a lone run.
        return error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT, errno.ESTALE)
