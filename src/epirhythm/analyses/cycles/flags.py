"""What a reader must know before quoting a result of `cycles`: its flags and warnings."""

from collections.abc import Collection, Sequence
from enum import Enum, auto

import numpy as np
import pandas as pd

from epirhythm.analyses.rhythms import flags as shared
from epirhythm.analyses.rhythms.eras import Era
from epirhythm.core.flags import Wording
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, plural
from epirhythm.methods.cycles.alternation import FEWEST_SEASONS
from epirhythm.methods.cycles.find_cycle import Method
from epirhythm.methods.cycles.rotations import FEWEST_REGIONS
from epirhythm.methods.spectral.series import rows_of
from epirhythm.record.level_changes import shared_change
from epirhythm.record.record import record_of


class Reason(Enum):
    """The flags of `cycles`, beside each period's own `Doubt`."""

    BY_CHANCE = auto()
    NEARLY_EMPTY = auto()
    PERIOD_FLAGGED = auto()
    NOT_BOTH_CYCLIC = auto()
    TWO_TESTS = auto()
    CARRIED_BY_FEW = auto()
    SLIGHT = auto()
    FEW_SEASONS = auto()
    FEW_REGIONS = auto()
    FEW_WITH_SEASONS = auto()


CANNOT_SAY = "the data cannot say"
WORDING: Wording = {
    **shared.WORDING,
    Reason.BY_CHANCE: "could be chance among this many regions",
    Reason.NEARLY_EMPTY: "almost all zeros",
    Reason.PERIOD_FLAGGED: "a period is flagged",
    Reason.NOT_BOTH_CYCLIC: "not both have a long cycle",
    Reason.TWO_TESTS: "could be chance, with two tests of the panel",
    Reason.CARRIED_BY_FEW: "carried by few of the regions",
    Reason.SLIGHT: "successive seasons differ by under 2%",
    Reason.FEW_SEASONS: f"{CANNOT_SAY}: {FEWEST_SEASONS} whole seasons are needed",
    Reason.FEW_REGIONS: f"{CANNOT_SAY}: {FEWEST_REGIONS} regions are needed",
    Reason.FEW_WITH_SEASONS: f"{CANNOT_SAY}: {FEWEST_REGIONS} regions with {FEWEST_SEASONS} whole "
    "seasons are needed",
}


def level_warnings(panel: Panel, era: Era, cyclic: Collection[str]) -> list[str]:
    """Say what to try if the level changes alike in a quarter of the regions, `cyclic` aside."""
    changes = record_of(panel).level_changes(rows_of(era.periods, panel.periods))
    others = (changes.get(region) for region in era.series if region not in cyclic)
    if (common := shared_change(others, len(era.series))) is None:
        return []
    (year, size), count = common
    where = f" in {count:,} of {len(era.series):,} regions" * (len(era.series) > 1)
    return [
        f"Cases {'fall' if size < 0 else 'rise'} abruptly around {year}{where}, about "
        f"{np.exp(abs(size)):,.0f}-fold, and such a change hides cycles. Try --split {year}, or "
        "the year in which vaccination or reporting changed."
    ]


def collapse_warnings(panel: Panel, eras: Sequence[Era], *, kept: bool) -> list[str]:
    """Name the record's collapses, and say whether they were set aside or `kept`."""
    collapsed = record_of(panel).collapsed
    if kept:
        return [
            f"The collapse of {span} was analysed like any other time, and can hide a cycle. Try "
            f"--split {span.label(0)} to see the years before alone, or --exclude {span.as_span()}."
            for span in panel.periods.runs(collapsed)
        ]
    spans = [panel.periods.describe(collapsed)] if collapsed.any() else []
    own = [f"{s.region}: {s.collapse}" for era in eras for s in era.series.values() if s.collapse]
    if own:
        spans.append(f"{plural(len(own), 'span')} of single regions ({listing(own, 3)})")
    if not spans:
        return []
    return [
        f"Cases collapsed in {', and in '.join(spans)}. A collapse can hide a cycle, so the search "
        "treats that time as not observed. Give other dates with --exclude, or use "
        "--keep-collapses if such lows are the disease's own."
    ]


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
