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
_FLEXIBLE_PERIODS, _FLEXIBLE_COST = 500, 10
"""A flexible fit's overhead in periods, and its time for each period over a Laplace fit's."""


@dataclass(frozen=True)
class Workers:
    jobs: int | None
    scheduler: str | None
    progress: bool

    def map(
        self, function: Callable[[Study, T], R], study: Study, items: Sequence[T], label: str
    ) -> Iterator[R]:
        work = study.counts.size
        if study.options.flexible:
            work = _FLEXIBLE_COST * (work + _FLEXIBLE_PERIODS * len(study.names))
        return parallel_results(
            partial(function, study),
            items,
            jobs=self.jobs,
            label=label,
            scheduler=self.scheduler,
            progress=self.progress,
            threads=study.options.method == "nuts" or work < _PROCESSES_FROM,
        )
