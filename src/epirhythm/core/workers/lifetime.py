"""How a worker process begins, and ends with its parent."""

import atexit
import gc
import os
import sys
import threading
import time
from contextlib import suppress


def begin_worker(parent: int) -> None:
    """Make this worker end when its parent does. A parent that is killed cannot stop it."""
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    gc.set_threshold(20_000)  # Searching the libraries for garbage takes long.
    atexit.register(gc.freeze)


def _end_with(parent: int) -> None:
    if sys.platform == "win32":  # There, `getppid` goes on naming a parent that has gone.
        import _winapi

        with suppress(OSError):  # It has gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.25)
    os._exit(1)
