"""`epirhythm outbreaks`."""

from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Out
from epirhythm.cli.terminal import deliver

app = typer.Typer()

_OUTBREAK = "REGION:FROM..TO"

Replace = Annotated[
    list[str] | None,
    typer.Option(
        metavar=_OUTBREAK, help="Replace by the neighbours' mean; or 'suggested'. Repeatable."
    ),
]
Mask = Annotated[
    list[str] | None,
    typer.Option(metavar=_OUTBREAK, help="Make missing; or 'suggested'. Repeatable."),
]
Around = Annotated[int, typer.Option(metavar="N", help="Periods on each side for the mean.")]


@app.command("outbreaks")
@reads_files
def outbreaks_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
    replace: Replace = None,
    mask: Mask = None,
    around: Around = 2,
) -> None:
    """Suggest outbreaks, and write the counts without the named ones as cleaned.csv."""
    from epirhythm.analyses.outbreaks.analysis import outbreaks

    result = outbreaks(inputs.panel(), replace=replace or (), mask=mask or (), around=around)
    deliver(result, out, excel)
