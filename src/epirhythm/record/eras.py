"""Cutting a panel into eras, and each era into its regions' usable series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Protocol

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods, When
from epirhythm.core.text import listing
from epirhythm.methods.spectral.series import SLACK_YEARS, Series

_GAPPY = 0.2


@dataclass(frozen=True)
class Era:
    """A run of periods, the series of the regions usable in it, and why the rest are not.

    `asked` is the run that the splits made. `periods` is less if some of those were excluded.
    """

    name: str
    periods: Periods
    series: dict[str, Series]
    skipped: dict[str, str]
    asked: Periods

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


def read_eras(
    panel: Panel, split: Sequence[When], prepare: Prepare, years: float, across_gaps: bool = False
) -> list[Era]:
    """The eras that begin at each `split`. A series must last `years` to be usable.

    Excluded periods are never filled in: an era keeps its fullest run without any, unless
    `prepare` makes series that reach `across_gaps`.
    """
    counts, eras = panel.levels, []
    spans = _spans(panel.periods, split)
    used = runs = [_fullest_run(counts, panel.excluded, span) for span in spans]
    if across_gaps:
        used = spans = [_trimmed(panel.excluded, span) for span in spans]
    for name, span, rows in zip(_names(panel.periods, used), spans, used, strict=True):
        periods, series, skipped = panel.periods[rows], {}, {}
        for region, column in zip(panel.regions, counts[rows].T, strict=True):
            try:
                series[region] = prepare(region, column, periods, rates=panel.rates, years=years)
            except UnsuitableDataError as error:
                skipped[region] = "excluded" if panel.excluded[rows].all() else error.cause
        eras.append(Era(name, periods, series, skipped, panel.periods[span]))
    if not any(era.series for era in eras):
        _check_runs_left(panel, _spans(panel.periods, split), runs, years)
        longest = max(eras, key=lambda era: len(era.periods))
        gappy = longest.periods.years >= years and np.isnan(counts[~panel.excluded]).mean() > _GAPPY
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


def _spans(periods: Periods, split: Sequence[When]) -> list[slice]:
    cuts = set()
    for when in split:
        row = periods.rows(when if isinstance(when, date) else str(when))[0]
        if not 0 < row < len(periods):
            raise InputError(
                f"--split {when} leaves nothing on one side.", f"Choose a date within {periods}."
            )
        cuts.add(row)
    return [slice(*ends) for ends in pairwise([0, *sorted(cuts), len(periods)])]


def _names(periods: Periods, spans: Sequence[slice]) -> list[str]:
    years = np.floor(periods.middles).astype(int)
    names = [f"{years[span.start]}-{years[span.stop - 1]}" for span in spans]
    return names if len(set(names)) == len(names) else [str(periods[span]) for span in spans]


def _fullest_run(counts: Floats, excluded: Bools, span: slice) -> slice:
    """The part of `span` with the most values and no excluded period; if there is none, `span`."""
    edges = span.start + np.flatnonzero(np.diff(~excluded[span], prepend=False, append=False))
    runs = [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]
    return max(runs, key=lambda run: int(np.isfinite(counts[run]).sum()), default=span)


def _trimmed(excluded: Bools, span: slice) -> slice:
    """`span` without the excluded periods at its ends, unless it has no others."""
    rows = span.start + np.flatnonzero(~excluded[span])
    return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else span


def _check_runs_left(panel: Panel, spans: list[slice], runs: list[slice], years: float) -> None:
    """Blame the exclusions if the eras were long enough without them."""
    left = max((panel.periods[r].years for r in runs if not panel.excluded[r].all()), default=0)
    if left < years - SLACK_YEARS <= max(panel.periods[span].years for span in spans):
        raise UnsuitableDataError(
            f"Without {panel.periods.describe(panel.excluded)}, only {left:.1f} unbroken years are "
            f"left, and a cycle needs {years:.0f}.",
            "Excluded periods are never filled in. Exclude less, or give a longer record.",
        )
