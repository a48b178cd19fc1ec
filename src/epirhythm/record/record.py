"""`Record`: the facts about one panel that every analysis and the page share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.closed_days import closed_days
from epirhythm.core.panel import Panel, count_bounds
from epirhythm.core.seasons import Seasons
from epirhythm.methods.holidays import Holidays, learn_holidays
from epirhythm.methods.spectral.series import worth_of_a_case
from epirhythm.record.boundaries import (
    BoundaryChange,
    existing,
    find_boundary_changes,
    within_latest_boundaries,
)
from epirhythm.record.case_worth import find_case_worth
from epirhythm.record.catching_up import CatchUp, find_catch_ups
from epirhythm.record.collapses import Collapse, find_collapses
from epirhythm.record.copies import find_originals
from epirhythm.record.dips import find_dip
from epirhythm.record.late_start import find_late_start
from epirhythm.record.level_changes import LevelChange, find_level_changes
from epirhythm.record.nowcast import Nowcast, Revision, find_nowcast, find_revision
from epirhythm.record.recurrence import Recurrence, find_recurrence
from epirhythm.record.seasons import find_seasons
from epirhythm.record.total import Total, find_total

_LEAST_COVERED = 0.25
"""The share of the total that must have reported for it to show the season."""
_PERIODS_AHEAD = 8
"""Holidays are known this far past the record, which must cover the forecasts of `outlook`."""
_CASES_BEHIND_A_RATE = 1000
"""A rate does not show its counting noise, so it is given that of so many cases a period."""


def record_of(panel: Panel) -> "Record":
    """The panel's record. A panel never changes, so it keeps the one that was made for it."""
    record: Record = panel.__dict__.setdefault("_record", Record(panel))
    return record


@dataclass(frozen=True, eq=False)
class Record:
    """What is true of one panel. Each fact is decided when it is first asked for, and kept.

    No fact needs a fitted model or random numbers. For the facts as they stood on an earlier day,
    take the record of the panel up to that day.
    """

    panel: Panel

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Sent to another process with its panel, it stays that panel's record.
        self.__dict__.update(state)
        self.panel.__dict__["_record"] = self

    @cached_property
    def total(self) -> Total:
        """The sum of the regions that ever report. Of rates it is their mean, by population."""
        panel = self.panel
        known = count_bounds(panel)[0]
        weights = np.asarray(np.isfinite(known).any(axis=0), dtype=np.float64)
        if panel.rates and weights.any():
            given = panel.attribute_frame().get("population", pd.Series([np.nan]))
            people = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
            weights *= people if (people > 0).all() else 1
            weights /= weights.sum()
        if panel.rates or not np.isnan(known).any():
            return find_total(known, weights)
        return find_total(known, weights, exists=existing(known.shape, self.boundary_changes))

    @cached_property
    def boundary_changes(self) -> tuple[BoundaryChange, ...]:
        """The regions that seem to have been merged, split or renamed, the earliest first."""
        panel = self.panel
        if len(panel.regions) == 1:
            return ()
        numbers = {region: at for at, region in enumerate(panel.regions)}
        around = [[numbers[n] for n in panel.neighbours.get(one, ())] for one in panel.regions]
        return find_boundary_changes(self._cases(), panel.step == "day", around, not panel.rates)

    @cached_property
    def late_start(self) -> int:
        """The row of the first case if years of zeros come before it and none since; else 0."""
        panel = self.panel
        return find_late_start(np.fmax(panel.counts, panel.suppressed_low), panel.calendar.per_year)

    @cached_property
    def closed(self) -> Bools:
        """By period and region, the days of the week on which the place does not report."""
        return closed_days(self._cases(), self.panel.periods)

    @cached_property
    def catch_ups(self) -> tuple[CatchUp, ...]:
        """The gaps in a region's reports whose cases came with a later period's."""
        panel = self.panel
        if panel.denominator is not None:  # Late tests come with their cases.
            return ()
        counts = within_latest_boundaries(self._cases(), self.boundary_changes, whole=False)
        unwatched = panel.partial | panel.excluded[:, None] | (np.isnan(counts) & panel.rates)
        return find_catch_ups(counts, unwatched, self.closed, self.holidays, panel.step == "day")

    def _cases(self) -> Floats:
        """The complete counts, or rates in units of about one case."""
        panel = self.panel
        counts = panel.levels if panel.denominator is None else np.mean(count_bounds(panel), axis=0)
        if panel.rates:
            return np.asarray(counts / [worth_of_a_case(column) for column in counts.T])
        return np.asarray(counts)

    @cached_property
    def total_levels(self) -> Floats:
        """The total as `Panel.levels` has a region, scaled up for regions that did not report."""
        panel, total = self.panel, self.total
        if panel.denominator is None or len(panel.regions) == 1:
            return total.scaled_up(panel.levels, _LEAST_COVERED)
        counts = np.mean(count_bounds(panel), axis=0)
        counts, tests = np.where(
            np.isnan(counts + panel.denominator), np.nan, [counts, panel.denominator]
        )
        tests = total.reported(tests, _LEAST_COVERED)
        tests = np.where(tests > 0, tests, np.nan)
        usual = pd.Series(tests).median() * panel.periods.lengths
        return np.asarray(total.reported(counts, 0) / tests * usual)

    @property
    def seasons(self) -> tuple[Seasons, ...]:
        """The seasons of each region."""
        return self._all_seasons[:-1]

    @property
    def total_seasons(self) -> Seasons:
        return self._all_seasons[-1]

    def seasons_from(self, week: int | None) -> tuple[Seasons, ...]:
        """Those of each region and then of the total, if the user has them all begin in `week`."""
        periods, levels = self.panel.periods, np.c_[self.panel.levels, self.total_levels]
        one_case = np.ones(levels.shape[1])
        if self.panel.rates:  # Only a series that reaches zero shows how small a case is.
            smallest = np.fmin.reduce(np.where(levels > 0, levels, np.nan))
            one_case = np.nan_to_num(smallest) * (levels == 0).any(axis=0)
        return find_seasons(levels / periods.lengths[:, None], periods, one_case, week)

    @cached_property
    def _all_seasons(self) -> tuple[Seasons, ...]:
        return self.seasons_from(None)

    @cached_property
    def case_worth(self) -> Floats:
        """By region, the value of one case: 1 in counts; in rates their step, or 0 if unknown."""
        panel = self.panel
        if not panel.rates:
            return np.ones(len(panel.regions))
        return np.array([find_case_worth(one, panel.calendar.per_year) for one in panel.complete.T])

    @cached_property
    def recurrence(self) -> Recurrence:
        """The usual time between epidemics, and the epidemics."""
        panel, seasons, lengths = self.panel, self.total_seasons, self.panel.periods.lengths
        seasonal = seasons.seasonal or np.mean([one.seasonal for one in self.seasons]) > 0.5
        series = panel.levels.T[np.unique(self.originals)] / lengths
        total = self.total_levels / lengths
        return find_recurrence(series, total, panel.calendar.per_year, seasons, bool(seasonal))

    @cached_property
    def originals(self) -> Ints:
        """For each region, the number of the one whose series it copies, or else its own."""
        return find_originals(self.panel.levels.T)

    @cached_property
    def collapses(self) -> tuple[Collapse, ...]:
        """The times in which most regions fell far below their usual level, earliest first."""
        panel = self.panel
        middles, per_year = panel.periods.middles, panel.calendar.per_year
        return tuple(find_collapses(panel.levels, middles, per_year, self._logs()))

    @cached_property
    def collapsed(self) -> Bools:
        """For each period, whether it lies in one of the `collapses`."""
        inside = np.zeros(len(self.panel.periods), dtype=bool)
        for collapse in self.collapses:
            inside[collapse.first : collapse.last + 1] = True
        return inside

    @cached_property
    def passed_collapses(self) -> Bools:
        """The periods that teach nothing of what is usual. A collapse that lasts may be usual."""
        passed = self.collapsed.copy()
        for collapse in self.collapses:
            passed[collapse.first : collapse.last + 1] = collapse.ended
        return passed

    @cached_property
    def own_collapses(self) -> dict[str, slice]:
        """By region, the rows of a further collapse of its own. It may still be under way."""
        logs = self._logs_outside_collapses()
        dips = (find_dip(column, self.panel.calendar.per_year) for column in logs.T)
        return {region: dip for region, dip in zip(self.panel.regions, dips, strict=True) if dip}

    def level_changes(self, rows: slice = slice(None)) -> dict[str, LevelChange]:
        """By region, a lasting change of level within those rows. A collapse is none."""
        logs = self._logs_outside_collapses()
        for column, region in zip(logs.T, self.panel.regions, strict=True):
            column[self.own_collapses.get(region, slice(0))] = np.nan
        changes = find_level_changes(logs[rows], self.panel.periods[rows])
        return {region: one for region, one in zip(self.panel.regions, changes, strict=True) if one}

    @cached_property
    def holidays(self) -> Holidays:
        """The dips and rebounds of the total that recur on the same dates."""
        total = self.total_levels
        if self.panel.rates and (total > 0).any():
            total = total / np.nanmean(total) * _CASES_BEHIND_A_RATE
        return learn_holidays(total, self.panel.periods, _PERIODS_AHEAD)

    @cached_property
    def nowcast(self) -> Nowcast | None:
        """The final counts of the last periods, if the panel's versions can tell."""
        return find_nowcast(self.panel, self.holidays, self.closed) if self.panel.versions else None

    @cached_property
    def revision(self) -> Revision | None:
        """What the latest version changed in the one before it."""
        return find_revision(self.panel)

    def _logs_outside_collapses(self) -> Floats:
        return np.where(self.collapsed[:, None], np.nan, self._logs())

    def _logs(self) -> Floats:
        """The logs of the levels plus one case."""
        levels = self.panel.levels
        case = [worth_of_a_case(column) for column in levels.T] if self.panel.rates else 1
        return np.log(levels + case)
