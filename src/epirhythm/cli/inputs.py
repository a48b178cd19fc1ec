"""Reading a command's files, and asking or suggesting a command when they are ambiguous."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from epirhythm.cli.terminal import tell, tell_notes
from epirhythm.core.commands import READ, READING
from epirhythm.core.errors import InputError, with_flags
from epirhythm.core.options import Command, Option, flag
from epirhythm.core.shell import command_line

if TYPE_CHECKING:
    from epirhythm.core.linelist import LineList
    from epirhythm.core.panel import Panel
    from epirhythm.reading.options import Answer, ChoiceError

T = TypeVar("T")


@dataclass(frozen=True)
class Inputs:
    """What the user typed: files, reading `options`, and the command with its `own` options."""

    files: list[Path]
    options: dict[str, Any]
    command: Command = READ
    own: dict[str, Any] = field(default_factory=dict)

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
        if unused := [k for k in options if k not in inspect.signature(read_cases).parameters]:
            raise InputError(f"{flag(unused[0])} does not apply to this command.", "Leave it out.")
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
                    tell(f"To repeat these choices:\n  {self.typed(**chosen)}")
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
        return InputError(f"{with_flags(error)}\n{lead}:\n  {self.typed(**options)}")

    def typed(self, **chosen: Any) -> str:
        """The command as one would type it, with any reading options that were `chosen` since."""
        parts = ["epirhythm", self.command.name, *map(str, self.files)]
        for keyword, value in self.own.items():
            if keyword not in self.options and value != self.command.defaults[keyword]:
                parts += _arguments(self.command.options[keyword], value)
        for keyword, value in (self.options | chosen).items():
            parts += _arguments(READING.options[keyword], value)
        return command_line(parts)


def _arguments(option: Option, value: Any) -> list[str]:
    """The words that give an option this value."""
    usual = option.spellings[0]
    if isinstance(value, bool):
        return [usual] if value else list(option.spellings[1:])
    if isinstance(value, list):
        return [argument for one in value for argument in (usual, str(one))]
    return [usual, *map(str, value if isinstance(value, tuple) else [value])]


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
