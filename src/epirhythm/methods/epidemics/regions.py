"""Fitting every region, in parallel, so that one failure loses nothing else."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.workers.parallel import parallel_results
from epirhythm.methods.epidemics.bump.estimates import Estimates, estimate
from epirhythm.methods.epidemics.bump.fit import Fit, Prior, fit_series
from epirhythm.methods.epidemics.bump.series import series_of
from epirhythm.methods.epidemics.study import Study

T = TypeVar("T")
R = TypeVar("R")

NOT_FITTED = "not fitted"
FAILURES = (ArithmeticError, RuntimeError, ValueError)
"""What an unusable series or a failed computation raises."""

_PROCESSES_FROM = 300_000
"""Laplace fits spend most of their time in Python, so this many counts repay starting processes."""


@dataclass(frozen=True)
class Fitted:
    fit: Fit
    estimates: Estimates


@dataclass(frozen=True)
class Workers:
    jobs: int | None
    scheduler: str | None
    progress: bool

    def map(
        self, function: Callable[[Study, T], R], study: Study, items: Sequence[T], label: str
    ) -> Iterator[R]:
        return parallel_results(
            partial(function, study),
            items,
            jobs=self.jobs,
            label=label,
            scheduler=self.scheduler,
            progress=self.progress,
            threads=study.options.method == "nuts" or study.counts.size < _PROCESSES_FROM,
        )


def fit_regions(
    study: Study,
    workers: Workers,
    finished: Mapping[str, Fit | str],
    priors: Mapping[str, Prior],
    half_height: bool,
) -> Iterator[tuple[str, Fitted | str]]:
    """Each series's name with its fit, or with the flag that says why it has none."""
    tasks = [
        (column, finished.get(name), priors.get(name), half_height)
        for column, name in enumerate(study.names)
    ]
    return zip(study.names, workers.map(_fit_region, study, tasks, "Fitting seasons"), strict=True)


def _fit_region(
    study: Study, task: tuple[int, Fit | str | None, Prior | None, bool]
) -> Fitted | str:
    column, fit, prior, half_height = task
    if isinstance(fit, str):
        return fit
    try:
        series = series_of(study, column, fit.origin if fit else None)
        fit = fit or fit_series(study, column, series, prior)
        return Fitted(fit, estimate(study, column, series, fit, half_height))
    except UnsuitableDataError as error:
        return f"{NOT_FITTED}: {error}"
    except FAILURES as error:
        return f"{NOT_FITTED}: the computation failed ({error})"
