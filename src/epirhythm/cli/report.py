"""`epirhythm report` and `epirhythm demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import (
    Excel,
    Jobs,
    KeepCollapses,
    MaxLag,
    Method,
    Model,
    OnsetThreshold,
    Population,
    Scheduler,
    Seed,
    Split,
    out_option,
)
from epirhythm.cli.terminal import say, tell, tell_all
from epirhythm.core.defaults import SEED

if TYPE_CHECKING:
    from epirhythm.output.report import Report

app = typer.Typer()

Folder = Annotated[Path, out_option("Write report.html and tables/ in this folder.")]


@app.command("report")
@reads_files
def report_command(
    inputs: Inputs,
    out: Folder = Path("report"),
    excel: Excel = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    population: Population = None,
    split: Split = None,
    keep_collapses: KeepCollapses = False,
    max_lag: MaxLag = None,
    method: Method = "auto",
    model: Model = None,
    onset_threshold: OnsetThreshold = None,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Answer all four questions in one HTML page that opens with no network."""
    panel, cases = inputs.panel_and_cases()
    from epirhythm.output.overview import collapse_warnings
    from epirhythm.output.report import report

    tell_all("Warning (data)", collapse_warnings(panel))
    written = report(
        panel,
        out,
        excel=excel,
        cases=cases,
        population=population,
        split=split or None,
        keep_collapses=keep_collapses,
        max_lag=max_lag,
        method=method,
        model=model,
        onset_threshold=onset_threshold,
        title=title,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
        _command=inputs._typed(inputs.options),
    )
    _announce(written)


@app.command("demo")
def demo_command(
    out: Folder = Path("demo"),
    excel: Excel = False,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Write simulated_cases.csv and simulated_towns.csv, and run `report` on them."""
    from epirhythm.cli.demo_towns import TRUTH, demo_panel
    from epirhythm.core.workers.locks import alone_in
    from epirhythm.output.csv_tables import table_bytes
    from epirhythm.output.files import write_files
    from epirhythm.output.report import report

    panel = demo_panel(seed)
    counts, towns = "simulated_cases.csv", "simulated_towns.csv"
    label = f"# SIMULATED DATA, not real cases (epirhythm demo --seed {seed})\n".encode()
    files = {
        counts: label + table_bytes(panel.to_frame(long=True)),
        towns: label + table_bytes(panel.attribute_frame().reset_index()),
    }
    # Another demo would replace these files before they are read, or their report is written.
    with alone_in(out, out / ".demo.lock"):
        write_files(out, files)
        tell(f"Wrote {counts} and {towns} in {out}")
        written = report(
            Inputs([out / counts], {"regions": out / towns}).panel(),
            out,
            excel=excel,
            title="Simulated data: a demonstration",
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            _command=f"epirhythm demo --seed {seed}",
        )
    say(TRUTH)
    _announce(written)


def _announce(report: "Report") -> None:
    for name, result in report.results.items():
        tell_all(f"Warning ({name})", result.warnings)
    for name, reason in report.left_out.items():
        tell(f"Left out ({name}): {reason}")
    say(report.summary())
    tell(f"Open {report.path} in a browser. The tables are in {report.path.parent / 'tables'}.")
