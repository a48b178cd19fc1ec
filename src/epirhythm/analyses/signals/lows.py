"""Too few cases, or no reports. The outlook finds them at 1%; here they must be rarer."""

from dataclasses import replace

import numpy as np

from epirhythm.analyses.signals.fitted import Fitted
from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.analyses.signals.watched import Shortfall
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve
from epirhythm.methods.signals.clusters import Scan
from epirhythm.methods.signals.noise import lowered, with_variances
from epirhythm.record.nowcast import NEVER_ZERO

_FEWEST_IN_FEED = 3  # regions that fall together need no further test


def low(fitted: Fitted) -> Signal | None:
    """A broken feed, or else the whole, or else all its low regions."""
    found = _broken(fitted, fitted.all.feed) if fitted.all.feed else None
    found = found or _shortfall(fitted, fitted.whole)
    return found or (_shortfall(fitted, fitted.regions) if fitted.regions else None)


def _shortfall(fitted: Fitted, scan: Scan) -> Signal | None:
    of_whole, end = scan is fitted.whole, fitted.recent.complete
    if not (found := fitted.all.low[-1:] if of_whole else fitted.all.low[:-1]).any():
        return None
    counts = scan.counts.copy()
    # Reports that have stopped coming are a shortfall, though a gap of the past is not.
    counts[:end][np.logical_and.accumulate(np.isnan(counts[:end][::-1]))[::-1]] = 0
    scores = -replace(scan, counts=counts).windows(end).scores()[..., 0]
    # Chernoff's bound, for every region, and twice for its windows, which overlap.
    chances = 2 * len(found) * np.exp(-scores.max(axis=0))
    allowed = fitted.for_lows / 2
    if not (chosen := np.flatnonzero((chances <= allowed) & found)).size:
        return None
    last_case = int(np.flatnonzero((counts[:end, chosen] > 0).any(axis=1)).max(initial=0))
    start = min(end - 1 - int(np.median(scores[:, chosen].argmax(axis=0))), last_case + 1)
    regions, chance = None if of_whole else chosen, chances[chosen].min()
    return fitted.signal(Reason.SHORTFALL, regions, slice(start, end), chance, chance / allowed)


def _broken(fitted: Fitted, feed: Shortfall) -> Signal | None:
    """Its chance is judged by how far the whole has moved from one period to the next."""
    recent, row = fitted.recent, feed.row - fitted.first
    whole, lag = recent.counts[:, -1:], 7 if recent.periods.calendar.step == "day" else 1
    steps = with_variances(whole[lag:], whole[:-lag] + 0.5, np.arange(lag, len(whole)) < row)
    unit = 1 if recent.sizes is None else np.nansum(recent.sizes[row, feed.regions])
    seen, expected = np.array([feed.reported, feed.expected]) * unit + [0, 1e-9]
    nearest = np.nanargmin(np.abs(steps.mean - expected))
    spread = ((steps.variance - steps.mean) / steps.mean**2).flat[nearest]
    score = lowered(seen, expected, expected + spread * expected**2, 2 / steps.shared_doubt + 8)
    chance = float(np.exp(min(float(score), 0)))
    if len(feed.regions) < _FEWEST_IN_FEED and chance > fitted.for_lows:
        return None
    regions = feed.regions if len(feed.regions) < recent.regions else None
    rows, spent = slice(row, row + 1), chance / fitted.for_lows
    signal = fitted.signal(Reason.BROKEN_FEED, regions, rows, chance, spent)
    course = fitted.mean[row + 1 - len(signal.usual.values) : row + 1, -1]  # The whole's.
    usual = replace(signal.usual, values=feed.expected * np.r_[course[:-1] / course[-1], 1])
    return replace(signal, expected=feed.expected, usual=usual, adjusted=False)


def silence(labels: Labels, unit: str, reported: Curve, due: Periods) -> Signal | None:
    """The signal of a disease that has no report for the periods that are `due`, if it had many."""
    last = reported.values[-3:]
    if not (last >= (NEVER_ZERO if unit == "cases" else 1e-9)).all():
        return None
    periods = Periods(due.calendar, reported.periods.first, len(reported.periods) + len(due))
    usual = np.r_[reported.values * np.nan, np.full(len(due), last.mean())]
    return Signal(
        labels=labels,
        reason=Reason.BROKEN_FEED,
        regions=(),
        periods=due,
        cases=0.0 if unit == "cases" else np.nan,
        expected=float(last.mean()) * (len(due) if unit == "cases" else 1),
        unit=unit,
        p_value=0.0,
        by_chance=0.0,
        counts=Curve(periods, np.r_[reported.values, np.full(len(due), np.nan)]),
        usual=Curve(periods, usual),
        new=len(due) == 1,
    )
