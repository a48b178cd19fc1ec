"""Cutting a panel into eras, and each era into its regions' usable series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Protocol

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.eras.series import Series
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods, When
from epirhythm.core.text import listing

_GAPPY = 0.2


@dataclass(frozen=True)
class Era:
    """A run of periods, the series of the regions usable in it, and why the rest are not."""

    name: str
    periods: Periods
    series: dict[str, Series]
    skipped: dict[str, str]

    @property
    def reasons(self) -> str:
        """The regions that were skipped, and why."""
        causes = set(self.skipped.values())
        if len(causes) == 1:
            return f"{listing(self.skipped, 3)} ({causes.pop()})"
        return listing((f"{region} ({cause})" for region, cause in self.skipped.items()), 3)


class Prepare(Protocol):
    """Makes a region's series, or raises UnsuitableDataError: `usable_series`."""

    def __call__(
        self, region: str, counts: Floats, periods: Periods, *, rates: bool, years: float
    ) -> Series: ...


def split_dates(split: When | Iterable[When] | None) -> tuple[When, ...]:
    if split is None:
        return ()
    return tuple(split) if isinstance(split, Iterable) and not isinstance(split, str) else (split,)


def read_eras(panel: Panel, split: Sequence[When], prepare: Prepare, years: float) -> list[Era]:
    """The eras that begin at each `split`. A series must last `years` to be usable."""
    counts, eras = panel.complete, []
    for name, rows in _spans(panel.periods, split).items():
        periods, series, skipped = panel.periods[rows], {}, {}
        for region, column in zip(panel.regions, counts[rows].T, strict=True):
            try:
                series[region] = prepare(region, column, periods, rates=panel.rates, years=years)
            except UnsuitableDataError as error:
                skipped[region] = error.cause
        eras.append(Era(name, periods, series, skipped))
    if not any(era.series for era in eras):
        longest = max(eras, key=lambda era: len(era.periods))
        gappy = longest.periods.years >= years and np.isnan(counts).mean() > _GAPPY
        raise UnsuitableDataError(
            f"No region can show a cycle: {longest.reasons}.",
            "If missing values mean no cases, use --absent zero. Surveillance that pauses for "
            "over three months each year cannot be analysed."
            if gappy
            else f"Use a longer run of years{', fewer --split dates,' * bool(split)} or larger "
            "regions.",
        )
    return eras


def largest_regions(panel: Panel, eras: Sequence[Era], most: int) -> list[str]:
    """The usable regions with the most cases, the largest first."""
    order = np.argsort(-np.nansum(panel.counts, axis=0), kind="stable")
    names = (panel.regions[column] for column in order)
    return [name for name in names if any(name in era.series for era in eras)][:most]


def _spans(periods: Periods, split: Sequence[When]) -> dict[str, slice]:
    cuts = set()
    for when in split:
        row = periods.rows(when if isinstance(when, date) else str(when))[0]
        if not 0 < row < len(periods):
            raise InputError(
                f"--split {when} leaves nothing on one side.", f"Choose a date within {periods}."
            )
        cuts.add(row)
    spans = [slice(*ends) for ends in pairwise([0, *sorted(cuts), len(periods)])]
    years = np.floor(periods.middles).astype(int)
    names = [f"{years[span.start]}-{years[span.stop - 1]}" for span in spans]
    if len(set(names)) < len(names):
        names = [str(periods[span]) for span in spans]
    return dict(zip(names, spans, strict=True))
