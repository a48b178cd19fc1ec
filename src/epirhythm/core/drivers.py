"""A possible driver of the cases, such as temperature: as given, and on a panel's periods."""

from collections.abc import Mapping
from dataclasses import dataclass

from epirhythm.core.arrays import Dates, Floats
from epirhythm.core.periods import Periods


@dataclass(frozen=True, eq=False)
class Measured:
    """A variable as a table gives it.

    Attributes:
        starts, ends: The first and last day that each row of `values` covers.
        places: The names of the columns of `values`; none if its one column serves all regions.
        step: What a row covers, as a noun: day, week, month and so on.
        repeated: Whether differing rows for one time and place were averaged.
    """

    starts: Dates
    ends: Dates
    places: tuple[str, ...]
    values: Floats
    step: str
    repeated: bool = False


@dataclass(frozen=True, eq=False)
class ColumnsBeside:
    """The other columns of a table of counts, on the table's own periods and regions.

    Attributes:
        texts: The columns that hold text, each with an example.
        counted: The names of the columns of counts, unless they are the regions.
        unkept: The columns that were not kept, because the table is large.
    """

    numbers: Mapping[str, Measured]
    texts: Mapping[str, str]
    counted: tuple[str, ...] = ()
    unkept: tuple[str, ...] = ()


@dataclass(frozen=True)
class Driver:
    """Each value is the mean over the time that its period covers; NaN where that is unknown.

    Attributes:
        periods: Of the panel's calendar. They may begin before the panel's, for the lags.
        values: A row for each of `periods`, and a column for each of the panel's regions.
        national: Whether one series serves all regions.
        step: Of the values as they were given: day, week, month and so on.
        days: The usual length of that step.
        filled: How many values in short gaps were filled in.
        averaged: Whether some region is a sum, and has the mean of its parts' values.
        remarks: The reader's notes on its table.
    """

    name: str
    periods: Periods
    values: Floats
    national: bool
    step: str
    days: float = 0
    filled: int = 0
    averaged: bool = False
    remarks: tuple[str, ...] = ()
