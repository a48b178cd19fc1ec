"""The `epirhythm` command."""

import io
import sys
from typing import Annotated

import typer

from epirhythm.cli import (
    cycles,
    delays,
    incidence,
    outbreaks,
    read,
    report,
    seasons,
    seir,
    spread,
    waves,
)
from epirhythm.cli.terminal import tell
from epirhythm.core.defaults import VERSION
from epirhythm.core.errors import EpirhythmError, with_flags

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (report, read, seasons, cycles, waves, seir, spread, incidence, delays, outbreaks):
    app.add_typer(module.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epirhythm {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Seasons, cycles and spread from infectious-disease notifications.

    Start with `epirhythm demo`, then `epirhythm report FILE -o DIR`.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="epirhythm")
    except EpirhythmError as error:
        tell(f"Error: {with_flags(error)}")
        sys.exit(2)
