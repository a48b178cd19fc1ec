"""What a reader must know before quoting a result of `cycles`."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, plural
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.record.eras import Era
from epirhythm.record.level_changes import shared_change
from epirhythm.record.record import record_of

BY_CHANCE = "could be chance among this many regions"


def shift_warnings(panel: Panel, era: Era, cyclic: Collection[str]) -> list[str]:
    """Say what to try if the level changes alike in a quarter of the regions, `cyclic` aside."""
    start = era.periods.first - panel.periods.first
    changes = record_of(panel).level_changes(slice(start, start + len(era.periods)))
    others = (changes.get(region) for region in era.series if region not in cyclic)
    if (shared := shared_change(others, len(era.series))) is None:
        return []
    (year, size), count = shared
    where = f" in {count:,} of {len(era.series):,} regions" * (len(era.series) > 1)
    return [
        f"Cases {'fall' if size < 0 else 'rise'} abruptly around {year}{where}, about "
        f"{np.exp(abs(size)):,.0f}-fold, and such a change hides cycles. Try --split {year}, or "
        "the year in which vaccination or reporting changed."
    ]


def kept_collapse_warnings(panel: Panel) -> list[str]:
    """Name the collapses that were analysed like other times."""
    spans = panel.periods.runs(record_of(panel).collapsed)
    return [
        f"The collapse of {span} was analysed like any other time, and can hide a cycle. Try "
        f"--split {span.label(0)} to see the years before alone, or --exclude {span.as_span()}."
        for span in spans
    ]


def collapse_warnings(panel: Panel, collapsed: Bools, eras: Sequence[Era]) -> list[str]:
    """What was set aside as a collapse: of the panel, and of single regions."""
    spans = [panel.periods.describe(collapsed)] if collapsed.any() else []
    own = [f"{s.region}: {s.collapse}" for era in eras for s in era.series.values() if s.collapse]
    if own and len(panel.regions) == 1:
        spans += [str(s.collapse) for era in eras for s in era.series.values() if s.collapse]
    elif own:
        spans.append(f"{plural(len(own), 'span')} of single regions ({listing(own, 3)})")
    if not spans:
        return []
    return [
        f"Cases collapsed in {', and in '.join(spans)}. A collapse can hide a cycle, so the search "
        "treats that time as not observed. Give other dates with --exclude, or use "
        "--keep-collapses if such lows are the disease's own."
    ]


def gap_notes(eras: Sequence[Era], left_out: Bools, first: int) -> list[str]:
    """The regions with long gaps of their own. `left_out` runs from the period numbered `first`."""
    gappy, cut = [], []
    for era in eras:
        for series in era.series.values():
            missing = ~series.observed & ~left_out[series.periods.numbers - first]
            if missing.sum() > len(series.collapse or ()):
                gappy.append(series.region)
            outside = np.setdiff1d(era.periods.numbers, series.periods.numbers) - first
            if (~left_out[outside]).sum() - len(series.collapse or ()) > series.per_year / 2:
                cut.append(f"{series.region} ({series.periods})")
    notes = []
    if gappy := list(dict.fromkeys(gappy)):
        notes.append(
            f"{plural(len(gappy), 'region')} with long gaps ({listing(gappy, 3)}): the gaps are "
            "not filled in, and the stretches around them are read as one series."
        )
    if cut:
        notes.append(
            f"Only part of the time is covered by {listing(cut, 2)}. Use --from and --to to "
            "compare regions over the same years."
        )
    return notes


def age_warnings(regions: Sequence[str], predictions: pd.DataFrame) -> list[str]:
    aged = set(predictions.dropna(subset="age_at_infection")["region"])
    if not (lacking := [region for region in regions if region not in aged]):
        return []
    return [
        f"No age at infection for {plural(len(lacking), 'region')} ({listing(lacking, 3)}), "
        "so no predicted period. Check the names and years."
    ]


def option_warnings(method: Method, detail: int, regions: int) -> list[str]:
    warnings = []
    if method.test == "fisher":
        warnings.append(
            "Fisher's test assumes white noise, and finds a long cycle in most series that merely "
            "drift. Quote the default, --test red-noise."
        )
    if "difference" in (method.preparation.trend, method.preparation.season):
        unaffected = " The long period and its test do not use them." * (method.test != "fisher")
        warnings.append(
            f"Differences reshape the spectrum: see the chart of preparations.{unaffected}"
        )
    if regions > detail:
        warnings.append(
            f"Pairs, synchrony, spectra, autocorrelations and unit-root tests cover the {detail:,} "
            f"largest of {regions:,} regions. Raise --detail for more."
        )
    return warnings


def moran_warnings(regions: Sequence[str], tested: pd.DataFrame) -> list[str]:
    if not (left_out := sorted(set(regions) - set(tested["region"]))):
        return []
    return [
        f"{plural(len(left_out), 'region')} without a value or a neighbour left out: "
        f"{listing(left_out)}."
    ]
