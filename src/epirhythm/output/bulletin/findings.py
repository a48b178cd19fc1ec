"""All that a weekly bulletin says, as values. Every format and table is made from these."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from epirhythm.analyses.signals.signal import Signal
from epirhythm.core.flags import Flags
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve
from epirhythm.methods.outlook.growth import Trend
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.methods.outlook.phase import Intensity, Phase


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
        quality: What is doubtful in its data.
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
