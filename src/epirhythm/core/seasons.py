"""The seasons of a series, as values. `record` decides them, and methods take them as given."""

from dataclasses import dataclass

from epirhythm.core.arrays import Floats


@dataclass(frozen=True)
class Season:
    """The rows of a panel from one low point up to the next.

    Attributes:
        name: As tables give it: 2015, or 2015/16.
        start: When it would begin in a typical year, in decimal years.
        first, stop: Its first row, and the next season's.
        epidemic: Whether it had one; None if too little was observed to say.
        peak_seen: Whether it had an epidemic whose rise and fall were both observed.
        running: Whether the record ends before the season does.
        rising: Whether it is running and has no peak yet.
        valley: The row that parts its two peaks, if the series has two a year.
    """

    name: str
    start: float
    first: int
    stop: int
    epidemic: bool | None
    peak_seen: bool
    running: bool = False
    rising: bool = False
    valley: int | None = None

    @property
    def rows(self) -> slice:
        return slice(self.first, self.stop)


@dataclass(frozen=True)
class Seasons:
    """The typical year of one series, and each of its seasons. Places are shares of a year.

    Attributes:
        each: The seasons in order, a year apart. Together they hold every row once.
        seasonal: Whether cases clearly follow the time of year.
        start: Where seasons begin, from 1 January.
        peak: The typical year's highest point, from the start.
        valley: What parts two peaks a year, from the start; None if there is one.
        shares: Each of the 52 weeks' share of a typical year's cases, from the start.
    """

    each: tuple[Season, ...]
    seasonal: bool
    start: float
    peak: float
    valley: float | None
    shares: Floats
