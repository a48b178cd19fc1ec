"""Making one list of the signals of many series."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epirhythm.analyses.signals.signal import Kind, Reason, Signal
from epirhythm.analyses.signals.watched import Watched
from epirhythm.core.periods import Periods

_FEWEST_ALIKE = 3  # diseases that are low in the same regions, to be one fault in reporting
_CARRIED, _OF_THE_EXCESS = 0.7, 0.15  # by the age groups that are named together, and by each
_URGENCY = {Reason.BROKEN_FEED: 0, Reason.NAMED: 1, Reason.RETURNED: 1, Reason.SHORTFALL: 3}


def overlap(one: Signal, other: Signal) -> bool:
    """Whether two signals of one disease are of the same event."""
    alike = (one.kind is Kind.LOW) == (other.kind is Kind.LOW)
    return alike and not (
        one.regions and other.regions and {*one.regions}.isdisjoint(other.regions)
    )


def without_repeats(signals: Iterable[Signal]) -> list[Signal]:
    """Of a disease's signals, the clearest of each event. Its series hold the same cases again."""
    kept: list[Signal] = []
    for one in sorted(signals, key=_clearness):
        rivals = [other for other in kept if overlap(one, other)]
        # Within a series, overlaps of excesses are already settled.
        if all(other.labels == one.labels and other.reason is one.reason for other in rivals):
            kept.append(one)
        elif one.kind is Kind.SINGLE:
            first = kept.index(rivals[0])
            kept[first] = replace(kept[first], absent_since=one.absent_since)
            if outside := _outside(one, rivals):
                kept.append(outside)
    return kept


def _outside(single: Signal, excesses: Sequence[Signal]) -> Signal | None:
    """The signal of single cases, if it has regions that no excess holds."""
    held = {region for one in excesses for region in one.regions or single.regions}
    return None if held.issuperset(single.regions) else single


def _clearness(signal: Signal) -> tuple[int, float]:
    rank = {Reason.BROKEN_FEED: 0, Reason.NAMED: 2, Reason.RETURNED: 2}.get(signal.reason, 1)
    return rank, 0.0 if rank != 1 else signal.by_chance


def with_ages(signal: Signal, ages: Mapping[str, Watched]) -> Signal:
    """With the age groups that hold most of its excess, by their shares in the year before."""
    if signal.kind is Kind.LOW or signal.unit != "cases" or not ages:
        return signal
    year = round(signal.periods.calendar.per_year)
    before = Periods(signal.periods.calendar, signal.periods.first - year, year)
    cases = np.array([_cases(one, signal.periods, signal.regions) for one in ages.values()])
    shares = np.array([_cases(one, before, ()) for one in ages.values()]) + 1e-9
    own = [one.labels == signal.labels for one in ages.values()]
    shares /= shares[own].sum() if any(own) else shares.sum()
    excess = np.maximum(cases - np.nan_to_num(signal.expected) * shares, 0)
    # Groups that are known only for the nation, or lack most cases, say nothing of this place.
    if not excess.any() or (isinstance(signal.cases, float) and cases.sum() < signal.cases / 2):
        return signal
    order, parts = np.argsort(-excess, kind="stable")[:3], excess / excess.sum()
    order = order[
        (np.cumsum(parts[order]) - parts[order] < _CARRIED) & (parts[order] > _OF_THE_EXCESS)
    ]
    if parts[order].sum() < 0.5:
        return signal
    return replace(signal, ages=tuple((list(ages)[at], float(cases[at])) for at in order))


def _cases(watched: Watched, periods: Periods, regions: Sequence[str]) -> float:
    if watched.periods.calendar != periods.calendar:
        return 0.0
    rows = np.isin(watched.periods.numbers, periods.numbers)
    columns = np.flatnonzero(np.isin(watched.panel.regions, regions)) if regions else [-1]
    return float(np.nansum(watched.counts[rows][:, columns]))


def ranked(signals: Iterable[Signal]) -> tuple[Signal, ...]:
    """Broken feeds, single cases, excesses and then shortfalls; of each, the least likely first.

    A place that is low in many diseases at once is one signal.
    """
    groups = defaultdict[object, list[Signal]](list)
    for at, one in enumerate(sorted(signals, key=urgency)):
        whole_feed = one.reason is Reason.BROKEN_FEED
        place = () if whole_feed else frozenset(one.regions)
        alike = one.kind is Kind.LOW and (whole_feed or one.regions)
        groups[(one.reason, place) if alike else at].append(one)
    found: list[Signal] = []
    for first, *others in groups.values():
        if len(others) + 1 < _FEWEST_ALIKE:
            found += [first, *others]
        else:
            found.append(replace(first, also_in=tuple(one.labels for one in others)))
    return tuple(sorted(found, key=urgency))


def urgency(signal: Signal) -> tuple[int, float, float]:
    """Chances under one in a million are all alike, and then the excess decides."""
    rank = 1 if signal.absent_since else _URGENCY.get(signal.reason, 2)
    cases = signal.cases if isinstance(signal.cases, float) else 0.0
    size = abs(cases - signal.expected) / np.sqrt(signal.expected + 1)
    return rank, float(np.nan_to_num(signal.by_chance)), -float(np.nan_to_num(size))
