"""Cutting a panel into eras, and each era into its regions' usable series; and what that lost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from epirhythm.analyses.rhythms.flags import with_causes
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.flags import Flag
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods, When
from epirhythm.core.text import listing, plural
from epirhythm.methods.spectral.gaps import stretches
from epirhythm.methods.spectral.series import SLACK_YEARS, Series, rows_of
from epirhythm.methods.spectral.usable import (
    LeftOut,
    UnusableSeriesError,
    series_across_gaps,
    unbroken_series,
)
from epirhythm.record.record import record_of

_GAPPY = 0.2


@dataclass(frozen=True)
class Era:
    """A run of periods, the series of the regions usable in it, and why the rest are not.

    `asked` is the run that the splits made. `periods` is less if some of those were excluded.
    `set_aside` marks the `periods` that were excluded or lie in a collapse of the panel.
    """

    name: str
    periods: Periods
    series: dict[str, Series]
    skipped: dict[str, Flag]
    asked: Periods
    set_aside: Bools


def read_eras(
    panel: Panel,
    split: Sequence[When],
    transform: str,
    years: float,
    *,
    across_gaps: bool = False,
    keep_collapses: bool = True,
) -> list[Era]:
    """Cut the panel into the eras that begin at each `split`. A usable series lasts `years`.

    Excluded periods are never filled in: an era keeps its fullest run without any, and a region
    its longest stretch. Only series that reach `across_gaps` can set the record's collapses aside.
    """
    counts, record, eras = panel.levels, record_of(panel), []
    aside = panel.excluded if keep_collapses else panel.excluded | record.collapsed
    own = {} if keep_collapses else record.own_collapses
    how: dict[str, Any] = {"rates": panel.rates, "transform": transform, "years": years}

    def series_of(region: str, column: Floats, rows: slice) -> Series:
        parts = region, column[rows], panel.periods[rows]
        if not across_gaps:
            return unbroken_series(*parts, **how)
        fallen = np.zeros(column.size, bool)
        fallen[own.get(region, slice(0))] = True
        if fallen[rows].any():
            with suppress(UnusableSeriesError):
                series = series_across_gaps(*parts, (aside | fallen)[rows], **how)
                return replace(series, collapse=panel.periods[rows].runs(fallen[rows])[0])
        return series_across_gaps(*parts, aside[rows], **how)

    spans = _spans(panel.periods, split)
    runs = [_fullest_run(counts, panel.excluded, span) for span in spans]
    used = [_trimmed(panel.excluded, span) for span in spans] if across_gaps else runs
    for name, span, rows in zip(_names(panel.periods, used), spans, used, strict=True):
        asked = panel.periods[rows if across_gaps else span]
        era = Era(name, panel.periods[rows], {}, {}, asked, aside[rows])
        for region, column in zip(panel.regions, counts.T, strict=True):
            try:
                era.series[region] = series_of(region, column, rows)
            except UnusableSeriesError as error:
                excluded = panel.excluded[rows].all()
                era.skipped[region] = Flag(LeftOut.EXCLUDED) if excluded else error.flag
        eras.append(era)
    if not any(era.series for era in eras):
        _check_runs_left(panel, spans, runs, years)
        raise _no_region(panel, eras, years, aside & ~panel.excluded)
    return eras


def largest_regions(panel: Panel, eras: Sequence[Era]) -> list[str]:
    """The regions that are usable in some era, those with the most cases first."""
    order = np.argsort(-np.nansum(panel.counts, axis=0), kind="stable")
    names = (panel.regions[column] for column in order)
    return [name for name in names if any(name in era.series for era in eras)]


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
    parts = stretches(~excluded[span])
    runs = [slice(span.start + part.start, span.start + part.stop) for part in parts]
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


def _no_region(panel: Panel, eras: list[Era], years: float, collapsed: Bools) -> Exception:
    """The refusal of a panel without a usable series, with the remedy that suits its cause."""
    longest = max(eras, key=lambda era: len(era.periods))
    cause = f"No region can show a cycle: {with_causes(longest.skipped)}."
    remedy = f"Use a longer run of years{', fewer --split dates,' * (len(eras) > 1)} or larger "
    remedy += "regions."
    if collapsed.any() and panel.periods.years >= years:
        cause += f" The collapse of {panel.periods.describe(collapsed)} was set aside."
        remedy = (
            "Use a longer run of years, or --keep-collapses if such lows are the disease's own."
        )
    elif longest.periods.years >= years and np.isnan(panel.levels[~panel.excluded]).mean() > _GAPPY:
        remedy = (
            "If missing values mean no cases, use --absent zero. Surveillance that pauses for "
            "over three months each year cannot be analysed."
        )
    return UnsuitableDataError(cause, remedy)


def gap_warnings(eras: Sequence[Era], across_gaps: bool = False) -> list[str]:
    """Say what was left out, cut short, filled in and read across."""
    warnings, gappy = [], []
    for era in eras:
        during, cut = f" in {era.name}" if len(eras) > 1 else "", []
        if era.periods != era.asked:
            warnings.append(
                f"Excluded periods are not filled in, so of {era.asked} only {era.periods} was "
                "used. Choose another unbroken run with --from and --to."
            )
        if era.skipped:
            warnings.append(
                f"{plural(len(era.skipped), 'region')} left out{during}: "
                f"{with_causes(era.skipped)}. Use more years or larger regions."
            )
        for series in era.series.values():
            wanted = ~era.set_aside[rows_of(series.periods, era.periods)]
            collapsed = len(series.collapse or ())
            if (wanted & ~series.observed).sum() > collapsed:
                gappy.append(series.region)
            if (~era.set_aside).sum() - wanted.sum() - collapsed > series.per_year / 2:
                cut.append(f"{series.region} ({series.periods})")
        if cut:
            what = f"Because of long gaps, only the longest unbroken stretch was used{during} for"
            warnings.append(
                f"{'Only part of the time is covered by' if across_gaps else what} "
                f"{listing(cut, 2)}. Use --from and --to to compare regions over the same years."
            )
    filled = {(s.filled / s.observed.sum(), s.region) for e in eras for s in e.series.values()}
    if total := sum(s.filled for era in eras for s in era.series.values()):
        share, region = max(filled)
        warnings.append(
            f"{plural(total, 'missing value')} in short gaps filled from the season and the values "
            f"on either side, at most {share:.1%} of a series ({region}). "
            "If they mean no cases, use --absent zero."
        )
    if gappy := list(dict.fromkeys(gappy)):
        warnings.append(
            f"{plural(len(gappy), 'region')} with long gaps ({listing(gappy, 3)}): the gaps are "
            "not filled in, and the stretches around them are read as one series."
        )
    return warnings
