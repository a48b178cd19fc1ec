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
_FLEXIBLE_PERIODS, _FLEXIBLE_COST = 500, 4
"""A flexible fit's overhead in periods, and its time for each period over a Laplace fit's."""


def _unpacked(function: Callable[[Study, T], R], task: tuple[Study, T]) -> R:
    return function(*task)


@dataclass(frozen=True)
class Workers:
    """How the user asked for work to be shared. See `parallel_map`."""

    jobs: int | None
    scheduler: str | None
    progress: bool

    def map(
        self, function: Callable[[Study, T], R], study: Study, items: Sequence[T], label: str
    ) -> Iterator[R]:
        """Call `function` with the study of each series alone and its item, while items last."""
        periods, series = study.counts.shape
        if study.options.flexible:
            periods = _FLEXIBLE_COST * (periods + _FLEXIBLE_PERIODS)
        return parallel_results(
            partial(_unpacked, function),
            [(study.only(column), item) for column, item in enumerate(items)],
            jobs=self.jobs,
            label=label,
            scheduler=self.scheduler,
            progress=self.progress,
            threads=study.options.method == "nuts" or periods * series < _PROCESSES_FROM,
        )
