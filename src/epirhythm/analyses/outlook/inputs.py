"""The series to judge: each region and the total, up to the latest complete period."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.case_dates import COMPLETE
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.linelist import LineList, whole_name
from epirhythm.core.panel import Panel, check_panel, count_bounds
from epirhythm.core.periods import Periods, When, last_day
from epirhythm.core.text import plural
from epirhythm.methods.outlook.scores import MEDIAN, MOST
from epirhythm.reading.counts.last_period import unfinished
from epirhythm.record.boundaries import BoundaryChange, within_latest_boundaries
from epirhythm.record.nowcast import NEVER_ZERO, Nowcast, Past, closing_zeros
from epirhythm.record.record import record_of
from epirhythm.record.snapshot import nowcast, snapshot
from epirhythm.record.total import LEAST_OF_CURRENT, current_total, periods_behind

HORIZONS = 4
FEWEST_PERIODS = 12
UNIT_WORDS = {"cases": "numbers of cases", "rate": "rates", "percent": "percentages"}
SPREADS_IN_RANGE = 3.92
"""The standard deviations between the `low` and `high` of a corrected value."""
_LEAST_REPORTED = 0.25
_FEWEST_TESTS = 0.2  # of the usual number; with fewer, a share is far noisier than its history


@dataclass(frozen=True)
class Observations:
    """The values that the outlook judges.

    Arrays have a row a period and a column for each of `names`. The total, if any, is last.

    Attributes:
        values: In the user's `unit`: cases, a rate, or percent of the denominator. They are
            within the latest boundaries, and reports that caught up are moved back.
        cases: The counts behind the values.
        low, high: Where a value is a suppressed or corrected count, its range.
        waiting: How many later periods were left out as incomplete.
        silenced: The regions whose closing zeros were taken for missing reports.
        undertested: The regions whose last share was of too few tests, and so is missing here.
        in_total: The regions that the total adds up.
        absorbed: The series that seem to have become part of others. They have no values.
        closed: By period and series, the days of the week on which nothing is reported.
        catching_up: The series whose latest count held the cases of a gap too.
        caught_up: Those, and the series whose count before the latest did.
        changes: The regions that seem to have been merged, split or renamed.
        corrected: Whether recent counts were corrected for reporting delays. `values` are then
            the medians of the final counts, and `cases` are as reported.
        past: If versions gave that correction: what each of them said, in the unit of `values`
            and with their columns. Age 0 of the last version is the last row of `values`.
        unwatched: How many periods were cut from the start, as zeros before a late first case.
    """

    panel: Panel
    periods: Periods
    names: tuple[str, ...]
    unit: str
    values: Floats
    cases: Floats
    low: Floats
    high: Floats
    waiting: int
    silenced: Bools
    undertested: Bools
    in_total: Bools
    absorbed: Bools
    closed: Bools
    catching_up: Bools
    caught_up: Bools
    changes: tuple[BoundaryChange, ...]
    corrected: bool = False
    past: Past | None = None
    unwatched: int = 0

    @property
    def by_onset(self) -> bool:
        """Whether a line list was corrected. Its total is then no sum of the regions."""
        return self.corrected and self.past is None

    @property
    def whole(self) -> bool:
        return self.unit == "cases"

    @property
    def regions(self) -> int:
        return len(self.panel.regions)

    @property
    def has_total(self) -> bool:
        return len(self.names) > self.regions

    @cached_property
    def case_worth(self) -> Floats:
        """By series, the value of one case; 0 in shares, and in rates that do not show it."""
        if self.unit == "rate":
            return record_of(self.panel).case_worth
        return np.full(len(self.names), float(self.whole))

    def counts_in(self, units: Floats, values: Floats) -> Floats:
        """`values` in these `units`. Rates that show their cases become whole numbers."""
        return np.where(
            (self.case_worth > 0) & (not self.whole), np.rint(values / units), values / units
        )

    @cached_property
    def lags(self) -> Ints:
        """How many periods each series' last value lies behind the latest."""
        return periods_behind(self.values)

    @property
    def ahead(self) -> Periods:
        """The periods to forecast."""
        return Periods(self.periods.calendar, self.periods.first + len(self.periods), HORIZONS)


def observe(
    data: Panel | LineList,
    as_of: When | None,
    step: str | None,
    trust_last: bool,
    seed: int,
    scant: bool = False,
) -> Observations:
    """What was known by `as_of`. With `trust_last`, the last values are taken as they are.

    With `scant`, counts are accepted that are too few or too coarse to be assessed.
    """
    if isinstance(data, LineList):
        if {"onset", "report"} <= set(data._extents):
            return _from_cases(data, as_of, step, seed)
        panel = data.to_panel(step=step)
    else:
        check_panel(data)
        panel = data
        if step not in (None, panel.step):
            raise InputError(
                f"The counts are by the {panel.calendar.unit}.", "Give --step to `read` instead."
            )
    if as_of is not None:
        day = last_day(as_of, panel.calendar)
        if panel.versions:
            panel = panel.as_of(str(max(day, np.datetime64(panel.versions[0]))))
        if not (ended := int((panel.periods.ends <= day).sum())):
            raise InputError(
                f"No {panel.calendar.unit} had ended by {day}.",
                f"Choose --as-of within {panel.periods}.",
            )
        if ended < len(panel.periods):
            panel = panel.select(to=str(panel.periods.ends[ended - 1]))
            # The reader judged the end of the file. This is the end that it would have seen.
            late = 0 if trust_last else unfinished(panel.counts, panel.periods, open_ended=False)
            panel = replace(panel, partial=panel.partial | (np.arange(ended)[::-1, None] < late))
    if unwatched := record_of(panel).late_start:
        panel = panel.select(from_=str(panel.periods.starts[unwatched]))
    late_reports = None if trust_last else record_of(panel).nowcast
    low, high = count_bounds(panel) if late_reports is None else _usable(panel, late_reports)
    found = _observations(panel, (low + high) / 2, low, high, trust_last, None, late_reports, scant)
    return replace(found, unwatched=unwatched)


def _usable(panel: Panel, nowcast: Nowcast) -> tuple[Floats, Floats]:
    """The bounds of the counts, where the versions decide which of the last periods must wait."""
    size, partial = len(panel.periods), panel.partial.copy()
    low_looking = np.arange(size)[::-1] < unfinished(panel.counts, panel.periods, open_ended=True)
    ended = panel.periods.ends <= np.datetime64(panel.versions[-1])
    learnt = np.isin(np.arange(size), nowcast.rows[~np.isnan(nowcast.shares)])
    partial[low_looking & ended & learnt & partial.all(axis=1)] = False
    partial |= np.isin(np.arange(size), nowcast.rows[nowcast.shares < _LEAST_REPORTED])[:, None]
    return count_bounds(replace(panel, partial=partial, _versions=None))


def _with_nowcast(observed: Observations, nowcast: Nowcast, scale: Floats) -> Observations:
    """With the last values replaced by their nowcasts. `scale` turns counts into values."""
    size, series = observed.values.shape
    skipped = nowcast.newest - (size - 1)
    if not 0 <= skipped < len(nowcast.shares):
        return observed
    stood, medians, spreads = (one[:, skipped : skipped + size, :series] for one in nowcast.past)
    rows = size - 1 - np.arange(len(stood))[::-1, None] - np.arange(stood.shape[1])
    # The total may be scaled up or lack some regions, so it changes in proportion to their sum.
    weights = np.ones(observed.cases.shape)
    panel = observed.panel  # So does a region whose boundaries changed.
    own = np.fmax(panel.counts, (panel.suppressed_low + panel.suppressed_high) / 2)[:size]
    np.divide(observed.cases[:, : own.shape[1]], own, out=weights[:, : own.shape[1]], where=own > 0)
    if observed.has_total:
        summed = np.nansum(own, axis=1)
        np.divide(observed.cases[:, -1], summed, out=weights[:, -1], where=summed > 0)
    units = (weights * scale).take(rows, axis=0, mode="clip")
    quantiles = nowcast.quantiles[skipped : skipped + size, :series] * units[-1, ..., None]
    stood, medians = stood * units, medians * units
    if observed.whole:
        quantiles, stood, medians = np.rint(quantiles), np.rint(stood), np.rint(medians)
    elif observed.unit == "percent":
        quantiles, medians = np.minimum(quantiles, 100), np.minimum(medians, 100)
    values, low, high = (one.copy() for one in (observed.values, observed.low, observed.high))
    # The change is added, so that a total with suppressed parts keeps their range as well.
    for one, level in zip((values, low, high), (MEDIAN, *MOST), strict=True):
        change = np.nan_to_num(quantiles[..., level] - stood[-1])
        one[rows[-1]] = np.maximum(one[rows[-1]] + change, 0)
    past = Past(stood, medians, spreads)
    return replace(observed, values=values, low=low, high=high, corrected=True, past=past)


def _from_cases(cases: LineList, as_of: When | None, step: str | None, seed: int) -> Observations:
    """Counts by onset with the correction of `delays`; the total includes cases of no region."""
    known = snapshot(cases, as_of)
    corrected, ranges, reported = nowcast(cases, known, step, seed), [], []
    periods, excluded = corrected.periods, corrected.corrector.excluded
    for counts in (*corrected.regions, corrected.total):
        bounds = counts.bounds
        if counts.back_calculated is None:
            bounds = np.where(counts.share >= COMPLETE, counts.reported, bounds)
        usable = (counts.share >= _LEAST_REPORTED) & (periods.ends <= known.as_of)
        ranges.append(np.where(usable & ~excluded, bounds, np.nan))
        reported.append(counts.reported)
    low, middle, high = np.stack(ranges, axis=2)
    size = len(cases.regions)
    panel = cases._panel(np.array(reported[:size], dtype=np.float64).T, periods, excluded=excluded)
    found = _observations(
        panel, middle[:, :size], low[:, :size], high[:, :size], True, middle[:, -1]
    )
    rows, changes = slice(len(found.periods)), found.changes
    low, middle, high, counted = (
        within_latest_boundaries(one, changes, whole=True)
        for one in (low, middle, high, np.array(reported, dtype=np.float64).T)
    )
    return replace(
        found,
        names=(*cases.regions, whole_name(cases.regions)) if corrected.regions else cases.regions,
        values=middle[rows],
        cases=counted[rows],
        low=low[rows],
        high=high[rows],
        in_total=~found.absorbed[:size],
        absorbed=np.r_[found.absorbed[:size], [False] * bool(corrected.regions)].astype(bool),
        closed=np.zeros(middle[rows].shape, dtype=bool),
        catching_up=np.zeros(middle.shape[1], dtype=bool),
        caught_up=np.zeros(middle.shape[1], dtype=bool),
        corrected=True,
    )


def _observations(
    panel: Panel,
    counts: Floats,
    low: Floats,
    high: Floats,
    trust_last: bool,
    deciding: Floats | None = None,
    late_reports: Nowcast | None = None,
    scant: bool = False,
) -> Observations:
    """Cut the counts at the last complete period, of `deciding` if given, and add their total."""
    unit = panel.calendar.unit
    if panel.calendar.per_year < 12 and not scant:
        raise UnsuitableDataError(
            f"An outlook needs days, weeks or months, and the data is by the {unit}.",
            "Give finer data.",
        )
    record, tested = record_of(panel), panel.denominator
    changes, closed = record.boundary_changes, record.closed
    if changes:
        counts, low, high = (
            within_latest_boundaries(x, changes, not panel.rates) for x in (counts, low, high)
        )
        tested = None if tested is None else within_latest_boundaries(tested, changes, True)
    silent = np.zeros(counts.shape, dtype=bool)
    if not (trust_last or panel.rates):
        silent = closing_zeros(counts, closed)
    counts = np.where(silent, np.nan, counts)
    size = _latest_complete(counts if deciding is None else deciding[:, None]) + 1
    seen = int((~np.isnan(counts[:size])).any(axis=1).sum())
    if seen < (1 if scant else FEWEST_PERIODS):
        raise UnsuitableDataError(
            f"An outlook needs {FEWEST_PERIODS} complete {unit}s, and {seen or 'none'} of the "
            f"{plural(len(counts), unit)} {'is' if seen < 2 else 'are'} known to be complete.",
            "Give a longer record.",
        )
    counts, low, high = (np.where(np.isnan(counts), np.nan, x)[:size] for x in (counts, low, high))
    year = round(panel.calendar.per_year)
    total = current_total(counts, year)
    names, closed = panel.regions, closed[:size]
    tested = None if tested is None else np.where(np.isnan(counts), np.nan, tested[:size])
    if len(names) > 1 and not panel.rates:
        names = (*names, whole_name(names))
        closed = np.c_[closed, closed[:, total.members].all(axis=1) & total.members.any()]

        def with_total(values: Floats) -> Floats:
            if tested is not None:
                return np.column_stack([values, total.reported(values, LEAST_OF_CURRENT)])
            sums = total.scaled_up(values, LEAST_OF_CURRENT)
            return np.column_stack([values, np.where(total.covered < 1, np.rint(sums), sums)])

        counts, low, high = map(with_total, (counts, low, high))
        tested = None if tested is None else with_total(tested)
    scale, few = np.ones(counts.shape), np.zeros(counts.shape, dtype=bool)
    if tested is not None:
        usual = pd.DataFrame(tested).rolling(year, min_periods=1).median().to_numpy()
        few = (tested < _FEWEST_TESTS * usual) & (counts < NEVER_ZERO)
        scale = 100 / np.where((tested > 0) & ~few, tested, np.nan)
    observed = Observations(
        panel,
        panel.periods[:size],
        names,
        "rate" if panel.rates else "cases" if tested is None else "percent",
        counts * scale,
        counts,
        low * scale,
        high * scale,
        int((~np.isnan(panel.counts[size:])).any(axis=1).sum()),
        np.asarray(silent.any(axis=0)),
        few[-1],
        total.members,
        np.isin(np.arange(len(names)), [at for change in changes for at in change.ended]),
        closed,
        np.zeros(len(names), dtype=bool),
        np.zeros(len(names), dtype=bool),
        changes,
    )
    return observed if late_reports is None else _with_nowcast(observed, late_reports, scale)


def _latest_complete(counts: Floats) -> int:
    """The last row in which at least half as many regions are in as usual; -1 if none."""
    reporting = (~np.isnan(counts)).sum(axis=1)
    rows = np.flatnonzero(reporting)
    usual = pd.Series(reporting[rows]).rolling(13, min_periods=1).median().to_numpy()
    return int(rows[reporting[rows] >= usual / 2].max(initial=-1))
