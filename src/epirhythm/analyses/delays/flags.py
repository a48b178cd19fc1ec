"""What is doubtful about a delay or a corrected count, and the warnings."""

from collections.abc import Mapping

import numpy as np

from epirhythm.core.arrays import Bools, Ints
from epirhythm.core.calendars import DAILY
from epirhythm.core.case_dates import COMPLETE, LONGEST_DELAY
from epirhythm.core.periods import Periods
from epirhythm.core.text import plural
from epirhythm.methods.reporting.correction import Corrected, Corrector
from epirhythm.record.snapshot import Snapshot

INCOMPLETE = "incomplete"
MOSTLY_UNREPORTED = "incomplete: under a quarter reported"
NOTHING_YET = "incomplete: nothing reported yet"
UNCORRECTED = "incomplete: too few past cases to correct"
YOUNG = "incomplete: the list is short beside its delays"
EXCLUDED = "excluded"
NO_ONSETS = "too few known delays to back-calculate"

FEWEST_SHOWN = 5
"""With fewer cases, a median would be little more than one person's delay."""
TOO_FEW = f"fewer than {FEWEST_SHOWN} cases"


def delay_flag(quantiles: Mapping[str, float], waits: Ints) -> str:
    """`waits` are the days since each case's onset."""
    if quantiles["p95_days"] > np.quantile(waits, 0.9) / 2:
        return "too recent for long delays to show"
    return "few cases" if np.isnan(list(quantiles.values())).any() else ""


def count_flags(counts: Corrected, corrector: Corrector) -> list[str]:
    """For each period, the first flag that applies."""
    waiting = counts.share < COMPLETE
    rules = [
        (corrector.excluded, EXCLUDED),
        (corrector.silent, NOTHING_YET),
        (corrector.unknowable, YOUNG),
        (waiting & ~counts.foretold, UNCORRECTED),
        (waiting & (counts.reported == 0), NOTHING_YET),
        (counts.share < 0.25, MOSTLY_UNREPORTED),
        (waiting, INCOMPLETE),
    ]
    otherwise = NO_ONSETS if counts.back_calculated is None else ""
    return list(np.select([where for where, _ in rules], [flag for _, flag in rules], otherwise))


def warnings(
    known: Snapshot, inside: Bools, corrector: Corrector, periods: Periods
) -> tuple[str, ...]:
    cases = known.cases
    negative = int((inside & cases.paired & (cases.delays < 0)).sum())
    long = int((inside & (cases.delays > LONGEST_DELAY)).sum())
    unreported = int((inside & np.isnat(cases.reports)).sum())
    undated = float(np.isnat(cases.onsets).mean())
    silent = int(corrector.silent.sum())
    ago = known.clock.numbers(known.as_of) - known.clock.numbers(
        cases.received[~np.isnat(cases.received)]
    )
    latest, before = np.bincount(ago, minlength=2)[:2].tolist()
    unfinished = known.clock != DAILY and 0 < latest < min(0.7 * before, before - 3 * before**0.5)
    unit = known.clock.unit
    found = {
        f"The last {unit} has {plural(latest, 'report')}, after {before:,} in the one before. If "
        f"the list was drawn before that {unit} ended, the estimates are too low: give the {unit} "
        "before as --as-of.": unfinished and periods.ends[-1] >= known.as_of and not silent,
        f"{plural(negative, 'case was', 'cases were')} reported before onset: counted, but not "
        "among the delays. --drop-miscoded leaves such cases out.": negative,
        f"{plural(long, 'delay is', 'delays are')} over a year, which may be mistyped dates; the "
        "correction ignores them. --drop-miscoded leaves such cases out.": long,
        f"{plural(unreported, 'case has', 'cases have')} no report date: counted, but not among "
        "the delays.": unreported,
        f"{undated:.0%} of the cases have no onset date. Back-calculation assumes that their "
        "delays are like the others'; compare with counts by report date.": undated > 0.3,
        f"No case has its onset in the last {plural(silent, periods.calendar.unit)}, although "
        "many would have been reported by now, so those have no estimate. If the list was cut by "
        "onset date, give that date with --to.": silent,
        "The recent counts are not corrected: that needs a list that spans twice the delay within "
        "which 95% are reported, and that delay under a year. Add earlier cases if there are "
        "any.": corrector.young,
    }
    return tuple(text for text, applies in found.items() if applies)
