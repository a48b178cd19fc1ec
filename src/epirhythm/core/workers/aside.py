"""Work in a second process, while this one gets on with something else."""

import gc
import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TypeVar

from epirhythm.core.workers.parallel import end_with

R = TypeVar("R")


def _begin(parent: int) -> None:
    end_with(parent)
    gc.set_threshold(20_000)  # Searching the libraries for garbage takes long.


@contextmanager
def aside(work: Callable[[], R], *spare: Callable[[], R]) -> Iterator[list[Callable[[], R]]]:
    """Start `work`, and give a function that waits for its result, then one for each of `spare`.

    All must be picklable. Spare work goes to the second process if that is free before the result
    is asked for, and is otherwise done in this one. So is any work if no process can be had, or it
    dies. Leaving the block stops it.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    with ExitStack() as stack:
        waits = [work, *spare]
        if not multiprocessing.current_process().daemon:
            with suppress(OSError, NotImplementedError):
                pool = ProcessPoolExecutor(1, initializer=_begin, initargs=(os.getpid(),))
                stack.callback(pool.shutdown, kill_workers=True)
                first = pool.submit(work)
                waits[0] = partial(_result, first, work)
                # The pool's own queue gives nothing back, so spare work waits in a thread's.
                queue = ThreadPoolExecutor(1)
                stack.callback(queue.shutdown, wait=False, cancel_futures=True)
                queue.submit(first.exception)
                for place, one in enumerate(spare, 1):
                    future = queue.submit(lambda task: pool.submit(task).result(), one)
                    waits[place] = partial(_taken_back, future, one)
        yield waits


def _result(future: "Future[R]", work: Callable[[], R]) -> R:
    with suppress(BrokenExecutor):
        return future.result()
    return work()


def _taken_back(future: "Future[R]", work: Callable[[], R]) -> R:
    return work() if future.cancel() else _result(future, work)
