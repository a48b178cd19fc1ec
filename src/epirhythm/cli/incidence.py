"""`epirhythm incidence`."""

from typing import Annotated

import typer

from epirhythm.cli.inputs import Inputs, reads_files
from epirhythm.cli.options import Excel, Out, Population
from epirhythm.cli.terminal import deliver
from epirhythm.core.errors import InputError

app = typer.Typer()

Standard = Annotated[
    str,
    typer.Option(metavar="own|who|european|FILE", help="Age structure to standardise rates to."),
]
AgeGroups = Annotated[
    str | None, typer.Option(metavar="0,5,15,65", help="First age of each group. [default: finest]")
]


@app.command("incidence")
@reads_files
def incidence_command(
    inputs: Inputs,
    out: Out = None,
    excel: Excel = False,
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
    deliver(result, out, excel)


def _ages(text: str) -> list[int]:
    try:
        return [int(age) for age in text.split(",")]
    except ValueError:
        raise InputError(
            f"--age-groups cannot be '{text}'.", "Give the first age of each group: 0,5,15,65."
        ) from None
