"""The record cut into years, which are the units of resampling and of sliding windows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirhythm.core.arrays import Bools, Floats, Ints

FEWEST_YEARS = 5
"""With fewer, the years say too little about their own scatter to be resampled."""


@dataclass(frozen=True)
class Years:
    """Year i runs from period `edges[i]` up to `edges[i + 1]`."""

    edges: Ints

    @classmethod
    def from_starts(cls, starts: Ints, per_year: float, excluded: Bools) -> "Years":
        """Cut at the periods where seasons start, so that each epidemic stays whole.

        Less than half a year, at either end or beside `excluded` periods, joins its neighbour.
        """
        before, edges = np.r_[0, np.cumsum(~excluded)], [0]
        for start in starts:
            if before[start] - before[edges[-1]] > per_year / 2 <= before[-1] - before[start]:
                edges.append(int(start))
        return cls(np.array([*edges, len(excluded)]))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def stacked(self, values: NDArray[Any], lag: int = 0) -> NDArray[Any]:
        """The last axis, `lag` periods later, as year by period. Zeros fill what is not there."""
        periods = self.edges[-1]
        times = self.edges[:-1, None] + np.arange(np.diff(self.edges).max())
        inside = (times < self.edges[1:, None]) & (times + lag >= 0) & (times + lag < periods)
        return np.asarray(np.take(values, times + lag, axis=-1, mode="clip") * inside)

    def resampled(self, count: int, rng: np.random.Generator) -> Floats:
        """Resample by year: how often the year is drawn."""
        return rng.multinomial(len(self), np.full(len(self), 1 / len(self)), count).astype(float)

    def window_starts(self, window: int) -> Ints:
        """The first years of at most 30 evenly spaced runs of `window` years; none for 0."""
        count = min(len(self) - window + 1, 30) if window else 0
        return np.linspace(0, len(self) - window, count).round().astype(np.int64)

    def windows(self, window: int) -> Floats:
        """Window by year: 1 for the years inside."""
        offsets = np.arange(len(self)) - self.window_starts(window)[:, None]
        return ((offsets >= 0) & (offsets < window)).astype(float)
