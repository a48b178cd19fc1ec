"""The files and reading options that every command takes."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epirhythm.cli.terminal import tell_all

if TYPE_CHECKING:
    from epirhythm.core.linelist import LineList
    from epirhythm.core.panel import Panel


def _option(kind: Any, flag: str, metavar: str, help: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help)]


# Keyword of `epirhythm.read` to its flag.
_OPTIONS = {
    "regions": _option(Path, "--regions", "FILE", "Table of region attributes."),
    "only": _option(list[str], "--only", "REGION", "Keep this region; repeatable."),
    "drop": _option(list[str], "--drop", "REGION", "Leave this region out; repeatable."),
    "from_": _option(str, "--from", "WHEN", "First year, month, week or date to keep."),
    "to": _option(str, "--to", "WHEN", "Last year, month, week or date to keep."),
}


@dataclass(frozen=True)
class Inputs:
    """What the user asked to have read."""

    files: list[Path]
    options: dict[str, Any]

    def panel(self) -> "Panel":
        from epirhythm.reading.read import read

        panel = read(self.files, **self.options)
        tell_all("Note", panel.notes)
        return panel

    def line_list(self) -> "LineList":
        from epirhythm.reading.read import read_cases

        cases = read_cases(self.files, **self.options)
        tell_all("Note", cases.notes)
        return cases


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options, gathered in its first parameter, an `Inputs`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    _, *own = inspect.signature(command).parameters.values()
    files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files of cases.")]
    parameters = [
        inspect.Parameter("files", keyword, annotation=files),
        *(parameter.replace(kind=keyword) for parameter in own),
        *(inspect.Parameter(n, keyword, default=None, annotation=a) for n, a in _OPTIONS.items()),
    ]

    @functools.wraps(command)
    def run(files: list[Path], **arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        options = {name: value for name, value in given.items() if value not in (None, [])}
        command(Inputs(files, options), **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
