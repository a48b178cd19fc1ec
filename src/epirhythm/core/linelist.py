"""Cases one by one, before they are counted."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import pandas as pd

from epirhythm.core.calendars import WeekSystem
from epirhythm.core.panel import Panel
from epirhythm.core.periods import When


@dataclass(frozen=True, eq=False, repr=False)
class LineList:
    """One row a case. Get one from `epirhythm.read_cases`.

    Attributes:
        cases: The columns `onset` and `report` (dates, NaT when unknown), `region` (text, NA when
            unknown), `sex` ("female", "male" or NA) and `age` (years as a number, or the label of
            an age group as text). A column that the file lacks is absent; one date column is
            always present. No other field of the file is kept.
        excluded: The number of the file's rows left out, by reason.
        weeks: The week system for counting by week.
        from_, to: The span that the user chose, applied to the date that an analysis counts by.
        attributes, boundaries, neighbours, source, notes: As in `Panel`.
    """

    cases: pd.DataFrame
    _: KW_ONLY
    excluded: Mapping[str, int] = field(default_factory=dict)
    weeks: WeekSystem = "iso"
    from_: When | None = None
    to: When | None = None
    attributes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    boundaries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    neighbours: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    source: str = ""
    notes: tuple[str, ...] = ()

    def to_panel(
        self, *, by: Literal["onset", "report"] | None = None, step: str | None = None
    ) -> Panel:
        raise NotImplementedError
