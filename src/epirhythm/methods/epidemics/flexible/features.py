"""What is read from one season, on every curve. NaN is a feature that a curve does not have."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.epidemics.crude import WINDOW
from epirhythm.methods.epidemics.estimates import quantile
from epirhythm.methods.epidemics.flexible.yearly import Record, Season, Wave
from epirhythm.methods.epidemics.landmarks import rises

_LASTING_WEEKS = 3
_MOST_FILLED = 0.2


@dataclass(frozen=True)
class Reading:
    """A record with what else the features depend on, by period.

    Attributes:
        reported: What each period adds to a season's size; NaN where it is missing.
        worth: What a period adds to the size for each unit of the curve.
        cases: The counts, with each suppressed one at its expected value; 0 where missing.
        calendar: What holidays multiply the curve by.
        thresholds: See `Study`.
        blur: For each curve, by how many rows the gaps between the periods' middles misplace it.
    """

    record: Record
    reported: Floats
    worth: Floats
    cases: Floats
    calendar: Floats
    thresholds: Floats | None
    blur: Floats

    def instants(self, rows: Floats) -> Floats:
        return self.record.instants(rows + self.blur)

    def nothing(self) -> Floats:
        return np.full(len(self.blur), np.nan)

    def baseline(self, season: Season, quiet: Bools) -> tuple[Floats, bool]:
        """The level of the low season, and whether counts show it well enough for a ratio.

        It is the geometric mean of the nine weeks round the low point on each side. A low point
        that belongs to a collapse is left out.
        """
        record = self.record
        sides = {
            other: record.around(row, WINDOW // 2)
            for other, row in zip(
                (season.number - 1, season.number + 1), season.troughs, strict=True
            )
            if row is not None
        }
        if not sides:
            rows = season.first + np.flatnonzero(record.near[season.first : season.last + 1])
            return record.values[rows[record.best[rows].argmin()]], False
        lowest = min(sides, key=lambda other: record.best[sides[other]].mean())
        if len(sides) == 2 and 0 <= lowest < len(quiet) and quiet[lowest]:
            del sides[lowest]
        logs = [
            np.log(record.values[rows][record.near[rows]].mean(axis=0)) for rows in sides.values()
        ]
        shown = sum(self.cases[rows].sum() for rows in sides.values()) >= 1
        return np.exp(np.mean(logs, axis=0)), bool(shown)

    def height(self, wave: Wave) -> Floats:
        """The curves at the peak, but no higher than a holiday's dip let the reports nearby be."""
        near = self.record.around(wave.top, 2)
        reported = (self.record.best[near] * self.calendar[near]).max()
        return np.asarray(
            self.record.values[wave.top] * min(reported / self.record.best[wave.top], 1)
        )

    def threshold(self, season: Season) -> float:
        if self.thresholds is None:
            return np.nan
        return float(self.thresholds[np.abs(self.record.times - season.start - 0.5).argmin()])

    def span(self, wave: Wave, level: Floats) -> tuple[Floats, Floats]:
        """When each curve first rises to its level, and when it last falls below it."""
        onset, end = self._crossings(self.record.values[wave.first : wave.last + 1], wave, level)
        return self.instants(onset), self.instants(end)

    def span_by_threshold(self, season: Season, wave: Wave) -> tuple[Floats, Floats]:
        """The middles of the first and last period at or above the threshold, holidays and all."""
        if np.isnan(threshold := self.threshold(season)):
            return self.nothing(), self.nothing()
        rows = slice(wave.first, wave.last + 1)
        values = self.record.values[rows] * self.calendar[rows, None]
        level = np.full(len(self.blur), threshold)
        onset, end = self._crossings(values, wave, level)
        return self.record.instants(np.ceil(onset)), self.record.instants(np.floor(end))

    def _crossings(self, values: Floats, wave: Wave, level: Floats) -> tuple[Floats, Floats]:
        lasting, peaks = max(self.record.rows(_LASTING_WEEKS), 1), wave.peaks - wave.first
        onset, end = np.empty((2, len(level)))
        level = np.ascontiguousarray(level)
        rises(np.ascontiguousarray(values), level, peaks, lasting, onset)
        rises(np.ascontiguousarray(values[::-1]), level, len(values) - 1 - peaks, lasting, end)
        return wave.first + onset, wave.last - end

    def size(self, season: Season, unrecorded: float) -> Floats:
        """The season's cases, with the curve's in place of missing ones, unless those are many.

        `unrecorded` is the share of a typical year's cases that would lie outside the record.
        """
        record, rows = self.record, season.own_rows(self.record)
        reported, best = self.reported[rows], record.values[rows, :1]
        filled = (best[:, 0] * self.worth[rows])[np.isnan(reported)].sum()
        total = np.nansum(reported) + filled
        if filled > _MOST_FILLED * total or unrecorded > _MOST_FILLED:
            return self.nothing()
        sums = self.worth[rows] @ np.minimum(record.values[rows], 20 * best)
        sums[0] = quantile(sums[1:], 0.5)
        return np.asarray(total * sums / sums[0])
