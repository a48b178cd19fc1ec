"""`epirhythm cycles`."""

from pathlib import Path
from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import (
    Excel,
    InfectiousDays,
    Jobs,
    KeepCollapses,
    LatentDays,
    Out,
    Scheduler,
    Seed,
    Split,
    Transform,
)
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


@app.command("cycles")
@reads_files
def cycles_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    split: Split = None,
    transform: Transform = "log",
    trend: Annotated[
        str, typer.Option(metavar="quadratic|linear|difference", help="How to remove the trend.")
    ] = "quadratic",
    season: Annotated[
        str, typer.Option(metavar="harmonics|difference", help="How to remove the season.")
    ] = "harmonics",
    test: Annotated[
        str, typer.Option(metavar="red-noise|fisher", help="What decides if there is a cycle.")
    ] = "red-noise",
    band: Annotated[
        tuple[float, float],
        typer.Option(metavar="YEARS YEARS", help="Shortest and longest period to look for."),
    ] = (1.4, 8.0),
    truncation: Annotated[
        list[float] | None,
        typer.Option(metavar="YEARS", help="Truncation point of the spectra; repeatable."),
    ] = None,
    ages: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Cases by age group, to predict the period."),
    ] = None,
    latent_days: LatentDays = 8,
    infectious_days: InfectiousDays = 6,
    moran: Annotated[
        list[str] | None,
        typer.Option(metavar="COL", help="Test this region attribute for clustering; repeatable."),
    ] = None,
    detail: Annotated[
        int, typer.Option(metavar="N", help="Give pairs and spectra for the N largest regions.")
    ] = 400,
    keep_collapses: KeepCollapses = False,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """How often do epidemics return?"""
    from epirhythm.analyses.cycles.analysis import cycles

    result = cycles(
        inputs.panel(),
        split=split,
        transform=transform,
        trend=trend,
        season=season,
        test=test,
        band=band,
        truncation=truncation or (),
        ages=ages,
        latent_days=latent_days,
        infectious_days=infectious_days,
        moran=moran or (),
        detail=detail,
        keep_collapses=keep_collapses,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out, excel)
