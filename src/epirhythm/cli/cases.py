"""`epirhythm incidence`, `epirhythm delays` and `epirhythm outbreaks`."""

from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Out, Population, Seed
from epirhythm.cli.terminal import deliver
from epirhythm.core.defaults import SEED
from epirhythm.core.errors import InputError

app = typer.Typer()

_OUTBREAK = "REGION:FROM..TO"

Standard = Annotated[
    str,
    typer.Option(metavar="own|who|european|FILE", help="Age structure to standardise rates to."),
]
AgeGroups = Annotated[
    str | None, typer.Option(metavar="0,5,15,65", help="First age of each group. [default: finest]")
]
AsOf = Annotated[
    str | None,
    typer.Option(metavar="WHEN", help="Day the list was drawn. [default: its last report]"),
]
DropMiscoded = Annotated[
    bool, typer.Option("--drop-miscoded", help="Leave out delays under a day or over a year.")
]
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


@app.command("incidence")
@reads_files
def incidence_command(
    inputs: Inputs,
    out: Out = None,
    population: Population = None,
    standard: Standard = "own",
    age_groups: AgeGroups = None,
) -> None:
    """How common is it? Rates per 100,000 person-years by region, sex and age."""
    from epirhythm.analyses.incidence.analysis import incidence

    groups = None if age_groups is None else _ages(age_groups)
    panel, cases = inputs.panel_and_cases()
    result = incidence(
        panel if cases is None else cases,
        population=population,
        standard=standard,
        age_groups=groups,
        by=inputs.options.get("by"),
        absent=inputs.options.get("absent"),
    )
    deliver(result, out)


def _ages(text: str) -> list[int]:
    try:
        return [int(age) for age in text.split(",")]
    except ValueError:
        raise InputError(
            f"--age-groups cannot be '{text}'.", "Give the first age of each group: 0,5,15,65."
        ) from None


@app.command("delays")
@reads_files
def delays_command(
    inputs: Inputs,
    out: Out = None,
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
    deliver(result, out)


@app.command("outbreaks")
@reads_files
def outbreaks_command(
    inputs: Inputs,
    out: Out = None,
    replace: Replace = None,
    mask: Mask = None,
    around: Around = 2,
) -> None:
    """Suggest outbreaks, and write the counts without the named ones as cleaned.csv."""
    from epirhythm.analyses.outbreaks.analysis import outbreaks

    result = outbreaks(inputs.panel(), replace=replace or (), mask=mask or (), around=around)
    deliver(result, out)
