"""What is doubtful about a delay or a corrected count, and the warnings."""

from collections.abc import Mapping
from enum import Enum, auto

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.core.arrays import Bools, Ints
from epirhythm.core.calendars import DAILY
from epirhythm.core.case_dates import COMPLETE, LONGEST_DELAY
from epirhythm.core.flags import first_flags
from epirhythm.core.text import plural
from epirhythm.methods.reporting.correction import Corrected, Corrector
from epirhythm.record.snapshot import Nowcast, Snapshot

FEWEST_SHOWN = 5
"""With fewer cases, a median would be little more than one person's delay."""


class Reason(Enum):
    # Of a delay.
    TOO_FEW = auto()
    FEW_CASES = auto()
    RECENT = auto()
    # Of a count.
    EXCLUDED = auto()
    CUT_OFF = auto()
    NO_ONSETS = auto()
    INCOMPLETE = auto()
    MOSTLY_UNREPORTED = auto()
    NOTHING_YET = auto()
    UNCORRECTED = auto()
    SHORT_LIST = auto()


_AWAITING_REPORTS = {
    Reason.INCOMPLETE: "incomplete",
    Reason.MOSTLY_UNREPORTED: "incomplete: under a quarter reported",
    Reason.NOTHING_YET: "incomplete: nothing reported yet",
    Reason.CUT_OFF: "incomplete: nothing reported yet",
    Reason.UNCORRECTED: "incomplete: too few past cases to correct",
    Reason.SHORT_LIST: "incomplete: the list is short beside its delays",
}
WORDING = _AWAITING_REPORTS | {
    Reason.TOO_FEW: f"fewer than {FEWEST_SHOWN} cases",
    Reason.FEW_CASES: "few cases",
    Reason.RECENT: "too recent for long delays to show",
    Reason.EXCLUDED: "excluded",
    Reason.NO_ONSETS: "too few known delays to back-calculate",
}


def incomplete(counts: pd.DataFrame) -> Bools:
    """Which rows of the table of counts still lack reports."""
    return counts["flag"].isin(list(_AWAITING_REPORTS)).to_numpy(bool)


def delay_flag(quantiles: Mapping[str, float], waits: Ints) -> Reason | None:
    """Flag the quantiles of a group's delays. `waits` are the days since each case's onset."""
    if quantiles["p95_days"] > np.quantile(waits, 0.9) / 2:
        return Reason.RECENT
    return Reason.FEW_CASES if np.isnan(list(quantiles.values())).any() else None


def count_flags(counts: Corrected, corrector: Corrector) -> NDArray[np.object_]:
    """For each period, the first flag that applies."""
    waiting = counts.share < COMPLETE
    rules = {
        Reason.EXCLUDED: corrector.excluded,
        Reason.CUT_OFF: corrector.cut_off,
        Reason.SHORT_LIST: corrector.uncorrectable,
        Reason.UNCORRECTED: waiting & ~counts.forecast,
        Reason.NOTHING_YET: waiting & (counts.reported == 0),
        Reason.MOSTLY_UNREPORTED: counts.share < 0.25,
        Reason.INCOMPLETE: waiting,
        Reason.NO_ONSETS: counts.back_calculated is None,
    }
    return first_flags(rules)


def warnings(known: Snapshot, inside: Bools, corrected: Nowcast) -> tuple[str, ...]:
    """What a reader must know. `inside` marks the cases whose onset is in the chosen span."""
    corrector, periods = corrected.corrector, corrected.periods
    cases = known.cases
    negative = int((inside & cases.paired & (cases.delays < 0)).sum())
    long = int((inside & (cases.delays > LONGEST_DELAY)).sum())
    unreported = int((inside & np.isnat(cases.reports)).sum())
    undated = float(np.isnat(cases.onsets).mean())
    empty = int(corrector.cut_off.sum())
    ago = known.clock.numbers(known.as_of) - known.clock.numbers(
        cases.received[~np.isnat(cases.received)]
    )
    latest, before = np.bincount(ago, minlength=2)[:2].tolist()
    unfinished = known.clock != DAILY and 0 < latest < min(0.7 * before, before - 3 * before**0.5)
    unit = known.clock.unit
    found = {
        f"The last {unit} has {plural(latest, 'report')}, after {before:,} in the one before. If "
        f"the list was drawn before that {unit} ended, the estimates are too low: give the {unit} "
        "before as --as-of.": unfinished and periods.ends[-1] >= known.as_of and not empty,
        f"{plural(negative, 'case was', 'cases were')} reported before onset: counted, but not "
        "among the delays. --drop-miscoded leaves such cases out.": negative,
        f"{plural(long, 'delay is', 'delays are')} over a year, which may be mistyped dates; the "
        "correction ignores them. --drop-miscoded leaves such cases out.": long,
        f"{plural(unreported, 'case has', 'cases have')} no report date: counted, but not among "
        "the delays.": unreported,
        f"{undated:.0%} of the cases have no onset date. Back-calculation assumes that their "
        "delays are like the others'; compare with counts by report date.": undated > 0.3,
        f"No case has its onset in the last {plural(empty, periods.calendar.unit)}, although "
        "many would have been reported by now, so those have no estimate. If the list was cut by "
        "onset date, give that date with --to.": empty,
        "The recent counts are not corrected: that needs a list that spans twice the delay within "
        "which 95% are reported, and that delay under a year. Add earlier cases if there are "
        "any.": corrector.too_short,
    }
    return tuple(text for text, applies in found.items() if applies)
