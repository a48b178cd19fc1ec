"""Doing the same work on every series, on all cores or a cluster, so that one cannot stop the rest.

The series go side by side, each in one process. Only when they are too few for the cores, and large
enough to use them all, do they take turns and share out their regions. So no process that works on
a series starts another.
"""

import errno
import inspect
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import joblib

from epirhythm.core.checks import check_posterior_name
from epirhythm.core.errors import (
    EpirhythmError,
    InputError,
    OptionError,
    UnsuitableDataError,
    with_flags,
)
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels, Panels, series_name
from epirhythm.core.text import verbatim
from epirhythm.core.workers.parallel import parallel_results
from epirhythm.each.names import series_path
from epirhythm.each.side_tables import (
    KeyedTable,
    keyed_tables,
    portable,
    posterior_of,
    warn_of_shared_population,
)

V = TypeVar("V")

_USES_MANY_CORES = 75_000
"""From this size, regions times (periods + 500), `seasons` starts processes for one series."""
_FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Series:
    """One series as it is sent to be worked on.

    Attributes:
        cases, counting: Its line list if it has one, and the options by which that was counted.
        takes_turn: Whether it has the machine to itself, and so may start processes.
    """

    labels: Labels
    panel: Panel
    cases: LineList | None
    counting: Mapping[str, Any]
    takes_turn: bool


def each_outcome(
    work: Callable[[Series, dict[str, Any]], V],
    panels: Panels,
    function: Callable[..., object],
    keywords: Mapping[str, Any],
) -> Iterator[tuple[Labels, V | str]]:
    """For each series in turn, what `work` gave or why it could not. Nothing is kept here.

    `work` must be picklable. It gets the series and its own version of the `keywords`, which are
    those of the public `function`. A wrong option is raised, and so is the failure of every series.
    """
    taken = inspect.signature(function).parameters
    given = portable(keywords)
    keyed = keyed_tables(panels, given)
    if "population" in taken:
        warn_of_shared_population(panels, given, keyed, function.__name__ == "outlook")
    if given.get("hub") is not None:
        raise OptionError(
            "--hub writes the submission of one series.", "Choose it with --where, not --each."
        )
    if given.get("posterior") is not None:
        given["posterior"] = check_posterior_name(given["posterior"]).absolute()
    # An analysis that has no --jobs is quick, and could not be kept from taking every core.
    cores = (given.get("jobs") or joblib.cpu_count()) if "jobs" in taken else 1
    scheduler, progress = given.get("scheduler"), given.get("progress", False)
    own: dict[str, Any]
    if in_turn := _take_turns(panels, cores, given):
        own, cores, scheduler = {"progress": False}, 1, None
    else:
        threads = 1 if scheduler else max(cores // len(panels), 1)
        own = {"progress": False, "scheduler": None, "jobs": threads}
    given |= {keyword: value for keyword, value in own.items() if keyword in taken}
    series = [
        Series(labels, panel, panels._cases.get(labels), panels._counting, in_turn)
        for labels, panel in panels._panels.items()
    ]
    outcomes = parallel_results(
        partial(_on_one, work, given, keyed),
        series,
        jobs=cores,
        scheduler=scheduler,
        progress=progress,
        label="Series",
        threads=in_turn,
    )
    errors: dict[Labels, EpirhythmError] = {}
    for one, outcome in zip(series, outcomes, strict=True):
        if isinstance(outcome, EpirhythmError):
            errors[one.labels] = outcome
        yield one.labels, with_flags(outcome) if isinstance(outcome, EpirhythmError) else outcome
    if len(errors) == len(series):
        raise failure_of_all(errors)
    yield from panels._left_out.items()


def _take_turns(panels: Panels, cores: int, keywords: Mapping[str, Any]) -> bool:
    """Whether the series go one after another in this process, each with all the cores."""
    if len(panels) < 2:
        return True
    sizes = ((len(one.regions) + 1) * (len(one.periods) + 500) for one in panels.values())
    large = max(sizes) >= _USES_MANY_CORES
    if (scheduler := keywords.get("scheduler")) is None:
        return cores == 1 or (large and 2 * len(panels) <= cores)
    from epirhythm.core.workers.cluster import cores_of

    # Only this machine writes files. On a worker, a series gets one core however long it samples.
    return keywords.get("posterior") is not None or (
        (large or keywords.get("method") == "nuts") and 2 * len(panels) <= cores_of(scheduler)
    )


def _on_one(
    work: Callable[[Series, dict[str, Any]], V],
    keywords: Mapping[str, Any],
    keyed: Mapping[str, KeyedTable],
    series: Series,
) -> V | EpirhythmError:
    def with_own_tables() -> V:
        own: dict[str, Any] = {name: table.part_of(series.labels) for name, table in keyed.items()}
        if (posterior := keywords.get("posterior")) is not None:
            own["posterior"] = posterior_of(posterior, series_path(series.labels))
        return work(series, {**keywords, **own})

    return attempt(with_own_tables)


def attempt(work: Callable[..., V], *arguments: Any) -> V | EpirhythmError:
    """The work's value, or an error of a kind that can travel between processes."""
    try:
        return work(*arguments)
    except OptionError:
        raise
    except EpirhythmError as error:
        kind = InputError if isinstance(error, InputError) else UnsuitableDataError
        return kind(error.cause, error.remedy, error.file, error.line)
    except MemoryError:
        return EpirhythmError("Memory ran out.", "Run this series alone, or with a smaller --jobs.")
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _FULL_DISK:
            raise
        place = traceback.extract_tb(error.__traceback__)[-1]
        return EpirhythmError(
            f"This is a fault in epirhythm, not in your data: {type(error).__name__} "
            f"'{' '.join(str(error).split())[:200]}' in {Path(place.filename).name}, "
            f"line {place.lineno}.",
            "Please report it; running this series alone shows the details.",
        )


def failure_of_all(errors: Mapping[Labels, EpirhythmError]) -> EpirhythmError:
    """One error for all: the commonest, and of an option before one of the data."""
    if not errors:
        return InputError("There is no series.", "Read at least one.")
    times = Counter(map(with_flags, errors.values()))
    labels, error = max(
        errors.items(), key=lambda one: (isinstance(one[1], InputError), times[with_flags(one[1])])
    )
    if len(times) == 1 and isinstance(error, InputError):
        return error
    whose = f"{verbatim(series_name(labels))}: " * (len(times) > 1)
    cause = f"No series can be analysed. {whose}{error.cause}"
    return type(error)(cause, error.remedy, error.file, error.line)
