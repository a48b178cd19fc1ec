"""Options that the analyses share."""

from pathlib import Path
from typing import Annotated

import typer

from epirhythm.core.errors import InputError


def _writable(context: typer.Context, folder: Path | None) -> Path | None:
    if folder is not None:
        from epirhythm.output.files import check_folder

        check_folder(folder)
    elif context.params.get("excel"):  # The options that were given are parsed first.
        raise InputError("--excel needs a folder to write in.", "Name one with -o.")
    return folder


def out_option(help: str) -> object:
    return typer.Option("-o", "--out", metavar="DIR", callback=_writable, help=help)


Out = Annotated[Path | None, out_option("Write tables and charts in this folder.")]
Excel = Annotated[bool, typer.Option("--excel", help="Also write all tables in one workbook.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on the Dask cluster that has this scheduler."),
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. [default: all]")]
Transform = Annotated[str, typer.Option(metavar="log|sqrt", help="How to even out the variance.")]
LatentDays = Annotated[float, typer.Option(metavar="DAYS", help="Mean latent time.")]
InfectiousDays = Annotated[float, typer.Option(metavar="DAYS", help="Mean infectious time.")]

# Options of one analysis that `report` passes on.
Split = Annotated[
    list[str] | None,
    typer.Option(metavar="DATE", help="Begin a new era here, for cycles; repeatable."),
]
KeepCollapses = Annotated[
    bool,
    typer.Option("--keep-collapses", help="For cycles, do not set aside a collapse like 2020-22."),
]
MaxLag = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Longest lag to search for spread, in periods. [default: from the data]"
    ),
]
Method = Annotated[
    str, typer.Option(metavar="nuts|laplace|auto", help="How to fit the paper's seasonal curve.")
]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="flexible|standard|paper",
        help="A seasonal curve that follows the counts, or the paper's bump. [default: flexible]",
    ),
]
OnsetThreshold = Annotated[
    str | None,
    typer.Option(
        metavar="X|FILE", help="A season begins at this level; or a table by region and season."
    ),
]
Population = Annotated[
    Path | None,
    typer.Option(metavar="FILE|N", help="Population by region, sex and age, or in all."),
]
