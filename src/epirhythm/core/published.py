"""Numbers as a bulletin may publish them: known, unknown (NaN), or hidden to protect people."""

from dataclasses import dataclass

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods


@dataclass(frozen=True)
class Hidden:
    """A number that is not shown: a count `below` this, or else one that would give such away."""

    below: int | None = None


Amount = float | Hidden


@dataclass(frozen=True)
class Curve:
    """A value for each period. Those that are `hidden` are NaN, as are those that are unknown."""

    periods: Periods
    values: Floats
    hidden: Bools | None = None
