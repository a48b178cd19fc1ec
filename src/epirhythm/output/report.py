"""Run every analysis that suits the data, and write the page and its tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import joblib

from epirhythm.core.checks import checked
from epirhythm.core.commands import REPORT
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.files_read import note_input
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.periods import When
from epirhythm.core.result import MOST_SHOWN, Result, shown_regions
from epirhythm.core.text import printable
from epirhythm.core.workers.aside import SecondProcess
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.files import table_files
from epirhythm.output.folder import Delivery, check_folder
from epirhythm.output.ownership import PAGE
from epirhythm.output.sections import SECTIONS, Done, Section, run_section
from epirhythm.output.workbook import workbook_chunks
from epirhythm.reading.files.sources import Source
from epirhythm.reading.side_tables.population import People
from epirhythm.record.record import record_of

_REPAYS_A_PROCESS = 13_000
"""The least size at which a second process saves time: regions times (periods + 500)."""
_SHARED_FACTS = ("total", "seasons", "collapsed", "holidays")
"""What both processes ask the record, and is therefore decided before it is sent."""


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
    _answers: Mapping[str, list[str]]

    def summary(self) -> str:
        """The four questions and their answers."""
        blocks = ("\n  ".join([s.question, *self._answers[s.name]]) for s in SECTIONS if s.question)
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


@checked(REPORT)
def report(
    panel: Panel,
    out: str | PathLike[str],
    *,
    cases: LineList | None = None,
    population: People | float | None = None,
    split: When | Iterable[When] | None = None,
    keep_collapses: bool = False,
    max_lag: int | None = None,
    method: str = REPORT.defaults["method"],
    model: str | None = None,
    onset_threshold: Source | float | None = None,
    title: str | None = None,
    excel: bool = False,
    seed: int = SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    _command: str | None = None,
    _second: SecondProcess | None = None,
) -> Report:
    """Write `out`/report.html, which opens with no network, and its tables in `out`/tables.

    An analysis that does not suit the data is left out with the reason; the others still run.

    Args:
        panel: The counts, from `epirhythm.read`.
        out: The folder to write in. An earlier report there is replaced whole or not at all,
            but for files that you have changed, which are kept with a warning.
        cases: The line list behind the counts, for reporting delays and rates by age and sex.
        population: As in `epirhythm.incidence`.
        split, keep_collapses: As in `epirhythm.cycles`.
        max_lag: As in `epirhythm.spread`.
        method, model, onset_threshold: As in `epirhythm.seasons`.
        title: The page's heading.
        excel: Whether to also write all tables in `out`/tables/report.xlsx, as `to_excel` does.
    """
    options = dict(locals())
    check_panel(panel)
    folder = Path(out).expanduser()
    check_folder(folder, "tables")
    with Delivery(folder, "report") as delivery:
        done: dict[str, Done] = {}
        with _second or SecondProcess() as second:
            for section, one in _analyses(panel, options, second):
                done[section.name] = one
                if isinstance(one.outcome, Result):
                    for name, content in table_files(one.outcome, jobs).items():
                        delivery.add(f"tables/{name}", content)
        from epirhythm.output.overview import quality_table
        from epirhythm.output.page import render

        done = {section.name: done[section.name] for section in SECTIONS if section.name in done}
        results = {n: one.outcome for n, one in done.items() if isinstance(one.outcome, Result)}
        left_out = {n: one.outcome for n, one in done.items() if isinstance(one.outcome, str)}
        answers = {s.name: s.answer({**results, **left_out}) for s in SECTIONS if s.question}
        quality = quality_table(panel)
        delivery.add("tables/quality.csv", table_chunks(quality))
        if excel:
            sheets = {n: t for result in results.values() for n, t in result._tables().items()}
            delivery.add("tables/report.xlsx", workbook_chunks({"quality": quality} | sheets))
        page = render(
            panel,
            quality,
            done,
            answers,
            title=title or "Seasons, cycles and spread",
            command=_command or _as_python(options),
            seed=seed,
            files=delivery.plan().places,
        )
        delivery.add(PAGE, page.encode())
        path = folder / delivery.finish().places[PAGE]
    return Report(path, FrozenMap(results), FrozenMap(left_out), FrozenMap(answers))


def _analyses(
    panel: Panel, options: Mapping[str, Any], second: SecondProcess
) -> Iterator[tuple[Section, Done]]:
    """Each section that applies. Where it saves time, a second process has half of the cores."""
    record = record_of(panel)
    # Where the page shows every region, no chart need wait for another analysis to name some.
    shown = shown_regions(panel, []) if len(panel.regions) <= MOST_SHOWN else None

    def work(section: Section, **changed: Any) -> Callable[[], Done]:
        arguments = {key: changed.get(key, options[key]) for key in section.takes}
        return partial(run_section, section, record, arguments, shown)

    sections = sorted((s for s in SECTIONS if s.applies(options)), key=lambda s: s.turn)
    cores = options["jobs"] or joblib.cpu_count()
    if cores == 1 or not _suits_two_processes(panel, options):
        second.stop()
        # The longest goes last, so that a wrong option of the others is refused before it.
        yield from ((s, work(s)()) for s in sorted(sections, key=lambda s: s.turn == 1))
        return
    second.start("epirhythm.output.sections")
    for fact in _SHARED_FACTS:
        with suppress(UnsuitableDataError):
            getattr(record, fact)
    if isinstance(thresholds := options["onset_threshold"], str | PathLike):
        note_input(Path(thresholds).expanduser())  # The other process may be the one to read it.
    shared = [section for section in sections if len(panel.regions) < section.alone_from]
    # With so many regions the fits outlast the other tasks, and must find the cores that fall free.
    crowd = shared != sections and cores >= joblib.cpu_count()
    theirs = cores if crowd else cores // 2
    tasks = [
        (
            work(section, jobs=cores - cores // 2),
            work(section, jobs=theirs, progress=False) if section.turn else None,
        )
        for section in shared
    ]
    for at, done in second.share(tasks):
        if done.of_the_panel:  # Not its copy. `replace` would drop the tables already made.
            object.__setattr__(done.outcome, "panel", panel)
        yield shared[at], done
    yield from ((section, work(section)()) for section in sections if section not in shared)


def _suits_two_processes(panel: Panel, options: Mapping[str, Any]) -> bool:
    """Whether there is enough work, and the seasons are not nearly all of it, as when sampled."""
    return (
        (len(panel.regions) + 1) * (len(panel.periods) + 500) >= _REPAYS_A_PROCESS
        and options["scheduler"] is None
        and options["method"] != "nuts"
        and options["model"] in (None, "flexible")
        and isinstance(options["onset_threshold"], str | PathLike | int | float | None)
    )


def _as_python(options: Mapping[str, Any]) -> str:
    """The call that repeats the report."""
    names = ("split", "keep_collapses", "max_lag", "method", "model", "seed", "onset_threshold")
    given = {n: "<a table>" if hasattr(options[n], "columns") else options[n] for n in names}
    keywords = (f"{n}={v!r}" for n, v in given.items() if v is not None and v is not False)
    return f"epirhythm.report(panel, {str(options['out'])!r}, {', '.join(keywords)})"
