"""The report on many series: a page for each, an index, and tables with the key columns."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from epirhythm.core.errors import InputError
from epirhythm.core.frozen import FrozenMap
from epirhythm.core.panels import Labels, Panels, series_name
from epirhythm.core.result import Result
from epirhythm.core.text import printable
from epirhythm.core.workers.aside import SecondProcess
from epirhythm.each.names import series_path
from epirhythm.each.results import Results
from epirhythm.each.running import Series, each_outcome
from epirhythm.each.tables import ByAnalysis
from epirhythm.output.files import METHODS, methods_text
from epirhythm.output.folder import check_folder
from epirhythm.output.index import render_index
from epirhythm.output.ownership import PAGE
from epirhythm.output.page import TITLE, Page, page_of, render
from epirhythm.output.schedule import analyses_of
from epirhythm.output.series_files import as_bytes, series_delivery
from epirhythm.output.written import Report, as_python, glance_at, report_of


class Reports(Results[Report]):
    """What `report` wrote for a `Panels`: the `Report` of each series, by its key.

    `to_frame` gives the tables of all series, and `path` is the index.
    """

    def __init__(
        self, panels: Panels, outcomes: Iterable[tuple[Labels, Report | str]], path: Path
    ) -> None:
        super().__init__(panels, outcomes)
        self._path = path

    @property
    def path(self) -> Path:
        """The index, which links to the page of each series."""
        return self._path

    def _analyses(self, outcome: Report) -> Iterable[Result]:
        return outcome.results.values()

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), printable(f"The index is {self.path}")])


@dataclass(frozen=True)
class _Made:
    """What the work on one series hands back."""

    report: Report
    page: Page
    tables: ByAnalysis
    files: Mapping[str, bytes]


def write_reports(function: Callable[..., Any], panels: Panels, given: dict[str, Any]) -> Reports:
    """Do for every series what `function`, which is `report`, does for one."""
    if given.get("cases") is not None:
        raise InputError(
            "Series that were read from a line list have their own cases.", "Leave `cases` out."
        )
    parameters = list(inspect.signature(function).parameters.values())[1:]
    options = {one.name: one.default for one in parameters} | given
    command, title = options["_command"], options["title"] or TITLE
    common = {"command": command or as_python(options, "panels"), "seed": options["seed"]}
    folder = Path(options["out"]).expanduser()
    check_folder(folder, "tables")
    # The command has no use for the results once they are written, and they take much memory.
    work = partial(_make, command is None)
    keywords = {k: v for k, v in options.items() if k not in ("out", "_second")}
    found: dict[Labels, Report | str] = {}
    pages: dict[Labels, Callable[[], Page]] = {}
    with series_delivery(folder, "report", panels) as out:
        for labels, made in each_outcome(work, panels, function, keywords):
            if isinstance(made, str):
                found[labels] = made
                out.add(labels, made, {})
            else:
                found[labels], pages[labels] = made.report, out.keep(made.page)
                out.add(labels, made.tables, made.files)
        out.add_tables("tables/", "report.xlsx" if options["excel"] else None, options["jobs"])
        delivery, names = out.delivery, {labels: f"{series_path(labels)}.html" for labels in pages}
        delivery.add(PAGE, b"")  # So that the plan says where the index will be.
        above = {name: f"../{place}" for name, place in delivery.plan().places.items()}
        for labels, page in pages.items():
            text = render(
                page(),
                title=f"{series_name(labels)}: {title}",
                files=above,
                keys=dict(zip(panels.columns, labels, strict=True)),
                **common,
            )
            delivery.add(names[labels], text.encode())
        places = delivery.plan().places
        links = {labels: places[name] for labels, name in names.items()}
        index = render_index(panels, found, links, title=title, files=places, **common)
        delivery.add(PAGE, index.encode())
        places = delivery.finish().places
    for labels, one in found.items():
        if isinstance(one, Report):
            found[labels] = replace(one, path=folder / places[names[labels]])
    return Reports(panels, found.items(), folder / places[PAGE])


def _make(keep_results: bool, series: Series, keywords: dict[str, Any]) -> _Made:
    panel = series.panel
    options = keywords | {"panel": panel, "cases": series.cases}
    with SecondProcess() as second:
        analyses = analyses_of(panel, options, second if series.takes_turn else None)
        done = {section.name: one for section, one in analyses}
    report = report_of(panel, done)
    files = {k: v for one in report.results.values() for k, v in as_bytes(one._files()).items()}
    files[METHODS] = methods_text(report.results.values())
    page = page_of(panel, report._quality, done, report._answers)
    tables = report._tables_by_analysis()
    report = replace(report, _glance=glance_at(panel, report))
    if not keep_results:
        report = replace(report, results=FrozenMap({}))
    return _Made(report, page, tables, files)
