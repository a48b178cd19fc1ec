"""`epirhythm seasons`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Jobs, Method, Model, OnsetThreshold, Out, Scheduler, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _switch(flags: str, help: str) -> Any:
    return typer.Option(flags, help=help, show_default=False)


@app.command("seasons")
@reads_files
def command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    method: Method = "auto",
    model: Model = None,
    likelihood: Annotated[
        str | None, _option("negative-binomial|poisson", "How counts vary. [default: the model's]")
    ] = None,
    skew: Annotated[
        bool | None, _switch("--skew/--no-skew", "Let rise and fall differ in speed.")
    ] = None,
    widen: Annotated[
        bool | None, _switch("--widen/--no-widen", "Widen intervals for autocorrelation.")
    ] = None,
    season_start: Annotated[
        int | None, _option("WEEK", "Week in which seasons begin. [default: the trough]")
    ] = None,
    onset_rule: Annotated[
        str | None,
        _option(
            "double|half-height", "Twice the baseline, or half way to the peak. [default: by shape]"
        ),
    ] = None,
    onset_threshold: OnsetThreshold = None,
    calendar_effect: Annotated[
        list[str] | None, _option("WHEN", "new-year, easter, W51/W01 or 12-24/01-01; repeatable.")
    ] = None,
    contagion: Annotated[
        bool, _switch("--contagion", "Add spread from the previous period's cases.")
    ] = False,
    covariate: Annotated[
        list[Path] | None, _option("FILE", "Values over time that act on the mean; repeatable.")
    ] = None,
    covariate_lag: Annotated[int, _option("N", "Periods until covariates act.")] = 0,
    offset: Annotated[
        str | None, _option("COL|FILE", "Population: a region attribute, or a table over time.")
    ] = None,
    joint: Annotated[bool, _switch("--joint", "Let regions borrow from their neighbours.")] = False,
    neighbours: Annotated[
        Path | None, _option("FILE", "Pairs of neighbours, for a joint fit.")
    ] = None,
    region_covariate: Annotated[
        list[str] | None, _option("COL", "Attribute that acts on the season, jointly; repeatable.")
    ] = None,
    correlate: Annotated[
        list[str] | None, _option("COL", "Attribute to correlate with. [default: latitude]")
    ] = None,
    compare: Annotated[bool, _switch("--compare", "Compare variants by leave-one-out.")] = False,
    draws: Annotated[int, _option("N", "Draws in each chain.")] = 1000,
    posterior: Annotated[
        Path | None, _option("FILE", "Save the posterior here, and resume from it.")
    ] = None,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """When is the season? Peak, height and onset in each region and year."""
    from epirhythm.analyses.seasons.analysis import seasons

    result = seasons(
        inputs.panel(),
        method=method,
        model=model,
        likelihood=likelihood,
        skew=skew,
        widen=widen,
        season_start=season_start,
        onset_rule=onset_rule,
        onset_threshold=onset_threshold,
        calendar_effect=calendar_effect or (),
        contagion=contagion,
        covariate=covariate or (),
        covariate_lag=covariate_lag,
        offset=offset,
        joint=joint,
        neighbours=neighbours,
        region_covariate=region_covariate or (),
        correlate=correlate or None,
        compare=compare,
        draws=draws,
        posterior=posterior,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out, excel)
