"""`epirhythm waves`."""

from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Jobs, Out, Scheduler, Seed, Transform
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


@app.command("waves")
@reads_files
def waves_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    reference: Annotated[
        str | None,
        typer.Option(metavar="REGION", help="Compare the others with it. [default: the largest]"),
    ] = None,
    band: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="YEARS YEARS",
            help="Periods in which to measure leads. [default: around the reference's cycle]",
        ),
    ] = None,
    transform: Transform = "log",
    level: Annotated[
        float, typer.Option(metavar="P", help="Confidence level of local power and coherence.")
    ] = 0.95,
    surrogates: Annotated[
        int, typer.Option(metavar="N", help="Red-noise series to test coherence against.")
    ] = 499,
    detail: Annotated[
        int, typer.Option(metavar="N", help="Write whole wavelet tables for the N largest regions.")
    ] = 10,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """How do rhythms change over time, and do they travel?"""
    from epirhythm.analyses.waves.analysis import waves

    result = waves(
        inputs.panel(),
        reference=reference,
        band=band,
        transform=transform,
        level=level,
        surrogates=surrogates,
        detail=detail,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out, excel)
