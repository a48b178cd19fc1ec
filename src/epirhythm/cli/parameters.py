"""Turning a declared command into the function that Typer wants."""

from collections.abc import Callable, Mapping
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from epirhythm.cli.inputs import Inputs
from epirhythm.core.checks import check
from epirhythm.core.commands import READING
from epirhythm.core.errors import InputError
from epirhythm.core.options import Command, Option, Switch

_FILES = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files of cases.")]


def typer_function(command: Command, run: Callable[..., None]) -> Callable[..., None]:
    """A function with a parameter for each option, which calls `run(inputs, **arguments)`.

    The arguments are the command's own options, checked. One that was left out and has no default
    is not among them.
    """
    # A command may have its own meaning for a name, as `delays` has for --as-of.
    shared = {k: option for k, option in READING.options.items() if k not in command.options}
    reading = shared if command.reads else {}

    def function(**typed: Any) -> None:
        own = _given(command.options, typed)
        arguments = {k: command.options[k].parsed(value) for k, value in own.items()}
        for keyword, value in arguments.items():
            check(command.options[keyword], value)
        if "excel" in command.options:
            _check_folder(own.get("out"), own.get("excel", False))
        options = _given(reading, typed)
        if "driver" in own and "drivers" not in own:  # The reader must not take it for the count.
            options["driver"] = own["driver"]
        run(Inputs(typed.get("files", []), options, command, own), **arguments)

    parameters = [Parameter("files", Parameter.KEYWORD_ONLY, annotation=_FILES)] * command.reads
    parameters += map(_parameter, (command.options | reading).values())
    function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _parameter(option: Option) -> Parameter:
    flags = ["/".join(option.spellings)] if isinstance(option, Switch) else option.spellings
    info = typer.Option(*flags, metavar=option.metavar or None, help=option.help)
    return Parameter(
        option.keyword,
        Parameter.KEYWORD_ONLY,
        default=option.default,
        annotation=Annotated[option.typed_as | None, info],
    )


def _given(options: Mapping[str, Option], typed: Mapping[str, Any]) -> dict[str, Any]:
    return {keyword: typed[keyword] for keyword in options if typed[keyword] not in (None, [])}


def _check_folder(folder: Path | None, excel: bool) -> None:
    """Refuse before the work a folder that could not take its results."""
    if folder is not None:
        from epirhythm.output.folder import check_folder

        check_folder(folder)
    elif excel:
        raise InputError("--excel needs a folder to write in.", "Name one with -o.")
