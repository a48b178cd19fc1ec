"""Run every analysis that suits the data, and write the page and its tables.

The analyses and the page are imported late. That takes a second or two, in which the process that
fits the seasons can start.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import joblib

from epirhythm.core.checks import check_whole
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError, UnsuitableDataError, with_flags
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.periods import When
from epirhythm.core.result import MOST_SHOWN, Result, shown_regions
from epirhythm.core.text import printable
from epirhythm.core.workers.aside import aside
from epirhythm.methods.epidemics.workers import flexible_work
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.exhibits import Exhibits, exhibits_of
from epirhythm.output.files import Content, check_folder, table_files, write_files
from epirhythm.output.overview import quality_table
from epirhythm.output.workbook import workbook_chunks
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.population import People

_Done = tuple[Result, Exhibits | None]

PAGE = "report.html"
_PAGE_ORDER = ("incidence", "delays", "seasons", "cycles", "waves", "spread", "outlook")
_ASIDE = range(80_000, 900_000)
"""The `flexible_work` that is best done beside the other analyses: one to twelve seconds or so.
Less does not repay a process, and more is shared among all cores."""


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `report` wrote.

    Attributes:
        path: The page.
        results: The result of each analysis that ran, by its name.
        left_out: The reason for each that did not.
    """

    path: Path
    results: Mapping[str, Result]
    left_out: Mapping[str, str]

    def summary(self) -> str:
        """The four questions and their answers."""
        from epirhythm.output.page import QUESTIONS, answer

        outcomes: dict[str, Result | str] = {**self.left_out, **self.results}
        blocks = (
            "\n  ".join([asked, *answer(name, outcomes)]) for name, asked in QUESTIONS.items()
        )
        return printable("\n".join(blocks))

    def __repr__(self) -> str:
        warnings = [
            printable(f"Warning ({name}): {text}")
            for name, result in self.results.items()
            for text in result._cautions()
        ]
        return "\n".join([self.summary(), *warnings, printable(f"The page is {self.path}")])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'


def report(
    panel: Panel,
    out: str | PathLike[str],
    *,
    cases: LineList | None = None,
    population: People | float | None = None,
    split: When | Iterable[When] | None = None,
    keep_collapses: bool = False,
    max_lag: int | None = None,
    method: str = "auto",
    model: str | None = None,
    onset_threshold: Source | float | None = None,
    title: str | None = None,
    excel: bool = False,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    _command: str | None = None,
) -> Report:
    """Write `out`/report.html, which opens with no network, and its tables in `out`/tables.

    An analysis that does not suit the data is left out with the reason; the others still run.

    Args:
        panel: The counts, from `epirhythm.read`.
        out: The folder to write in. An earlier report there is replaced whole or not at all.
        cases: The line list behind the counts, for reporting delays and rates by age and sex.
        population: As in `epirhythm.incidence`.
        split, keep_collapses: As in `epirhythm.cycles`.
        max_lag: As in `epirhythm.spread`.
        method, model, onset_threshold: As in `epirhythm.seasons`.
        title: The page's heading.
        excel: Whether to also write all tables in `out`/tables/report.xlsx, as `to_excel` does.
    """
    check_panel(panel)
    folder = Path(out).expanduser()
    check_folder(folder)
    work: dict[str, Any] = {
        "seed": seed,
        "jobs": jobs,
        "scheduler": scheduler,
        "progress": progress,
    }
    fit = partial(
        _seasons, panel, method=method, model=model, onset_threshold=onset_threshold, **work
    )
    watch = partial(_outlook, panel, cases, **work)
    follow = partial(_waves, panel, **work)
    flexible = method != "nuts" and model in (None, "flexible")
    plain = isinstance(onset_threshold, str | PathLike | int | float | None)
    # Where the page shows every region, no chart need wait for another analysis to name some.
    shown = shown_regions(panel, []) if len(panel.regions) <= MOST_SHOWN else None
    results, drawn, left_out = {}, {}, {}
    with ExitStack() as stack:
        late: dict[str, Callable[[], _Done]] = {
            "waves": partial(_with_exhibits, follow, shown),
            "outlook": partial(_with_exhibits, watch, shown),
            "seasons": partial(_with_exhibits, fit, shown),
        }
        if flexible and plain and scheduler is None and _repays_a_process(panel, jobs):
            work["jobs"] = (jobs or joblib.cpu_count()) - 1
            # The second process takes them from the end, and this one from the start.
            alone = (partial(one, jobs=1, progress=False) for one in (fit, watch, follow))
            fitted, late["outlook"], followed = stack.enter_context(
                aside(*(partial(_with_exhibits, one, shown) for one in alone))
            )
            late["seasons"] = partial(_handed_back, fitted, panel)
            late["waves"] = partial(_handed_back, followed, panel)

        from epirhythm.analyses.cycles.analysis import cycles
        from epirhythm.analyses.delays.analysis import delays
        from epirhythm.analyses.incidence.analysis import incidence
        from epirhythm.analyses.spread.analysis import spread
        from epirhythm.output.page import render

        # The quick ones go first, so that a wrong option is refused before the long fits.
        analyses: dict[str, Callable[[], Result]] = {}
        if cases is not None or population is not None or "population" in panel.attributes:
            analyses["incidence"] = lambda: incidence(
                panel if cases is None else cases, population=population
            )
        if cases is not None:
            analyses["delays"] = lambda: delays(cases, seed=seed)
        analyses["cycles"] = lambda: cycles(
            panel, split=split, keep_collapses=keep_collapses, **work
        )
        analyses["spread"] = lambda: spread(panel, max_lag=max_lag, **work)
        steps = {name: partial(_with_exhibits, one, shown) for name, one in analyses.items()}
        for name, step in (steps | late).items():
            try:
                results[name], drawn[name] = step()
            except UnsuitableDataError as error:
                left_out[name] = with_flags(error)

    quality = quality_table(panel)
    tables: dict[str, Content] = {"tables/quality.csv": table_chunks(quality)}
    for result in results.values():
        tables |= {f"tables/{name}": content for name, content in table_files(result).items()}
    if excel:
        sheets = {name: t for result in results.values() for name, t in result._tables().items()}
        tables["tables/report.xlsx"] = workbook_chunks({"quality": quality} | sheets)
    given: dict[str, object] = {
        "split": split,
        "keep_collapses": keep_collapses or None,
        "max_lag": max_lag,
        "method": method,
        "model": model,
        "seed": seed,
    }
    given["onset_threshold"] = (
        "<a table>" if hasattr(onset_threshold, "columns") else onset_threshold
    )
    keywords = ", ".join(f"{key}={value!r}" for key, value in given.items() if value is not None)
    outcomes: dict[str, Result | str] = {**results, **left_out}
    page = render(
        panel,
        quality,
        {name: outcomes[name] for name in _PAGE_ORDER if name in outcomes},
        title=title or "Seasons, cycles and spread",
        command=_command or f"epirhythm.report(panel, {str(out)!r}, {keywords})",
        seed=seed,
        files=list(tables),
        drawn=drawn,
    )
    files = {**tables, PAGE: page.encode(errors="replace")}
    write_files(folder, files, lambda: _written_before(folder))
    return Report(folder / PAGE, FrozenMap(results), FrozenMap(left_out))


def _with_exhibits(analysis: Callable[[], Result], regions: list[str] | None) -> _Done:
    result = analysis()
    return result, None if regions is None else exhibits_of(result, regions)


def _handed_back(wait: Callable[[], _Done], panel: Panel) -> _Done:
    """Another process's work, with the caller's panel in place of its copy."""
    result, exhibits = wait()
    object.__setattr__(result, "panel", panel)  # `replace` would drop the tables that it has made.
    return result, exhibits


def _repays_a_process(panel: Panel, jobs: int | None) -> bool:
    if jobs is not None:
        check_whole("--jobs", jobs, 1)
    work = flexible_work(len(panel.periods), len(panel.regions) + 1)
    return (jobs or joblib.cpu_count()) > 1 and work in _ASIDE


def _seasons(panel: Panel, **options: Any) -> Result:
    from epirhythm.analyses.seasons.analysis import seasons

    return seasons(panel, **options)


def _waves(panel: Panel, **work: Any) -> Result:
    from epirhythm.analyses.waves.analysis import waves

    return waves(panel, **work)


def _outlook(panel: Panel, cases: LineList | None, **work: Any) -> Result:
    """Counts that still await reports are corrected from their cases, if those have that step."""
    from epirhythm.analyses.outlook.analysis import outlook

    if cases is not None and panel.partial[-1].any():
        with suppress(InputError):
            return outlook(cases, step=panel.step, **work)
    return outlook(panel, **work)


def _written_before(folder: Path) -> list[str]:
    """The tables of an earlier report in this folder. Left there, they would pass for new ones."""
    from epirhythm.output.page import files_listed

    try:
        with (folder / PAGE).open(encoding="utf-8", errors="replace") as page:
            return files_listed(page.read(8192))
    except OSError:
        return []
