"""The one shape of every signal."""

from dataclasses import dataclass
from datetime import date
from enum import Enum, StrEnum, auto

from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve


class Kind(StrEnum):
    HIGH = "high"
    CLUSTER = "cluster"
    LOW = "low"
    SINGLE = "single"


class Reason(Enum):
    """Why there is a signal."""

    EXCESS = auto()
    """More cases than expected."""
    SHORTFALL = auto()
    """Fewer than expected, or no report at all."""
    BROKEN_FEED = auto()
    """So many regions are so low that reports must be missing."""
    NAMED = auto()
    """A case of a disease that the user named."""
    RETURNED = auto()
    """A case of a disease that had been absent for years."""


@dataclass(frozen=True, kw_only=True)
class Signal:
    """Cases in some regions over the last periods that someone should look into.

    Attributes:
        labels: The series in which it is clearest.
        regions: Empty if it is of the whole area. Otherwise the most affected come first.
        area: The name of the whole area, if the series has one region and names it.
        periods: Those that it spans. They may end in one that is not yet complete.
        cases, expected: Summed over those regions and periods. Of rates and percentages (see
            `unit`: cases, rate or percent) they are means.
        p_value: The chance that this series would show so strong a signal anywhere, if nothing
            were going on.
        by_chance: How many signals as strong a whole run would then show.
        new: Whether the bulletin of the period before would not have had it.
        adjusted: Whether `expected` follows what the other regions reported in the same periods.
        most_in: Up to three regions that have most of the excess, if it is of more than that.
        silent: How many of its regions reported no case.
        absent_since: Of a disease that returned: the day since which there had been no case.
        first_ever: Whether that is the first day of the record.
        ages: The age groups that carry it, each with its cases.
        also_in: Other series in which the same regions are low.
        counts, usual: For its chart: the values of its regions, and those expected, lately.
    """

    labels: Labels
    reason: Reason
    regions: tuple[str, ...]
    periods: Periods
    cases: Amount
    expected: float
    unit: str
    p_value: float
    by_chance: float
    counts: Curve
    usual: Curve
    area: str = ""
    new: bool = True
    adjusted: bool = False
    most_in: tuple[str, ...] = ()
    silent: int = 0
    absent_since: date | None = None
    first_ever: bool = False
    ages: tuple[tuple[str, Amount], ...] = ()
    also_in: tuple[Labels, ...] = ()

    @property
    def kind(self) -> Kind:
        if self.reason is Reason.EXCESS:
            return Kind.HIGH if len(self.periods) == 1 >= len(self.regions) else Kind.CLUSTER
        return Kind.SINGLE if self.reason in (Reason.NAMED, Reason.RETURNED) else Kind.LOW
