"""`epirhythm spread`."""

from typing import Annotated, Any

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Jobs, MaxLag, Out, Scheduler, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@app.command("spread")
@reads_files
def spread_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    max_lag: MaxLag = None,
    estimator: Annotated[str, _option("NAME", "polynomial, piecewise or kernel.")] = "polynomial",
    degree: Annotated[int, _option("N", "Degree of the polynomial.")] = 3,
    threshold: Annotated[float, _option("H", "A pair is strong above this h.")] = 0.55,
    cycle: Annotated[
        float | None,
        _option("YEARS", "Fixed cycle that the tests allow for; 0 for none. [default: found]"),
    ] = None,
    surrogates: Annotated[
        int | None, _option("N", "Random copies for the p-values; 0 for none. [default: by size]")
    ] = None,
    resamples: Annotated[
        int | None, _option("N", "Resamples for the intervals; 0 for none. [default: by size]")
    ] = None,
    window: Annotated[
        int | None, _option("YEARS", "Sliding windows; 0 for none. [default: half the record]")
    ] = None,
    source: Annotated[str | None, _option("REGION", "Show this place and its followers.")] = None,
    target: Annotated[str | None, _option("REGION", "With --source: show this pair.")] = None,
    seed: Seed = SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Which places lead: who is early season after season, and whose surprises come first."""
    from epirhythm.analyses.spread.analysis import spread

    result = spread(
        inputs.panel(),
        max_lag=max_lag,
        estimator=estimator,
        degree=degree,
        threshold=threshold,
        cycle=cycle,
        surrogates=surrogates,
        resamples=resamples,
        window=window,
        source=source,
        target=target,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    deliver(result, out, excel)
