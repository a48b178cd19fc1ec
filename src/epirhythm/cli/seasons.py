"""`epirhythm seasons`."""

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Jobs, Out, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()


@app.command("seasons")
@reads_files
def command(inputs: Inputs, out: Out = None, seed: Seed = SEED, jobs: Jobs = None) -> None:
    """When is the season? Peak, height and onset in each region and year."""
    from epirhythm.seasons.analysis import seasons

    deliver(seasons(inputs.panel(), seed=seed, jobs=jobs, progress=True), out)
