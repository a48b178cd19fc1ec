"""Handing a disease's series, as the outlook sees them, to the search for signals."""

from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import chain

import numpy as np

from epirhythm.analyses.outlook.assessment import Assessment
from epirhythm.analyses.signals.fitted import ONE_IN_A_HUNDRED, Fitted
from epirhythm.analyses.signals.highs import highs
from epirhythm.analyses.signals.lows import low
from epirhythm.analyses.signals.ranking import CasesByAge, continues, with_ages, without_repeats
from epirhythm.analyses.signals.signal import Kind, Signal
from epirhythm.analyses.signals.singles import counts_singly, single
from epirhythm.analyses.signals.watched import Search, Shortfall, Watched
from epirhythm.core.arrays import Floats, with_sum
from epirhythm.core.errors import EpirhythmError
from epirhythm.core.panel import Panel, count_bounds
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.phase import Phase
from epirhythm.methods.signals.clusters import Reach
from epirhythm.methods.signals.noise import medians
from epirhythm.output.bulletin.findings.diseases import Data, Disease
from epirhythm.reading.vocabulary.words import is_unknown
from epirhythm.record.record import record_of

Known = Assessment | Panel
"""A series with its outlook, or without if it is too short or too coarse for one."""

_THIN = 3  # cases
_FOR_GROUPS = 0.4  # of a disease's false signals go to its age groups and sexes, if it has any


def searches(
    diseases: Sequence[Disease], false_signals: float, named: Set[Labels], seed: int
) -> list[Search]:
    """Each disease gets an equal part of the run's false signals, unless it has few regions."""
    part = 1 / max(sum(not one.is_sum for one in diseases), 1)
    allowed = [
        false_signals * min(part, ONE_IN_A_HUNDRED * len(one.panel.regions) * len(one.series))
        for one in diseases
    ]
    of_run = sum(own for own, one in zip(allowed, diseases, strict=True) if not one.is_sum)
    return [
        Search(own, of_run or own, false_signals, one.labels in named, seed)
        for own, one in zip(allowed, diseases, strict=True)
    ]


def disease_signals(
    disease: Disease,
    search: Search,
    now: Mapping[Labels, Known],
    assessed: Callable[[Data, date], Known],
    listed: CasesByAge,
) -> list[Signal]:
    """Its signals. One is continuing if the data as it stood a period ago gives it too.

    `listed` gives the ages in its line list, for want of series by age.
    """
    if disease.labels not in now or (disease.is_sum and not search.named):
        return []
    day = _day_before(now[disease.labels])

    def fitted(labels: Labels, known: Mapping[Labels, Known]) -> Fitted:
        share = 1 - _FOR_GROUPS * (len(now) > 1)
        share = share if labels == disease.labels else _FOR_GROUPS / (len(now) - 1)
        return Fitted(watched_of(labels, known[labels], known[disease.labels]), search, share)

    then: dict[Labels, Known] = {}

    @cache
    def earlier(labels: Labels) -> Fitted | None:
        with suppress(EpirhythmError):
            for one in {disease.labels, labels} - then.keys():
                then[one] = assessed(disease.series[one], day)
            return fitted(labels, then)
        return None

    @cache
    def told(labels: Labels) -> list[Signal]:
        if (before := earlier(labels)) is None:
            return []
        cases = single(before, None) if labels == disease.labels else None
        return [*_tested(before), *filter(None, [cases])]

    whole, ages, groups = fitted(disease.labels, now), {}, {**disease.ages, **disease.sexes}
    found = _tested(whole)
    for labels in filter(now.__contains__, groups):
        group = fitted(labels, now)
        if not is_unknown(groups[labels][0]):  # More cases of unknown age are no outbreak.
            found += _tested(group)
        if labels in disease.ages:
            ages[disease.ages[labels][0]] = group.all
    found = without_repeats(found)
    raised = [one.regions for one in found if one.kind is not Kind.LOW]
    if all(raised) and counts_singly(whole):
        before = earlier(disease.labels)
        found += filter(None, [single(whole, before.all if before else None, {*chain(*raised)})])

    def by_age(periods: Periods, regions: Sequence[str]) -> Mapping[str, float]:
        if not ages:
            return listed(periods, regions)
        return {name: one.cases_in(periods, regions) for name, one in ages.items()}

    def completed(signal: Signal) -> Signal:
        seen_in = dict.fromkeys([signal.labels, disease.labels, *(one.labels for one in found)])
        new = not any(continues(signal, old) for labels in seen_in for old in told(labels))
        signal = replace(signal, new=new)
        return with_ages(signal, by_age) if signal.labels == disease.labels else signal

    return list(map(completed, found))


def _tested(fitted: Fitted) -> list[Signal]:
    return [*filter(None, [low(fitted)]), *highs(fitted)] if fitted.has_past else []


def _day_before(known: Known) -> date:
    """A day on which the bulletin of the period before could have been made."""
    panel = known if isinstance(known, Panel) else known.observed.panel
    last = (panel.periods if isinstance(known, Panel) else known.observed.periods)[-1:]
    day, length = last.ends[0] - 1, last.ends[0] - last.starts[0] + 1
    if panel.versions:
        day = max(day, np.datetime64(panel.versions[-1]) - (3 * length + 3) // 4)
    elif not isinstance(known, Panel) and known.observed.by_onset:
        day = max(day, panel.periods.ends[-1] - length)
    found: date = day.item()
    return found


def watched_of(labels: Labels, known: Known, whole: Known) -> Watched:
    """The outlook's counts, and after them any that are still being reported."""
    panel = known if isinstance(known, Panel) else known.observed.panel
    if _lacks_its_zeros(panel):
        known = panel = replace(panel, counts=np.nan_to_num(panel.counts))
    regions, record = len(panel.regions), record_of(panel)
    least = np.where(panel.suppressed, panel.suppressed_low, panel.counts)
    sizes = _sizes(panel)
    exposure, lows, feed = np.ones((len(least), regions + 1)), np.zeros(regions + 1, bool), None
    if isinstance(known, Panel):
        values = np.mean(count_bounds(panel), axis=0)
        complete = int(np.flatnonzero(~np.isnan(values).all(axis=1)).max(initial=0)) + 1
        values = values[:complete]
    else:
        observed, complete = known.observed, len(known.observed.periods)
        evened = observed.whole and not observed.corrected
        values = np.where(
            evened | (observed.whole & observed.caught_up), observed.values, observed.cases
        )
        if observed.corrected and observed.whole:  # The share reported, at the most that it can be.
            final = observed.low[:, -1]
            shares = np.divide(observed.cases[:, -1], final, np.ones(complete), where=final > 0)
            exposure[:complete] = np.clip(np.nan_to_num(shares, nan=1), 0.05, 1)[:, None]
        lows[: len(observed.names)] = known.lows.now & ~observed.catching_up
        lows[-1] = lows[len(observed.names) - 1] and (observed.has_total or regions == 1)
        if found := known.lows.feed:
            feed = Shortfall(
                found.row, np.flatnonzero(found.regions), found.reported, found.expected
            )
    stop = max(int(np.flatnonzero((least > 0).any(axis=1)).max(initial=0)) + 1, complete)
    stop = max(stop, feed.row + 1) if feed else stop
    counts = np.vstack([values[:, :regions], least[complete:stop]])
    # A count that is suppressed must stand out at the low end of its range.
    lately = slice(complete - Reach.of(panel.calendar.per_year, complete).longest, stop)
    counts[lately] = np.where(panel.suppressed[lately], least[lately], counts[lately])
    counts[record.closed[:stop] & ~(counts > 0)] = np.nan
    if panel.rates and sizes is not None:
        counts = np.rint(counts * sizes[:stop])
    counts = with_sum(counts)
    if values.shape[1] > regions and sizes is None:
        total, present = values[:, -1], np.nansum(values[:, :-1], axis=1)
        if not isinstance(known, Panel) and known.observed.by_onset:
            counts[:complete, -1] = total  # It has the cases of no known region too.
        else:  # The outlook's total allows for regions that are missing or new, or is unknown.
            counts[: lately.start, -1] += 0 * total[: lately.start]
            shares = np.divide(present, total, np.ones(complete), where=total * present > 0)
            exposure[:complete, -1] *= shares
    if sizes is not None:
        sizes = with_sum(np.where(np.isnan(counts[:, :-1]), np.nan, sizes[:stop]))
        usual = medians(np.where(sizes > 0, sizes, np.nan), 1)
        exposure = np.where(sizes > 0, sizes / usual, 1)
    return Watched(
        labels=labels,
        panel=panel,
        periods=panel.periods[:stop],
        complete=complete,
        unit="rate" if panel.rates else "cases" if sizes is None else "percent",
        counts=counts,
        exposure=exposure[:stop],
        sizes=sizes,
        low=lows,
        feed=feed,
        epidemic=not isinstance(whole, Panel) and whole.statuses[-1].phase is Phase.EPIDEMIC,
    )


def _lacks_its_zeros(panel: Panel) -> bool:
    """Whether many counts are absent and the others are small, yet none is 0.

    The reader has then doubted what the gaps mean. Unless they are zeros, no case can stand out.
    """
    known = panel.counts[~np.isnan(panel.counts)]
    gaps = panel.missing > panel.counts.size / 4 and not (
        panel.rates or panel.denominator is not None
    )
    return bool(gaps and known.size and known.all() and np.median(known) <= _THIN)


def _sizes(panel: Panel) -> Floats | None:
    """By period and region, the count that makes a rate or a percentage of 1."""
    if not panel.rates:
        return None if panel.denominator is None else panel.denominator / 100
    worth, mean = record_of(panel).case_worth, np.nanmean(np.r_[panel.counts.ravel(), 1e-9])
    return np.broadcast_to(1 / np.where(worth > 0, worth, mean / 1e4), panel.counts.shape)
