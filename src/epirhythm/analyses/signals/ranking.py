"""Making one list of the signals of many series."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epirhythm.analyses.signals.signal import Kind, Reason, Signal
from epirhythm.core.periods import Periods
from epirhythm.core.published import Hidden

CasesByAge = Callable[[Periods, Sequence[str]], Mapping[str, float]]
"""Gives each age group's cases in some periods and regions, or in all regions if none is named."""

_FEWEST_ALIKE = 3  # diseases that are low in the same regions, to be one fault in reporting
_CARRIED, _OF_THE_EXCESS = 0.7, 0.15  # by the age groups that are named together, and by each
_URGENCY = {Reason.BROKEN_FEED: 0, Reason.NAMED: 1, Reason.RETURNED: 1, Reason.SHORTFALL: 3}


def overlap(one: Signal, other: Signal) -> bool:
    """Whether two signals of one disease are of the same event."""
    alike = (one.kind is Kind.LOW) == (other.kind is Kind.LOW)
    return alike and not (
        one.regions and other.regions and {*one.regions}.isdisjoint(other.regions)
    )


def continues(signal: Signal, old: Signal) -> bool:
    """An excess may have grown. Of a low most regions must have been told, and of cases all."""
    if signal.reason is Reason.EXCESS or not old.regions:
        return overlap(signal, old)
    told = np.isin(signal.regions, old.regions).sum() / max(len(signal.regions), 1)
    return overlap(signal, old) and told >= (0.5 if signal.kind is Kind.LOW else 1)


def without_repeats(signals: Iterable[Signal]) -> list[Signal]:
    """Of a disease's signals, the clearest of each event. Its series hold the same cases again."""
    kept: list[Signal] = []
    for one in sorted(
        signals, key=lambda one: (one.reason is not Reason.BROKEN_FEED, one.by_chance)
    ):
        if all(other.labels == one.labels for other in kept if overlap(one, other)):
            kept.append(one)
    return kept


def with_ages(signal: Signal, cases_by_age: CasesByAge) -> Signal:
    """With the age groups that hold most of its excess, by their shares in the year before."""
    if signal.kind is Kind.LOW or signal.unit != "cases" or isinstance(signal.cases, Hidden):
        return signal
    year = round(signal.periods.calendar.per_year)
    now = cases_by_age(signal.periods, signal.regions)
    before = cases_by_age(Periods(signal.periods.calendar, signal.periods.first - year, year), ())
    cases, usual = (np.array([one.get(name, 0) for name in now]) for one in (now, before))
    shares = (usual + 1e-9) / (usual + 1e-9).sum()
    excess = np.maximum(cases - min(np.nan_to_num(signal.expected), signal.cases / 1.5) * shares, 0)
    # Groups that are known only for the nation, or lack most cases, say nothing of this place.
    if not excess.any() or cases.sum() < signal.cases / 2:
        return signal
    order = np.argsort(-excess, kind="stable")[:3]
    parts = excess[order] / excess.sum()
    chosen = (np.cumsum(parts) - parts < _CARRIED) & (parts > _OF_THE_EXCESS)
    if parts[chosen].sum() < 0.5:
        return signal
    return replace(signal, ages=tuple((list(now)[at], float(cases[at])) for at in order[chosen]))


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
    rank = 1 if signal.absent_since else _URGENCY.get(signal.reason, 2)
    cases = signal.cases if isinstance(signal.cases, float) else 0.0
    size = abs(cases - signal.expected) / np.sqrt(signal.expected + 1)
    return rank, float(np.nan_to_num(signal.by_chance)), -float(np.nan_to_num(size))
