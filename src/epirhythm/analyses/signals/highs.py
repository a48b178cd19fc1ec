"""Too many cases: in the whole area, in some regions, or both."""

from dataclasses import replace
from itertools import chain, compress

import numpy as np

from epirhythm.analyses.signals.fitted import Fitted
from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.methods.signals.clusters import Cluster, Scan, ordinary_highs
from epirhythm.methods.spatial.neighbours import NEAREST
from epirhythm.record.record import record_of

FEWEST_CASES = 3
_COMES_IN_WAVES = 0.15  # the relative variance of the whole about its usual season
_AROUND, _OUT_OF_SEASON = 6 / 52, 4  # years around the date; times the most that they usually bring
_ALSO_ELSEWHERE = 4.0  # the score of the other regions that makes an excess widespread
_APART = 2.5  # times as raised as a general rise, for a place to be an event of its own
_BEYOND_DOUBT = 1e-3  # of the false signals allowed, which such a place may spend
_ALIKE = 5  # Clusters are joined unless one's excess is so many times the other's.


def highs(fitted: Fitted) -> list[Signal]:
    """A rise of the whole that some regions explain is told as theirs, and else as the whole's."""
    scan, wide = fitted.regions, _clusters(fitted, fitted.whole, fitted.for_whole)
    if scan is None:
        return [_signal(fitted, fitted.whole, wide)] if wide else []
    local = _clusters(fitted, scan, fitted.for_regions)
    if not wide:
        return _joined(fitted, scan, local)
    whole = min(wide, key=lambda one: one.by_chance)
    rows = slice(whole.start, whole.stop)
    cases = np.nansum(fitted.whole.counts[rows])
    excess = np.nansum(scan.counts[rows] - scan.usual.mean[rows], axis=0)
    if local:
        inside = np.unique(np.concatenate([one.regions for one in local]))
        rest = replace(whole.windows, cases=np.maximum(cases - excess[inside].sum(), 0))
        if rest.scores()[whole.place] < _ALSO_ELSEWHERE and 2 * len(inside) <= len(excess):
            return _joined(fitted, scan, local)
        # The rise is everywhere, and may fall unevenly. A signal of its own must far exceed it.
        times = min(float(cases / np.nansum(scan.usual.mean[rows])), _APART)
        local = _clusters(fitted, scan.risen(whole.start), _BEYOND_DOUBT * fitted.for_regions)
        local = [one for one in local if one.ratio >= times]
    most = (fitted.all.panel.regions[at] for at in np.argsort(-excess)[:3] if excess[at] > 0)
    overall = replace(_signal(fitted, fitted.whole, wide), most_in=tuple(most))
    return [overall, *_joined(fitted, scan, local)]


def _clusters(fitted: Fitted, scan: Scan, allowed: float) -> list[Cluster]:
    """Those that end in the last complete period, and in any later one that has reports."""
    recent, found = fitted.recent, []
    size, year = len(recent.periods), recent.periods.calendar.per_year
    in_waves = fitted.swings > _COMES_IN_WAVES and record_of(recent.panel).total_seasons.seasonal
    for end in sorted({recent.complete, size}):
        fewest = np.zeros(())
        # Where one year's epidemic differs much from another's, an ordinary one is no news.
        if in_waves and recent.epidemic and scan is fitted.whole:  # In season, its phase tells it.
            usual = ordinary_highs(scan, end, year, _AROUND)
            fewest = np.where(np.isnan(usual), np.inf, _OUT_OF_SEASON * usual)
        elif in_waves:
            fewest = ordinary_highs(scan, end, year, 0.5 if recent.epidemic else _AROUND) + 1
        lately = recent.reach.lately if end == recent.complete else size - recent.complete
        found += scan.clusters(end, lately, np.fmax(fewest, FEWEST_CASES), allowed, fitted.rng)
    return found


def _joined(fitted: Fitted, scan: Scan, clusters: list[Cluster]) -> list[Signal]:
    """One signal for clusters that touch and are alike: an outbreak need not be a circle."""

    def belong(one: Cluster, other: Cluster) -> bool:
        low, high = sorted((one.ratio - 1, other.ratio - 1))
        near = scan.zones[:, : NEAREST if high < _ALIKE * low else 1]
        pairs = (one.regions, other.regions), (other.regions, one.regions)
        return any(np.isin(near[a], b).any() for a, b in pairs)

    groups: list[list[Cluster]] = []
    for one in clusters:
        own = [any(belong(one, other) for other in group) for group in groups]
        groups = [*compress(groups, np.logical_not(own)), [one, *chain(*compress(groups, own))]]
    return [_signal(fitted, scan, group) for group in groups]


def _signal(fitted: Fitted, scan: Scan, group: list[Cluster]) -> Signal:
    every, stop = (
        np.unique(np.concatenate([one.regions for one in group])),
        max(one.stop for one in group),
    )
    regions, start = scan.outlined(every, min(one.start for one in group), stop)
    chance, of_whole = min(one.by_chance for one in group), scan is fitted.whole
    spent = chance / (fitted.for_whole if of_whole else fitted.for_regions)
    rows = slice(start, stop)
    return fitted.signal(
        Reason.EXCESS, None if of_whole else regions, rows, -np.expm1(-chance), spent
    )
