"""The steps of time in which a disease is reviewed, and their places in the year."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.calendars import DayCalendar
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.weeks import week_number
from epirhythm.methods.outlook.phase import Timeline

_MONTHS = 5  # of a window


@dataclass(frozen=True)
class Clock:
    """The steps in which all series of a disease are reviewed: its periods, or weeks of days.

    Attributes:
        periods: Those of the data.
        steps: One for each value of `time`.
        collapsed: By period, whether it lies in a collapse.
        sums_days: Whether a step is shown as the sum of seven days' cases.
    """

    periods: Periods
    steps: Periods
    time: Timeline
    collapsed: Bools
    sums_days: bool = False
    _spans: dict[tuple[int, int], Periods] = field(default_factory=dict)

    @cached_property
    def a_year(self) -> int:
        return round(self.steps.calendar.per_year)

    @cached_property
    def window(self) -> int:
        return round(self.a_year * _MONTHS / 12)

    @cached_property
    def middles(self) -> Floats:
        """Like `slots`, of the steps and of a year more on each side."""
        return self.span(-self.a_year, len(self.steps) + 2 * self.a_year).middles

    @cached_property
    def slots(self) -> Ints:
        """The place in the year, from 0. A 53rd week counts as the 52nd."""
        places = self.middles % 1 * self.a_year
        if self.steps.calendar.step == "week":
            places = week_number(self.steps.calendar, self.middles) - 0.5
        return np.minimum(places.astype(np.int64), self.a_year - 1)

    @cached_property
    def _steps_of_slots(self) -> list[list[int]]:
        return [
            (np.flatnonzero(self.slots == at) - self.a_year).tolist() for at in range(self.a_year)
        ]

    def steps_in(self, slot: int, first: int, stop: int) -> list[int]:
        """Those from `first` up to `stop` that have this place in the year."""
        return [step for step in self._steps_of_slots[slot] if first <= step < stop]

    def span(self, first: int, size: int = 1) -> Periods:
        """Steps, which may lie outside the data. All regions share them, which saves memory."""
        if (found := self._spans.get((first, size))) is None:
            found = Periods(self.steps.calendar, self.steps.first + first, size)
            self._spans[first, size] = found
        return found

    def step_at(self, year: float) -> int:
        return int(np.abs(self.middles - year).argmin()) - self.a_year


def clock_of(periods: Periods, time: Timeline, collapsed: Bools, counts: bool) -> Clock:
    """`time` has each of the periods, or every seventh of their days."""
    if len(time.rows) == len(periods):
        return Clock(periods, periods, time, collapsed)
    weeks = DayCalendar(7, int(time.starts[0].astype(np.int64)))
    steps = Periods(weeks, int(weeks.numbers(time.starts[0])), len(time.rows))
    return Clock(periods, steps, time, collapsed, counts)
