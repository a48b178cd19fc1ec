"""All that a weekly bulletin says, as values. Every format and table is made from these."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto

from epirhythm.analyses.signals.signal import Signal
from epirhythm.core.flags import Flags
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve
from epirhythm.methods.outlook.growth import Trend
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.methods.outlook.phase import Intensity, Phase


class Quality(Enum):
    """What can be doubtful in the data. Each is the kind of a `Flag` that has the facts named.

    `regions` are names, and `periods` are `Periods`. No fact is a number of cases.
    """

    BROKEN_FEED = auto()
    """So many `regions` are so low in `periods` that reports must be missing."""
    INCOMPLETE = auto()
    """The whole fell so sharply in the last `periods` that reports may be missing."""
    LEFT_OUT = auto()
    """These later `periods` were left out as incomplete."""
    BEHIND = auto()
    """Its latest complete period, `periods`, is earlier than that of the bulletin."""
    LATE = auto()
    """These `regions` are one or two periods late."""
    SCALED_UP = auto()
    """The total is scaled up for regions that are not in."""
    STALE = auto()
    """These `regions` have stopped reporting, and the total is without them in all periods."""
    NEW_REGIONS = auto()
    """These `regions` began only lately, and the total is without them."""
    SILENT = auto()
    """The zeros with which these `regions` end were taken for missing reports."""
    CATCHING_UP = auto()
    """The latest count of these `regions` holds the cases of a gap before it too."""
    BOUNDARIES = auto()
    """These `regions` seem to have been merged, split or renamed in `periods`, within a year."""
    FEW_TESTS = auto()
    """The last share of these `regions` was of too few tests, and is left out."""
    SUPPRESSED = auto()
    """The source withheld this `number` of the period's counts; each is taken at its middle."""
    MEAN_OF_REGIONS = auto()
    """Rates have no total, so this is the regions' mean, which may be `weighted` by population."""
    BY_REPORT = auto()
    """A line list is too young or too small to be corrected, so it is counted by date of report."""
    BEGAN_LATE = auto()
    """The years of zeros before its first case, in `periods`, are not taken for what is usual."""
    YEAR_GAPS = auto()
    """The year to date lacks this `number` of periods, and earlier years are without the same."""
    NO_OUTLOOK = auto()
    """The record is too short, or its periods too long, for an expected count or a trend."""
    OLD = auto()
    """Of the whole run: the data ends on the day `last`, long before today or --as-of."""
    DOUBTS = auto()
    """Of the whole run: the reader had this `number` of doubts."""


@dataclass(frozen=True)
class Estimate:
    """A median with its 95% interval."""

    middle: Amount
    low: Amount
    high: Amount


@dataclass(frozen=True)
class Part:
    """One region or age group in the disease's period. `rate` is per 100,000, or NaN."""

    name: str
    cases: Amount
    rate: Amount


@dataclass(frozen=True, kw_only=True)
class Detail:
    """What is shown of a disease that matters this week.

    Attributes:
        season: This season as reported, and `season_name` its name.
        earlier: Earlier seasons by name, the oldest first, each from its own start.
        nowcast, forecast: The low ends, medians and high ends of the last and the next periods.
        places: A panel without counts, for the regions' boundaries and coordinates.
    """

    season_name: str
    season: Curve
    earlier: Mapping[str, Curve]
    nowcast: tuple[Curve, Curve, Curve] | None
    forecast: tuple[Curve, Curve, Curve] | None
    thresholds: Thresholds
    regions: tuple[Part, ...]
    ages: tuple[Part, ...]
    places: Panel | None


@dataclass(frozen=True)
class Revised:
    """What the latest version changed since that of the day `since`: most of all, in `period`."""

    since: date
    period: Periods
    before: Amount
    after: Amount
    other_periods: int


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Where one disease stands, in all regions and ages. Unknown numbers are NaN.

    Attributes:
        labels: Its series. `name` is how people call it, and is empty if there is only one.
        unit: cases, rate or percent.
        period: Its latest complete period, to which `cases` and the others belong.
        previous, change: The period before, and the change from it: 0.4 is 40% more.
        year_to_date: The cases of the calendar year so far, and `earlier_years` those of the same
            part of up to five earlier `years`: their median, least and most.
        misled: Whether its feed may be broken, so that its course is unknown.
        quality: What is doubtful in its data, as flags of `Quality`.
        is_sum: Whether it is a total of other diseases.
        year_sums: Not published: the span and cases of the year to date, then of earlier years.
    """

    labels: Labels
    name: str
    unit: str
    period: Periods
    cases: Amount
    previous: Amount
    change: Amount
    expected: float
    nowcast: Estimate | None
    next: Estimate | None
    rate: Amount
    year_to_date: Amount
    earlier_years: Estimate | None
    years: int
    trend: Trend | None
    phase: Phase | None
    intensity: Intensity | None
    began: Periods | None
    misled: bool
    quality: Flags
    revised: Revised | None
    detail: Detail | None
    is_sum: bool = False
    year_sums: tuple[tuple[Periods, float], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Findings:
    """One run.

    Attributes:
        columns: The key columns; none for a single series.
        period: The latest complete period of most diseases.
        diseases: In the order of the file.
        signals: The most urgent first.
        names: How people call each series that a signal names.
        left_out: The reason, in English, for each series that could not be read or analysed.
        watched: The number of series times their regions.
        quality: What is doubtful in the whole run.
        unprotected: The diseases with rates of which `hide_below` cannot tell the cases.
    """

    columns: Labels
    period: Periods
    diseases: tuple[Standing, ...]
    signals: tuple[Signal, ...]
    names: Mapping[Labels, str]
    left_out: Mapping[Labels, str]
    watched: int
    false_signals: float
    hide_below: int | None
    source: str
    quality: Flags = ()
    unprotected: tuple[str, ...] = ()
