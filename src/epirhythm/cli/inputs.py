"""The files and reading options that every command takes."""

import functools
import inspect
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from epirhythm.cli.terminal import tell, tell_notes
from epirhythm.core.errors import InputError, with_flags

if TYPE_CHECKING:
    from epirhythm.core.linelist import LineList
    from epirhythm.core.panel import Panel
    from epirhythm.reading.options import Answer, ChoiceError

T = TypeVar("T")

# Keyword of `epirhythm.read`, its type, its value's name in the help, and the help.
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "regions": (Path, "FILE", "Table of region attributes."),
    "map": (Path, "GEOJSON", "Boundaries of the regions."),
    "only": (list[str], "REGION", "Keep this region; repeatable."),
    "drop": (list[str], "REGION", "Leave this region out; repeatable."),
    "from_": (str, "WHEN", "First year, month, week or date to keep."),
    "to": (str, "WHEN", "Last year, month, week or date to keep."),
    "exclude": (list[str], "FROM/TO", "Treat these periods as not observed; repeatable."),
    "time": (list[str], "COL", "The time column; twice for year, then week or month."),
    "region": (str, "COL", "The column of regions."),
    "count": (str, "COL", "The column of counts; in a line list, of the cases in each row."),
    "denominator": (str, "COL", "The column of tests or visits, of which the count is a part."),
    "suppressed": (str, "RANGE", "The range of the counts that a mark like * hides, such as 1-4."),
    "where": (list[str], "COL=VALUE", "Keep matching rows; repeatable."),
    "sum_over": (list[str], "COL", "Add up strata such as age or sex; repeatable."),
    "sheet": (str, "NAME", "Which sheet of a workbook, or file of a zip."),
    "encoding": (str, "NAME", "Text encoding, such as cp1252."),
    "weeks": (str, "iso|mmwr|own", "Week system."),
    "absent": (str, "zero|missing", "What an absent row or an empty cell means."),
    "step": (str, "STEP", "Sum to week, fortnight, four-week, month, quarter or year."),
    "parent": (str, "COL", "Sum to the regions in this column of --regions."),
    "partial_sums": (bool, "", "Let a sum with a missing part be the sum of the rest."),
    "layout": (str, "long|wide|cases", "One count column, one a region, or one row a case."),
    "date_order": (str, "dmy|mdy|ymd", "Order in dates like 03/04/2020."),
    "decimal": (str, "MARK", "Decimal mark: a point or a comma."),
    "year": (int, "YEAR", "First year, if the file gives none or only two digits."),
    "cumulative": (bool, "", "Whether the values are running totals."),
    "rates": (bool, "", "Whether the values are rates."),
    "keep_totals": (bool, "", "Keep regions that are sums of others."),
    "last": (str, "complete|partial", "Whether the last period is complete."),
    "negative": (str, "subtract|missing", "What to do with negative counts."),
    "repeats": (str, "sum|last", "What to do with rows for the same region and period."),
    "as_of": (str, "WHEN", "Which version of a table that holds several. [default: latest]"),
    "by": (str, "onset|report", "Line list: the date to count by."),
    "onset": (str, "COL", "Line list: the column of onset dates."),
    "report": (str, "COL", "Line list: the column of report dates."),
    "sex": (str, "COL", "Line list: the column of sex."),
    "age": (str, "COL", "Line list: the column of age."),
}
_DENIABLE = ("cumulative", "rates")


def _flag(keyword: str) -> str:
    return "--" + keyword.rstrip("_").replace("_", "-")


def _annotation(keyword: str) -> Any:
    kind, metavar, help = _OPTIONS[keyword]
    flag = _flag(keyword)
    flags = f"{flag}/--no-{flag[2:]}" if keyword in _DENIABLE else flag
    option = typer.Option(flags, metavar=metavar or None, help=help, show_default=False)
    return Annotated[kind | None, option]


def _arguments(flag: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    if isinstance(value, list):
        return [argument for one in value for argument in (flag, str(one))]
    return [flag, *map(str, value if isinstance(value, tuple) else [value])]


@dataclass(frozen=True)
class Inputs:
    """What the user asked to have read. `command` is the rest of what they typed."""

    files: list[Path]
    options: dict[str, Any]
    command: tuple[str, ...] = ("read",)

    def panel(self) -> "Panel":
        return self.panel_and_cases()[0]

    def panel_and_cases(self) -> "tuple[Panel, LineList | None]":
        """The counts, and the line list behind them if there is one."""
        from epirhythm.reading.read import read_both

        panel, cases = self._read(read_both, self.options)
        tell_notes(panel.notes)
        return panel, cases

    def line_list(self) -> "LineList":
        """The cases. The command itself must use --step."""
        from epirhythm.reading.read import read_cases, read_line_list

        options = {k: v for k, v in self.options.items() if k != "step"}
        for keyword in options.keys() - inspect.signature(read_cases).parameters.keys():
            raise InputError(f"{_flag(keyword)} does not apply to this command.", "Leave it out.")
        cases = self._read(read_line_list, options)
        tell_notes(cases.notes)
        return cases

    def _read(self, reader: Callable[..., T], options: Mapping[str, Any]) -> T:
        """If the input is ambiguous, let a person pick, or add a command to the error."""
        from epirhythm.reading.options import ChoiceError
        from epirhythm.reading.questions import with_answer

        chosen = dict(options)
        while True:
            try:
                found = reader(self.files, **chosen)
            except ChoiceError as error:
                answer = _picked(error) if _on_terminal() else None
                if answer is None:
                    raise self._with_command(error, chosen) from None
                chosen = with_answer(chosen, answer.options)
            else:
                if chosen != options:
                    tell(f"To repeat these choices:\n  {self._typed(self.options | chosen)}")
                return found

    def _with_command(self, error: "ChoiceError", options: Mapping[str, Any]) -> InputError:
        from epirhythm.reading.questions import with_answer

        if not error.example:
            return error
        choices = error.certain()
        for choice in choices:
            options = with_answer(options, choice.example)
        blank = any(choice.blank for choice in choices)
        lead = "Only you can tell what belongs between < and >" if blank else "For example"
        typed = self._typed(self.options | dict(options))
        return InputError(f"{with_flags(error)}\n{lead}:\n  {typed}")

    def _typed(self, options: Mapping[str, Any]) -> str:
        parts = ["epirhythm", self.command[0], *map(str, self.files), *self.command[1:]]
        parts += [part for k, value in options.items() for part in _arguments(_flag(k), value)]
        return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)


def _on_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _picked(error: "ChoiceError") -> "Answer | None":
    """The answer whose number is typed; None if the person gives up."""
    tell(error.cause)
    numbered = {str(number): answer for number, answer in enumerate(error.answers, 1)}
    for number, answer in numbered.items():
        tell(f"{number:>4}  {answer.label}{f': {answer.glimpse}' * bool(answer.glimpse)}")
    while True:
        tell("Type a number, or nothing to stop:")
        typed = sys.stdin.readline().strip()
        if not typed or typed in numbered:
            return numbered.get(typed)


def _command(context: typer.Context, arguments: Mapping[str, Any]) -> tuple[str, ...]:
    """The command's name and those of its own options that were given."""
    parts = [context.info_name or "read"]
    for parameter in context.command.params:
        value = arguments.get(parameter.name or "")
        if value is not None and value != parameter.default:
            denied = value is False and parameter.secondary_opts
            parts += parameter.secondary_opts if denied else _arguments(parameter.opts[0], value)
    return tuple(parts)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options, gathered in its first parameter, an `Inputs`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    _, *own = inspect.signature(command).parameters.values()
    files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files of cases.")]
    # A command may have its own meaning for a name, as `delays` has for --as-of.
    shared = [name for name in _OPTIONS if all(name != parameter.name for parameter in own)]
    parameters = [
        inspect.Parameter("context", keyword, annotation=typer.Context),
        inspect.Parameter("files", keyword, annotation=files),
        *(parameter.replace(kind=keyword) for parameter in own),
        *(inspect.Parameter(n, keyword, default=None, annotation=_annotation(n)) for n in shared),
    ]

    @functools.wraps(command)
    def run(context: typer.Context, files: list[Path], **arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in shared}
        options = {name: value for name, value in given.items() if value not in (None, [])}
        command(Inputs(files, options, _command(context, arguments)), **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
