"""`epirhythm delays`."""

from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Out, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED

app = typer.Typer()

AsOf = Annotated[
    str | None,
    typer.Option(metavar="WHEN", help="Day the list was drawn. [default: its last report]"),
]
DropMiscoded = Annotated[
    bool, typer.Option("--drop-miscoded", help="Leave out delays under a day or over a year.")
]


@app.command("delays")
@reads_files
def delays_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    as_of: AsOf = None,
    drop_miscoded: DropMiscoded = False,
    seed: Seed = SEED,
) -> None:
    """How late are reports? Delays, and recent counts corrected for them."""
    from epirhythm.analyses.delays.analysis import delays

    step = inputs.options.get("step")
    result = delays(
        inputs.line_list(), as_of=as_of, step=step, drop_miscoded=drop_miscoded, seed=seed
    )
    deliver(result, out, excel)
