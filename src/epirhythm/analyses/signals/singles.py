"""Any case of a disease that the user named, or that had been absent for years."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from epirhythm.analyses.signals.fitted import Fitted
from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.analyses.signals.watched import Watched


def counts_singly(fitted: Fitted) -> bool:
    return fitted.search.named or fitted.absent_since is not None


def single(fitted: Fitted, before: Watched | None, told: Collection[str] = ()) -> Signal | None:
    """The cases that are new since the series stood as `before`, or else in the last period.

    `told` are the regions that another signal already holds.
    """
    if not counts_singly(fitted):
        return None
    recent = fitted.recent
    late = range(max(recent.complete - 2 * recent.reach.longest, 0), len(recent.periods))

    def is_new(row: int) -> bool:
        if before is None:
            return bool(row >= recent.complete - 1 and recent.counts[row, -1] > 0)
        return bool(recent.counts[row, -1] > before.cases_in(recent.periods[row : row + 1], ()))

    if not (fresh := list(filter(is_new, late))):
        return None
    rows = slice(fresh[0], max(fresh[-1] + 1, recent.complete))
    having = np.nansum(recent.counts[rows, :-1], axis=0) > 0
    untold = np.flatnonzero(having & ~np.isin(recent.panel.regions, list(told)))
    if having.any() and not untold.size:
        return None
    regions = untold if untold.size and recent.regions > 1 else None
    reason = Reason.NAMED if fitted.absent_since is None else Reason.RETURNED
    # This is a rule and no test. Its p-value is the chance of any case anywhere.
    signal = fitted.signal(reason, regions, rows, -np.expm1(-fitted.mean[rows, -1].sum()), np.nan)
    return replace(signal, adjusted=False)
