"""One series as the search for signals takes it, and what that search may spend."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve
from epirhythm.methods.signals.clusters import Reach


@dataclass(frozen=True)
class Shortfall:
    """In the `row`, the `regions` of a feed that may be broken `reported` so little."""

    row: int
    regions: Ints
    reported: float
    expected: float


@dataclass(frozen=True, kw_only=True)
class Watched:
    """Arrays have a row for each of `periods`, and a column for each region and then the whole.

    Attributes:
        complete: How many of the periods are complete. The others are still being reported.
        counts: Cases as reported. Rates are in units of one case, or else in very small ones.
        exposure: What each count is in proportion to, about 1: its tests, or its share reported.
        sizes: Of rates and percentages, the count that makes a value of 1.
        low: By column, whether the outlook finds it unusually low or silent now.
        epidemic: Whether the disease is in the epidemic phase of its season.
    """

    labels: Labels
    panel: Panel
    periods: Periods
    complete: int
    unit: str
    counts: Floats
    exposure: Floats
    sizes: Floats | None
    low: Bools
    feed: Shortfall | None
    epidemic: bool

    @property
    def regions(self) -> int:
        return len(self.panel.regions)

    @cached_property
    def reach(self) -> Reach:
        return Reach.of(self.periods.calendar.per_year, self.complete)

    def cases_in(self, periods: Periods, regions: Sequence[str]) -> float:
        """In those regions, or in the whole if there are none."""
        rows = np.isin(self.periods.numbers, periods.numbers) & (
            periods.calendar == self.periods.calendar
        )
        columns = np.flatnonzero(np.isin(self.panel.regions, regions)) if regions else [-1]
        return float(np.nansum(self.counts[rows][:, columns]))

    def value(self, counts: Floats, rows: slice, columns: Ints) -> float:
        """Of `counts` in these cells, in the series' unit: their sum, or their mean rate."""
        own = counts[rows][:, columns]
        if self.sizes is None:
            return np.nan if np.isnan(own).all() else float(np.nansum(own))
        size = np.nansum(self.sizes[rows][:, columns][~np.isnan(own)])
        return float(np.nansum(own) / size) if size else np.nan

    def curve(self, counts: Floats, rows: slice, columns: Ints) -> Curve:
        """The `value` in each period; NaN where no region has one."""
        each = [
            self.value(counts, slice(at, at + 1), columns) for at in range(rows.start, rows.stop)
        ]
        return Curve(self.periods[rows], np.array(each))


@dataclass(frozen=True)
class Search:
    """A disease's part of a run.

    Attributes:
        allowed: The false signals that it may give, and `of_run` those that all may.
        false_signals: The most that the user allows, which a small run does not reach.
        named: Whether one case of it is a signal.
    """

    allowed: float
    of_run: float
    false_signals: float
    named: bool
    seed: int
