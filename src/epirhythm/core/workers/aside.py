"""Work in a second process, while this one gets on with something else."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import Any, Self, TypeVar

from epirhythm.core.workers.lifetime import begin_worker

R = TypeVar("R")


class SecondProcess:
    """A process that does the work offered to it, in order. Leaving its block stops it."""

    def __init__(self) -> None:
        self._pool: Any = None
        # The pool's own queue gives nothing back, so work waits in a thread's.
        self._queue = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self, *modules: str) -> None:
        """Start the process, if one can be had and is not running, and have it import `modules`."""
        from joblib.externals.loky import ProcessPoolExecutor

        if self._pool is None and not multiprocessing.current_process().daemon:
            with suppress(OSError, NotImplementedError):
                pool = ProcessPoolExecutor(1, initializer=begin_worker, initargs=(os.getpid(),))
                pool.submit(_import, modules)
                self._pool = pool

    def offer(self, work: Callable[[], R]) -> Callable[[], R]:
        """Queue picklable work, and give a function that returns its result.

        That function does the work itself if the process has not begun it, or has died.
        """
        if (pool := self._pool) is None:
            return work
        future = self._queue.submit(lambda: pool.submit(work).result())

        def result() -> R:
            if not future.cancel():
                with suppress(BrokenExecutor):
                    done: R = future.result()
                    return done
            return work()

        return result

    def stop(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _import(modules: tuple[str, ...]) -> None:
    for module in modules:
        import_module(module)
