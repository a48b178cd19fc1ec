"""All that a season review says, as values. Unknown numbers are NaN, and unknown times None."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Generic, TypeVar

from epirhythm.core.inhabitants import PER
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden

T = TypeVar("T")


class Caveat(IntEnum):
    """Why a season's figures need care, or why some are not given."""

    INCOMPLETE = auto()
    """So much is missing, or still to come, that it is not compared."""
    COLLAPSE = auto()
    NO_EPIDEMIC = auto()
    THIN = auto()
    """Too few cases to date it."""
    RUNNING = auto()
    GAPS = auto()
    ESTIMATED = auto()
    """Its size is no plain sum: some counts were withheld, or regions did not report."""
    CUT = auto()
    """A wave runs across one of its ends."""
    UNEVEN = auto()
    """It is much longer or shorter than a year."""
    MOVED = auto()
    """The typical window held far less of it than the best one."""
    TWO_PEAKS = auto()
    FLAT = auto()
    OPEN_START = auto()
    """The epidemic reaches back to the first of the weeks in which it was sought."""
    OPEN_END = auto()


@dataclass(frozen=True)
class Window:
    """Periods in a row, and their share of a season's cases."""

    periods: Periods
    share: Amount


@dataclass(frozen=True, kw_only=True)
class Figures:
    """One season of one series, or one calendar year of a disease that has no season.

    Attributes:
        size, height: The sum of its values, and the highest.
        lacking: The share of its cases that is likely to be missing, or still to come.
        epidemic: From the epidemic's start to its end.
        peak, second_peak: One period each.
        top: From the first to the last period that is about as high as the peak.
        best: The five months that held most cases.
        shortest: The shortest run that held three quarters of them.
        typical: The five months that the seasons before it would have suggested.
    """

    name: str
    periods: Periods
    size: Amount
    lacking: float
    caveats: tuple[Caveat, ...]
    height: Amount = float("nan")
    epidemic: Periods | None = None
    peak: Periods | None = None
    second_peak: Periods | None = None
    top: Periods | None = None
    best: Window | None = None
    shortest: Window | None = None
    typical: Window | None = None


@dataclass(frozen=True)
class Range(Generic[T]):
    """What the earlier seasons had. A time is the period of this season's year that matches."""

    median: T
    least: T
    most: T


@dataclass(frozen=True, kw_only=True)
class Usual:
    """The earlier seasons with which one is compared.

    Attributes:
        seasons: Their names, the oldest first.
        size_rank, height_rank: The place of this season among them and itself; 1 is the largest.
            There is none in a tie, or if the cases that are lacking could change it.
    """

    seasons: tuple[str, ...] = ()
    size: Range[Amount] | None = None
    height: Range[Amount] | None = None
    size_rank: int | None = None
    height_rank: int | None = None
    start: Range[Periods] | None = None
    peak: Range[Periods] | None = None
    end: Range[Periods] | None = None


@dataclass(frozen=True, kw_only=True)
class History:
    """The total, a region or an age group. The last of its `seasons` is the one under review.

    Attributes:
        people: Its population, or NaN.
        tried: By earlier season, its best five months as tried on this one.
        next_window: The typical five months for the season after, with this one taken in.
        drift: If the season has moved for good: a peak typical of the first three seasons, and one
            typical of the last three.
    """

    name: str
    seasons: tuple[Figures, ...]
    usual: Usual
    people: float = float("nan")
    tried: Mapping[str, Window] = field(default_factory=dict)
    next_window: Periods | None = None
    drift: tuple[Periods, Periods] | None = None

    @property
    def this(self) -> Figures:
        return self.seasons[-1]

    @property
    def shift(self) -> int | None:
        """By how many periods the peak came later than the earlier seasons' median."""
        peak, usual = self.this.peak, self.usual.peak
        return peak.first - usual.median.first if peak and usual else None


@dataclass(frozen=True, kw_only=True)
class Review:
    """One disease.

    Attributes:
        labels: Its series. `name` is how people call it, and is empty if there is only one.
        unit: cases, rate or percent.
        seasonal: If it is not, its seasons are calendar years and have only a size.
        regular: Whether the record, too, finds that its cases follow the time of year.
        regions: Each is cut at its own low points, so their sizes add up to the total's only
            nearly. There are none if the data has only one.
        ages: They are cut where the total is.
        began_late: Whether the years before its first case are left out.
        curves: The total in each of its seasons, by name. Days are joined into weeks.
        places: A panel without counts, for the regions' boundaries and coordinates.
    """

    labels: Labels
    name: str
    unit: str
    seasonal: bool
    regular: bool
    total: History
    regions: tuple[History, ...]
    ages: tuple[History, ...]
    began_late: bool
    curves: Mapping[str, Curve]
    places: Panel | None


@dataclass(frozen=True, kw_only=True)
class Reviews:
    """One run. The fields mean what those of a weekly bulletin's `Findings` do."""

    columns: Labels
    diseases: tuple[Review, ...]
    left_out: Mapping[Labels, str]
    hide_below: int | None
    source: str
    unprotected: tuple[str, ...] = ()


def per_head(history: History) -> Amount:
    """The season's cases per 100,000 people, or NaN."""
    if not history.people > 0:
        return float("nan")
    return (
        Hidden() if isinstance(size := history.this.size, Hidden) else PER * size / history.people
    )


def against_usual(history: History) -> Amount:
    """The season's size over the earlier seasons' median; NaN if they cannot be compared."""
    size, usual = history.this.size, history.usual.size
    if usual is None or Caveat.INCOMPLETE in history.this.caveats:
        return float("nan")
    if isinstance(size, Hidden) or isinstance(usual.median, Hidden):
        return Hidden()
    return size / usual.median if usual.median > 0 else float("nan")
