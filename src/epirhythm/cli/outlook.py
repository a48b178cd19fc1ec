"""`epirhythm outlook`."""

from dataclasses import replace
from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Jobs, Out, Scheduler, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


@app.command("outlook")
@reads_files
def outlook_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    as_of: Annotated[
        str | None, typer.Option(metavar="WHEN", help="Use only what was known by then.")
    ] = None,
    alarms: Annotated[
        str, typer.Option(metavar="calibrated|farrington", help="How to find unusual counts.")
    ] = "calibrated",
    alpha: Annotated[
        float, typer.Option(metavar="P", help="Share of ordinary periods that raise an alarm.")
    ] = 0.01,
    seasons: Annotated[
        int, typer.Option(metavar="N", help="Most earlier seasons behind the thresholds.")
    ] = 10,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN", help="Start of alarms and back-test. [default: 1 and 2 years back]"
        ),
    ] = None,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Where are we now? Epidemic thresholds, alarms, and the next four periods."""
    from epirhythm.analyses.outlook.analysis import outlook
    from epirhythm.reading.options import Cutoff

    if as_of is not None:
        # The reader's options now hold it, so a printed command must not have it twice.
        at = inputs.command.index("--as-of")
        inputs = replace(
            inputs,
            options=inputs.options | {"as_of": Cutoff(as_of)},
            command=inputs.command[:at] + inputs.command[at + 2 :],
        )
    panel, cases = inputs.panel_and_cases()
    if inputs.options.get("by") == "report":
        cases = None
    result = outlook(
        panel if cases is None else cases,
        as_of=as_of,
        alarms=alarms,
        alpha=alpha,
        seasons=seasons,
        since=since,
        last="complete" if inputs.options.get("last") == "complete" else None,
        step=None if cases is None else inputs.options.get("step"),
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out, excel)
