"""What an option and a command are. `core/commands.py` declares ours with these classes.

Nothing here may import NumPy or pandas, because `--help` is built from it.
"""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any


@dataclass(frozen=True)
class Value:
    """The kind of an option's value. This one is unchecked; its subclasses have limits.

    Attributes:
        metavar: What stands for the value in `--help`.
        typed_as: The type that the command line converts it to.
    """

    metavar: str
    typed_as: Any = str

    def parsed(self, typed: Any) -> Any:
        """The function's argument for what the command line was given."""
        return typed

    def allows(self, value: object) -> bool:
        return True

    def wanted(self) -> str:
        """What to ask for when a value is not allowed."""
        raise NotImplementedError


@dataclass(frozen=True)
class Switch(Value):
    """True if the flag is given. A `deniable` one also has --no-FLAG, and is otherwise None."""

    metavar: str = ""
    typed_as: Any = bool
    deniable: bool = False


@dataclass(frozen=True)
class Choice(Value):
    """One of a few words."""

    words: tuple[str, ...] = ()

    @classmethod
    def of(cls, *words: str, metavar: str = "") -> "Choice":
        return cls(metavar or "|".join(words), words=words)

    def allows(self, value: object) -> bool:
        return value in self.words

    def wanted(self) -> str:
        return f"Choose one of {', '.join(self.words)}."


@dataclass(frozen=True, kw_only=True)
class Whole(Value):
    """A whole number from `least` to `most`."""

    metavar: str = "N"
    typed_as: Any = int
    least: int
    most: float = math.inf

    def allows(self, value: object) -> bool:
        return isinstance(value, Integral) and self.least <= int(value) <= self.most

    def wanted(self) -> str:
        limit = f"to {self.most:,}" if self.most < math.inf else "up"
        return f"Give a whole number from {self.least:,} {limit}."


@dataclass(frozen=True, kw_only=True)
class Number(Value):
    """A finite number. It may equal `least` and `most`, but not `above` or `below`."""

    typed_as: Any = float
    least: float = 0
    most: float = math.inf
    above: float = -math.inf
    below: float = math.inf

    def allows(self, value: object) -> bool:
        number = float(value) if isinstance(value, Real) else math.nan
        return self.above < number < self.below and self.least <= number <= self.most

    def wanted(self) -> str:
        if self.below < math.inf:
            return f"Give a number between {max(self.above, self.least):g} and {self.below:g}."
        start = f"above {self.above:g}"
        if self.above < self.least:
            start = f"of at least {self.least:g}"
        end = f" and at most {self.most:g}" if self.most < math.inf else ""
        return f"Give a number {start}{end}."


@dataclass(frozen=True, kw_only=True)
class NumberOrTable(Number):
    """A number, or a table of them, which its reader checks."""

    typed_as: Any = str

    def parsed(self, typed: Any) -> Any:
        try:
            return float(typed)
        except ValueError:
            return typed

    def allows(self, value: object) -> bool:
        return not isinstance(value, Real) or super().allows(value)


@dataclass(frozen=True)
class Option:
    """A keyword of a function, and the flag of its command.

    Attributes:
        default: None if leaving the option out means "none" or "decide from the data".
        repeatable: Whether the flag may be given several times, for a list of values.
        short: A one-letter flag for the same option.
        also: Values that are allowed beyond its kind, such as 0 for "none".
        cause, remedy: The refusal of a value; by default the remedy is what the kind wants.
    """

    keyword: str
    kind: Value
    help: str
    default: Any = None
    _: KW_ONLY
    repeatable: bool = False
    short: str = ""
    also: tuple[object, ...] = ()
    cause: str = "{flag} is {value!r}."
    remedy: str = ""

    @property
    def flag(self) -> str:
        return flag(self.keyword)

    @property
    def spellings(self) -> tuple[str, ...]:
        """Every flag that names the option, the usual one first."""
        deniable = isinstance(self.kind, Switch) and self.kind.deniable
        denial = f"--no-{self.flag[2:]}" if deniable else ""
        return tuple(filter(None, [self.short, self.flag, denial]))

    def allows(self, value: object) -> bool:
        if value is None and self.default is None:
            return True
        return self.kind.allows(value) or any(value == extra for extra in self.also)


class Command:
    """A command and the function of the same name, with their options in the order of `--help`.

    A command that `reads` takes files and the reading options too.
    """

    def __init__(self, name: str, help: str, *options: Option, reads: bool = True) -> None:
        self.name = name
        self.help = help
        self.options = {option.keyword: option for option in options}
        self.defaults = {option.keyword: option.default for option in options}
        self.reads = reads


def flag(keyword: str) -> str:
    """The flag of a keyword: "--max-lag" for max_lag, "--from" for from_."""
    return "--" + keyword.rstrip("_").replace("_", "-")
