"""A possible driver of the cases, such as temperature, on a panel's periods and regions."""

from dataclasses import dataclass

from epirhythm.core.arrays import Floats
from epirhythm.core.periods import Periods


@dataclass(frozen=True)
class Driver:
    """Each value is the mean over the time that its period covers; NaN where that is unknown.

    Attributes:
        periods: Of the panel's calendar. They may begin before the panel's, for the lags.
        values: A row for each of `periods`, and a column for each of the panel's regions.
        national: Whether one series serves all regions.
        step: Of the values as they were given: day, week, month and so on.
    """

    name: str
    periods: Periods
    values: Floats
    national: bool
    step: str
