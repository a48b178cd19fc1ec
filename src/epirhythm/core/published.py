"""Numbers as a bulletin may publish them: known, unknown (NaN), or hidden to protect people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods


@dataclass(frozen=True)
class Hidden:
    """A number that is not shown: a count `below` this, or else one that would give such away."""

    below: int | None = None


Amount = float | Hidden


@dataclass(frozen=True)
class Curve:
    """A value for each period. Those that are `hidden` are NaN, as are those that are unknown.

    `below` has the bound of each hidden count that is small, and 0 elsewhere. A hidden value
    without a bound may be of any size.
    """

    periods: Periods
    values: Floats
    hidden: Bools | None = None
    below: Ints | None = None

    @classmethod
    def of(cls, periods: Periods, amounts: Sequence[Amount]) -> "Curve":
        hidden = np.array([isinstance(one, Hidden) for one in amounts], dtype=bool)
        values = np.array([np.nan if isinstance(one, Hidden) else one for one in amounts], float)
        below = np.array([(one.below or 0) if isinstance(one, Hidden) else 0 for one in amounts])
        return cls(periods, values, hidden, below) if hidden.any() else cls(periods, values)

    @property
    def amounts(self) -> list[Amount]:
        """What may be said of each period."""
        amounts: list[Amount] = self.values.tolist()
        for at in () if self.hidden is None else np.flatnonzero(self.hidden):
            amounts[at] = Hidden(None if self.below is None else int(self.below[at]) or None)
        return amounts
