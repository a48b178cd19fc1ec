"""What `impact` found, as values."""

from dataclasses import dataclass, field

from epirhythm.analyses.impact.inputs import Start
from epirhythm.analyses.impact.series import Falls
from epirhythm.core.flags import Flags
from epirhythm.core.panel import Panel
from epirhythm.methods.impact.effect import Comparison, Effect
from epirhythm.methods.impact.timing import Shift
from epirhythm.methods.impact.years import Series


@dataclass(frozen=True)
class Place:
    """A region or the total.

    Attributes:
        series: All that it reported, with the transition and the collapses.
        parts: Its comparison. The total has one for each group of regions with the same start.
        peak, between: The shifts of the peak and of the time between epidemics, in years.
    """

    name: str
    series: Series
    start: Start
    effect: Effect | None = None
    parts: tuple[Comparison, ...] = ()
    peak: Shift = field(default_factory=Shift)
    between: Shift = field(default_factory=Shift)
    flags: Flags = ()


@dataclass(frozen=True)
class Findings:
    """Everything that the tables, sentences and charts are made from.

    Attributes:
        starts: The distinct starts of the regions in the total, the earliest first.
        placebos: By row, the total's comparisons at earlier dates.
        controls: The names of the control series.
        of_controls: The controls against their own past.
        undated: The regions that have no start and are no controls.
    """

    panel: Panel
    total: Place
    effect: Effect
    regions: tuple[Place, ...]
    starts: tuple[Start, ...]
    falls: Falls
    placebos: dict[int, Comparison]
    controls: tuple[str, ...]
    of_controls: Effect | None
    undated: tuple[str, ...]

    @property
    def main(self) -> Comparison:
        """The comparison of the total, or of its largest part."""
        return max(self.total.parts, key=lambda part: part.effect.expected)
