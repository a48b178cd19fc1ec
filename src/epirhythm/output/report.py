"""Run every analysis that suits the data, and write the page and its tables."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epirhythm.core.commands import REPORT
from epirhythm.core.defaults import SEED
from epirhythm.core.linelist import LineList
from epirhythm.core.panel import Panel, check_panel
from epirhythm.core.panels import Panels
from epirhythm.core.periods import When
from epirhythm.core.result import Result
from epirhythm.core.workers.aside import SecondProcess
from epirhythm.each.analysis import one_or_many
from epirhythm.output.csv_tables import table_chunks
from epirhythm.output.files import METHODS, methods_text, table_files
from epirhythm.output.folder import Delivery, check_folder
from epirhythm.output.ownership import PAGE, unshared_name
from epirhythm.output.schedule import analyses_of
from epirhythm.output.sections import Done
from epirhythm.output.workbook import workbook_chunks
from epirhythm.output.written import Report, as_python, report_of
from epirhythm.reading.files.sources import Source, held
from epirhythm.reading.side_tables.population import People

if TYPE_CHECKING:
    from epirhythm.output.reports import Reports


def _of_panels(function: Any, panels: Panels, given: dict[str, Any]) -> "Reports":
    from epirhythm.output.reports import write_reports

    return write_reports(function, panels, given)


@one_or_many(_of_panels, REPORT)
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
    thresholds: Source | float | None = None,
    driver: str | Iterable[str] | None = None,
    drivers: Source | None = None,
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

    Given the `Panels` of `epirhythm.read_each`, it writes a page for each series in `out`/series.
    `out`/report.html is then their index, and the tables have the key columns.
    It returns `Reports`.

    Args:
        panel: The counts, from `epirhythm.read`.
        out: The folder to write in. An earlier report there is replaced whole or not at all,
            but for files that you have changed, which are kept with a warning.
        cases: The line list behind the counts, for reporting delays and rates by age and sex.
        population: As in `epirhythm.incidence`.
        split, keep_collapses: As in `epirhythm.cycles`. The drivers keep a collapse too.
        max_lag: As in `epirhythm.spread`.
        method, model, onset_threshold: As in `epirhythm.seasons`.
        thresholds: As in `epirhythm.outlook`, which takes the `population` too.
        driver, drivers: As in `epirhythm.drivers`. With either, the page has that section.
        title: The page's heading.
        excel: Whether to also write all tables in `out`/tables/report.xlsx, as `to_excel` does.
    """
    options = dict(locals())
    check_panel(panel)
    # Two analyses read the population, and another process may read the thresholds.
    options |= {
        k: held(options[k]) for k in ("population", "thresholds") if hasattr(options[k], "read")
    }
    folder = Path(out).expanduser()
    check_folder(folder, "tables")
    with Delivery(folder, "report") as delivery:
        done: dict[str, Done] = {}
        with _second or SecondProcess() as second:
            for section, one in analyses_of(panel, options, second):
                done[section.name] = one
                if isinstance(one.outcome, Result):
                    for name, content in table_files(one.outcome, jobs).items():
                        delivery.add(f"tables/{name}", content)
        from epirhythm.output.page import TITLE, page_of, render

        made = report_of(panel, done)
        delivery.add("tables/quality.csv", table_chunks(made._quality))
        delivery.add(unshared_name(folder, "report", METHODS), methods_text(made.results.values()))
        if excel:
            sheets = {n: t for one in made.results.values() for n, t in one._tables().items()}
            delivery.add("tables/report.xlsx", workbook_chunks({"quality": made._quality} | sheets))
        page = render(
            page_of(panel, made._quality, done, made._answers),
            title=title or TITLE,
            command=_command or as_python(options),
            seed=seed,
            files=delivery.plan().places,
        )
        delivery.add(PAGE, page.encode())
        return replace(made, path=folder / delivery.finish().places[PAGE])
