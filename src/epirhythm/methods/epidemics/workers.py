"""Sharing the series of a study among threads, processes or machines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from epirhythm.core.workers.parallel import parallel_results
from epirhythm.methods.epidemics.study import Study

T = TypeVar("T")
R = TypeVar("R")

FAILURES = (ArithmeticError, RuntimeError, ValueError)
"""What an unusable series or a failed computation raises."""

_PROCESSES_FROM = 300_000
"""Laplace fits spend most of their time in Python, so this many counts repay starting processes."""
_FLEXIBLE_PERIODS, _FLEXIBLE_COST = 500, 6
"""A flexible fit's overhead in periods, and its time for each period over a Laplace fit's."""


def flexible_work(periods: int, series: int) -> int:
    """The time of the flexible fits, in counts that a Laplace fit of the paper's curve takes."""
    return _FLEXIBLE_COST * series * (periods + _FLEXIBLE_PERIODS)


def _unpacked(function: Callable[[Study, T], R], task: tuple[Study, T]) -> R:
    return function(*task)


@dataclass(frozen=True)
class Workers:
    jobs: int | None
    scheduler: str | None
    progress: bool

    def map(
        self, function: Callable[[Study, T], R], study: Study, items: Sequence[T], label: str
    ) -> Iterator[R]:
        """Call `function` with the study of each series alone and its item, while items last."""
        work = flexible_work(*study.counts.shape) if study.options.flexible else study.counts.size
        return parallel_results(
            partial(_unpacked, function),
            [(study.only(column), item) for column, item in enumerate(items)],
            jobs=self.jobs,
            label=label,
            scheduler=self.scheduler,
            progress=self.progress,
            threads=study.options.method == "nuts" or work < _PROCESSES_FROM,
        )
