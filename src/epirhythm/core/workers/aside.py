"""Work in a second process, while this one gets on with something else."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import Any, Self, TypeVar

from epirhythm.core.workers.lifetime import begin_worker

R = TypeVar("R")
Task = tuple[Callable[[], R], Callable[[], R] | None]
"""Work as this process would do it, and in a picklable form if the second process may."""


class SecondProcess:
    """A process that shares a list of tasks with this one. Leaving its block stops it."""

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

    def share(self, tasks: Sequence[Task[R]]) -> Iterator[tuple[int, R]]:
        """Each task's position and result. Whichever process is free takes the next that it may.

        This one also does whatever the second had begun if it dies. The second then ends.
        """
        queued = {
            at: self._queue.submit(
                lambda pool, work: pool.submit(_leaving_no_workers, work).result(),
                self._pool,
                there,
            )
            for at, (_, there) in enumerate(tasks)
            if there and self._pool
        }
        for at, (here, _) in enumerate(tasks):
            if at not in queued or queued[at].cancel():
                queued.pop(at, None)
                yield at, here()
        for at, future in queued.items():
            died = isinstance(future.exception(), BrokenExecutor)
            yield at, tasks[at][0]() if died else future.result()
        if self._pool is not None:  # Killed, it would leave its own workers' files behind.
            self._pool.shutdown(wait=False)
            self._pool = None

    def stop(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _leaving_no_workers(work: Callable[[], R]) -> R:
    """Do the work, and end any workers that it started.

    Loky retires a process that has grown by 300 MB, which then waits five minutes for idle workers.
    """
    from joblib.externals.loky import get_reusable_executor

    try:
        return work()
    finally:
        if multiprocessing.active_children():
            get_reusable_executor(reuse=True).shutdown()


def _import(modules: tuple[str, ...]) -> None:
    for module in modules:
        import_module(module)
