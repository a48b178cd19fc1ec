"""Flags: the reasons why a row of results must be read with care.

A flag is a value. Code asks for its `kind`, and each analysis turns it into words last, from a
table in its own `flags.py`.

    class Reason(Enum):
        THIN = auto()

    flags = (Flag.of(Reason.THIN, cases=12),)
    has(flags, Reason.THIN)  # True
    worded(flags, {Reason.THIN: "too few cases: {cases}"})  # "too few cases: 12"

A table with at most one flag a row keeps the bare kinds in its `flag` column: see `first_flags`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.core.arrays import STRINGS

Wording = Mapping[Any, str | Callable[..., str]]
"""For each kind of flag, a template or a function that takes its facts by name."""


@dataclass(frozen=True)
class Flag:
    """One reason for care, with the facts that its wording quotes."""

    kind: Enum
    facts: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, kind: Enum, **facts: Any) -> "Flag":
        return cls(kind, tuple(facts.items()))

    def __getitem__(self, name: str) -> Any:
        return dict(self.facts)[name]

    def worded(self, wording: Wording) -> str:
        words = wording[self.kind]
        return (words.format if isinstance(words, str) else words)(**dict(self.facts))


Flags = tuple[Flag, ...]


def flags_where(rules: Mapping[Any, object]) -> Flags:
    """The flags whose condition holds. A key is a `Flag`, or the kind of one without facts."""
    return tuple(
        flag if isinstance(flag, Flag) else Flag(flag) for flag, holds in rules.items() if holds
    )


def has(flags: Iterable[Flag], *kinds: Enum) -> bool:
    """Whether any of the flags is of one of these kinds."""
    return any(flag.kind in kinds for flag in flags)


def worded(flags: Iterable[Flag], wording: Wording) -> str:
    """The text of a table's `flag` column, which is empty if nothing is wrong."""
    return "; ".join(flag.worded(wording) for flag in flags)


def first_flags(rules: Mapping[Any, Any], otherwise: Enum | None = None) -> NDArray[np.object_]:
    """For each row, the first kind that applies. `rules` has the rows where each kind holds."""
    return np.ravel(np.select(list(rules.values()), list(rules), np.array(otherwise)))


def with_worded_flags(table: pd.DataFrame, wording: Mapping[Any, str]) -> pd.DataFrame:
    """The table with words for the kinds in any `flag` column. Its other columns are not copied."""
    if "flag" not in table:
        return table
    table, words = table.copy(deep=False), table["flag"].map(wording)
    categorical = isinstance(words.dtype, pd.CategoricalDtype)
    table["flag"] = words if categorical else words.astype(STRINGS).fillna("")
    return table
