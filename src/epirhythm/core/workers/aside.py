"""One piece of work in a second process, while this one gets on with something else."""

import gc
import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

from epirhythm.core.workers.parallel import end_with

R = TypeVar("R")


def _begin(parent: int) -> None:
    end_with(parent)
    gc.set_threshold(20_000)  # Searching the libraries for garbage takes long.


@contextmanager
def aside(work: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Start `work`, which must be picklable, and give a function that waits for its result.

    Leaving the block stops it. If no process can be had, or it dies, the work is done in this one.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    with ExitStack() as stack:
        future: Future[R] | None = None
        if not multiprocessing.current_process().daemon:
            with suppress(OSError, NotImplementedError):
                pool = ProcessPoolExecutor(1, initializer=_begin, initargs=(os.getpid(),))
                stack.callback(pool.shutdown, kill_workers=True)
                future = pool.submit(work)

        def result() -> R:
            with suppress(BrokenExecutor):
                if future is not None:
                    return future.result()
            return work()

        yield result
