"""A line list as it stood on one day, and its counts corrected for the reports still to come."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools
from epirhythm.core.calendars import DAILY, DAY, Calendar, calendar_named
from epirhythm.core.case_dates import floored
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.linelist import Extent, LineList
from epirhythm.core.periods import Periods, When
from epirhythm.methods.reporting.correction import Corrected, Corrector
from epirhythm.methods.reporting.dated import Dated


@dataclass(frozen=True)
class Snapshot:
    """The cases that had been reported by the day `as_of`.

    Attributes:
        recorded: The calendar in which both dates are known: that of the coarser.
        clock: The calendar in which reports arrive. `as_of` ends one of its periods.
        excluded: The number of rows left out, by reason.
    """

    cases: Dated
    as_of: np.datetime64
    recorded: Calendar
    clock: Calendar
    excluded: dict[str, int]


@dataclass(frozen=True)
class Nowcast:
    """Corrected counts by period of onset.

    Attributes:
        total: Of all the cases, those of no known region included.
        regions: Of each region of the list. Empty if its one region holds every case.
    """

    periods: Periods
    corrector: Corrector
    total: Corrected
    regions: tuple[Corrected, ...]


def nowcast(line_list: LineList, known: Snapshot, step: str | None, seed: int) -> Nowcast:
    """Count a snapshot's cases by onset, and add those that lack an onset date or a report."""
    cases = known.cases
    if not cases.sound.any():
        raise UnsuitableDataError("No case was reported after its onset.", "Check the dates.")
    periods = _onset_periods(line_list, known, _counting_calendar(known, line_list, step))
    parts = cases.by_region(len(line_list.regions))
    if len(parts[0]) == len(cases) and len(line_list.regions) == 1:
        parts = []
    corrector = Corrector(cases, parts, periods, known.as_of, partial(_unwatched, line_list))
    rng = np.random.default_rng(seed)
    total, *regions = (corrector.correct(part, rng) for part in [cases, *parts[:-1]])
    return Nowcast(periods, corrector, total, tuple(regions))


def snapshot(line_list: LineList, as_of: When | None, drop_miscoded: bool = False) -> Snapshot:
    """Cut a list back to what was known by `as_of`, which by default is its last report."""
    extents = line_list._extents
    for by in ("onset", "report"):
        if by not in extents:
            raise UnsuitableDataError(
                f"Delays need two dates, and no case has a date of {by}.",
                f"If the file has them, name the column with --{by}.",
            )
    recorded = min((extents[by].resolution for by in ("onset", "report")), key=lambda c: c.per_year)
    if recorded.step == "year":
        raise UnsuitableDataError("The dates give only the year.", "Delays need finer dates.")
    regions = pd.Index(line_list.regions).get_indexer(pd.Index(line_list._regions()))
    onsets, reports = (floored(line_list._dates(by), recorded) for by in ("onset", "report"))
    # Onsets by the month do not make a list drawn on the 3rd hold all that month's reports.
    clock = DAILY if extents["report"].resolution == DAILY else recorded
    cases = Dated(
        onsets, reports, regions.astype(np.int64), floored(line_list._dates("report"), clock)
    )
    if as_of is None:
        drawn = extents.get("drawn", extents["report"])
        as_of = str(drawn.resolution.starts(drawn.resolution.numbers(drawn.last)))
    day = line_list._days(as_of, clock)[1]
    if not (cases.received <= day).any():
        raise InputError(f"No case had been reported by {as_of}.", "Choose a later --as-of.")

    excluded = dict(line_list.excluded)

    def leave_out(reason: str, out: Bools) -> Dated:
        excluded[reason] = excluded.get(reason, 0) + int(out.sum())
        return cases[~out]

    cases = leave_out("neither date is known", np.isnat(onsets) & np.isnat(reports))
    if drop_miscoded:
        # With dates by the week, a delay of 0 is up to six days and is no sign of a mistake.
        odd = ~cases.sound | ((cases.delays == 0) & (recorded == DAILY))
        cases = leave_out("miscoded: a delay under a day or over a year", cases.paired & odd)
    cases = leave_out(f"dated after {day}", (cases.received > day) | (cases.onsets > day))
    return Snapshot(cases, day, recorded, clock, {why: n for why, n in excluded.items() if n})


def _counting_calendar(known: Snapshot, line_list: LineList, step: str | None) -> Calendar:
    """The calendar of the corrected counts."""
    recorded = known.recorded
    calendar = calendar_named(step or "week", line_list.weeks)
    if recorded == DAILY:
        if calendar.per_year < 12:
            raise InputError(f"A {step} is too long a step for delays.", "Choose up to a month.")
        return calendar
    if step not in (None, recorded.step):
        raise InputError(f"The dates are given by the {recorded.unit}.", "Leave --step out.")
    return recorded


def _onset_periods(line_list: LineList, known: Snapshot, calendar: Calendar) -> Periods:
    """From the first onset, known or likely, to the day the list was drawn."""
    cases = known.cases
    usual = int(np.quantile(cases.delays[cases.sound], 0.99))
    first = np.where(np.isnat(cases.onsets), cases.reports - usual * DAY, cases.onsets).min()
    return line_list._periods(calendar, Extent(first, known.as_of, DAILY))


def _unwatched(line_list: LineList, periods: Periods) -> Bools:
    """The periods that lack cases because those were excluded."""
    excluded, thinned = line_list._unwatched(periods, "onset")
    return excluded | thinned
