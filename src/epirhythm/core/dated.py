"""A line list as arrays of dates, as it stood on one day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Dates, Ints
from epirhythm.core.calendars import DAILY, DAY, Calendar, calendar_named
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.linelist import ONE_REGION, LineList
from epirhythm.core.periods import Periods, When
from epirhythm.core.reporting import LONGEST_DELAY, floored


@dataclass(frozen=True)
class Dated:
    """Each case's dates (NaT when unknown) and region (a position; -1 when unknown).

    `reports` are as coarse as the onsets; `received` keeps their day where the list has it.
    """

    onsets: Dates
    reports: Dates
    regions: Ints
    received: Dates

    def __getitem__(self, kept: Bools | Ints) -> "Dated":
        return Dated(self.onsets[kept], self.reports[kept], self.regions[kept], self.received[kept])

    def __len__(self) -> int:
        return len(self.onsets)

    @property
    def delays(self) -> Ints:
        """In days; negative when either date is unknown."""
        return np.where(self.paired, (self.reports - self.onsets).astype(np.int64), -1)

    @property
    def paired(self) -> Bools:
        return np.asarray(~np.isnat(self.onsets) & ~np.isnat(self.reports))

    @property
    def sound(self) -> Bools:
        """The cases whose delay can be trusted to tell of others'."""
        return (self.delays >= 0) & (self.delays <= LONGEST_DELAY)

    def by_region(self, size: int) -> list["Dated"]:
        """The cases of each of `size` regions, and last those with no region."""
        groups = self.regions % (size + 1)
        order = np.argsort(groups, kind="stable")
        edges = np.searchsorted(groups[order], np.arange(1, size + 1))
        return [self[rows] for rows in np.split(order, edges)]


@dataclass(frozen=True)
class Snapshot:
    """The cases known on the day `as_of`, with dates as precise as the calendar `recorded`.

    `as_of` is the last day of a period of `clock`.
    """

    cases: Dated
    as_of: np.datetime64
    recorded: Calendar
    clock: Calendar
    excluded: dict[str, int]


def whole_name(regions: tuple[str, ...]) -> str:
    """What tables call all the regions together."""
    name = ONE_REGION
    while name in regions:
        name += " (total)"
    return name


def days_of(when: When, line_list: LineList, recorded: Calendar) -> tuple[np.datetime64, ...]:
    """The first and last day of the whole recorded periods that `when` names."""
    if recorded == DAILY and "W" in str(when).upper():
        recorded = calendar_named("week", line_list.weeks)
    first, last = Periods(recorded, 0, 1).rows(when)
    start, after = recorded.starts([first, last + 1])
    return start, after - DAY


def snapshot(line_list: LineList, as_of: When | None, drop_miscoded: bool) -> Snapshot:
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
    day = days_of(as_of, line_list, clock)[1]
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


def counting_calendar(known: Snapshot, line_list: LineList, step: str | None) -> Calendar:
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
