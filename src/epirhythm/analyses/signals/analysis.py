"""The signals of one series: too many cases, too few, or any at all."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import chain, compress
from typing import Any

import numpy as np

from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.analyses.signals.watched import Search, Shortfall, Watched
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.geography import coordinates
from epirhythm.core.linelist import ONE_REGION
from epirhythm.methods.outlook.bounds import YEARS
from epirhythm.methods.signals.clusters import Cluster, Scan, ordinary_highs
from epirhythm.methods.signals.expected import expect_regions, expect_whole
from epirhythm.methods.signals.noise import lowered, with_variances
from epirhythm.methods.signals.scan import zones_around
from epirhythm.methods.spatial.neighbours import NEAREST
from epirhythm.record.record import record_of

ONE_IN_A_HUNDRED = 0.01
"""Of a run's false signals, the most that one region may give. A small run thus has fewer."""
_FOR_THE_WHOLE, _FOR_LOWS = 0.15, 0.1  # of a series' false signals; the rest are its regions'
_LARGEST_ZONE = 15
FEWEST_CASES = 3
_ABSENT_YEARS = 2
_COMES_IN_WAVES = 0.15  # the relative variance of the whole about its usual season
_ALSO_ELSEWHERE = 4.0  # the score of the other regions that makes an excess widespread
_APART = 2.5  # times as raised as another excess, for one to be a different event
_AROUND, _OUT_OF_SEASON = 6 / 52, 4  # years around the date; times the most that they usually bring
_BEYOND_DOUBT = 1e-3  # of the false signals allowed, for a second signal within a general rise
_FEWEST_IN_FEED = 3
_CHARTED = 5  # times the longest window


@dataclass(frozen=True)
class _Excess:
    """Too many cases in these columns from row `start` up to `stop`, within `allowed`."""

    columns: Ints
    start: int
    stop: int
    by_chance: float
    allowed: float
    most_in: tuple[int, ...] = ()


class Signals:
    """The search of one series, which may give `share` of its disease's false signals.

    Its arrays hold the last five years, or 60 long periods, and rows count from the first of those.
    """

    def __init__(self, watched: Watched, search: Search, share: float) -> None:
        self._all, self._search = watched, search
        self._first = max(
            watched.complete - round(YEARS * max(watched.periods.calendar.per_year, 12)), 0
        )
        rows, regions = slice(self._first, None), watched.regions
        self._watched = replace(
            watched,
            periods=watched.periods[rows],
            complete=watched.complete - self._first,
            counts=watched.counts[rows],
            exposure=watched.exposure[rows],
            sizes=None if watched.sizes is None else watched.sizes[rows],
        )
        self._whole = np.array([regions])
        allowed, most = share * search.allowed, ONE_IN_A_HUNDRED * search.false_signals
        self._for_lows = min(_FOR_LOWS * allowed, 2 * most)
        self._for_whole = min(_FOR_THE_WHOLE * allowed, most)
        self._for_regions = allowed - self._for_lows - self._for_whole
        if regions == 1:
            self._for_whole = allowed - self._for_lows
        # Each series has its own stream, so that no other changes its signals.
        self._rng = np.random.default_rng([search.seed, zlib.crc32(ascii(watched.labels).encode())])

    def highs_and_lows(self) -> list[Signal]:
        watched = self._watched
        if np.isnan(watched.counts[: watched.complete - watched.reach.longest, -1]).all():
            return []
        return [*self._lows(), *map(self._high, self._excesses())]

    def single(self, before: Floats | None, told: Collection[str] = ()) -> Signal | None:
        """New cases of a disease that was named, or had been absent for years.

        Args:
            before: The counts of the whole as they stood a period ago, by the same rows.
            told: The regions that another signal already holds.
        """
        watched, whole = self._watched, self._all.counts[:, -1]
        if self.absent_since is None and not self._search.named:
            return None
        known = np.nan_to_num(whole[: self._all.complete - 1] if before is None else before)
        added = np.nan_to_num(whole) - np.pad(known, (0, len(whole)))[: len(whole)]
        late = max(self._all.complete - 2 * watched.reach.longest, self._first)
        if not (fresh := np.flatnonzero(added[late:] > 0) + late - self._first).size:
            return None
        rows = slice(int(fresh[0]), max(int(fresh[-1]) + 1, watched.complete))
        having = np.nansum(watched.counts[rows, :-1], axis=0) > 0
        columns = np.flatnonzero(having & ~np.isin(watched.panel.regions, list(told)))
        if having.any() and not columns.size:
            return None
        columns = columns if columns.size and watched.regions > 1 else self._whole
        reason = Reason.NAMED if self.absent_since is None else Reason.RETURNED
        # This is a rule and no test. Its p-value is the chance of any case anywhere.
        signal = self._signal(reason, columns, rows, -np.expm1(-self._mean[rows, -1].sum()), 0)
        return replace(signal, by_chance=np.nan, adjusted=False)

    @cached_property
    def absent_since(self) -> date | None:
        """If cases have just come after years without any: the day on which those years began."""
        watched, whole = self._all, self._all.counts[:, -1]
        lately = max(watched.complete - watched.reach.longest, 0)
        if not (whole[lately:] > 0).any():
            return None
        began = lately + int((whole[lately:] > 0).argmax())
        since = int(np.flatnonzero(whole[:began] > 0).max(initial=-1)) + 1
        quiet = since + np.flatnonzero(whole[since:began] == 0)
        enough = len(quiet) >= _ABSENT_YEARS * watched.periods.calendar.per_year
        return watched.periods.starts[quiet[0]].item() if enough else None

    @cached_property
    def _of_whole(self) -> Scan:
        watched, record = self._all, record_of(self._all.panel)
        usual = expect_whole(
            watched.counts[:, -1],
            watched.exposure[:, -1],
            ~record.passed_collapses[: len(watched.periods)],
            watched.periods,
            record.holidays,
            self._first,
            watched.complete,
            watched.reach.longest,
        )
        return Scan.of(self._watched.counts[:, -1:], usual, np.zeros((1, 1), int), watched.reach)

    @cached_property
    def _regional(self) -> tuple[Scan, float]:
        """The regions' scan, and the relative variance of the ups and downs that they share."""
        watched, whole = self._watched, self._of_whole.usual
        if watched.regions == 1 or np.isnan(whole.mean).all():
            errors = np.where(whole.ordinary, self._of_whole.counts - whole.mean, 0)
            means = np.where(whole.ordinary, whole.mean, 0)
            return self._of_whole, (errors**2 - means).sum() / max((means**2).sum(), 1e-9)
        rows = np.arange(len(watched.periods))
        usable = ~record_of(watched.panel).passed_collapses[self._first + rows]
        usual, spread = expect_regions(
            watched.counts[:, :-1],
            watched.exposure[:, :-1],
            whole.mean[:, 0] / watched.exposure[:, -1],
            usable & (rows < watched.complete - watched.reach.longest),
            watched.complete,
            watched.periods.calendar.per_year,
            watched.reach.longest,
        )
        largest = 1 if watched.unit == "rate" else min(_LARGEST_ZONE, watched.regions // 2)
        zones = zones_around(coordinates(watched.panel), largest)
        return Scan.of(watched.counts[:, :-1], usual, zones, watched.reach), spread

    @cached_property
    def _mean(self) -> Floats:
        """What is expected of each region, and then of the whole."""
        whole, shape = (
            self._of_whole.usual.mean,
            (len(self._watched.periods), self._watched.regions),
        )
        return np.hstack([np.broadcast_to(self._regional[0].usual.mean, shape), whole])

    @cached_property
    def _in_waves(self) -> bool:
        """Whether the disease has a season, and one year's epidemic differs much from another's."""
        varied = self._regional[1] > _COMES_IN_WAVES
        return bool(varied and record_of(self._watched.panel).total_seasons.seasonal)

    def _clusters(self, scan: Scan, allowed: float) -> list[Cluster]:
        """Those that end in the last complete period, and in any later one that has reports."""
        watched, found = self._watched, []
        size, year = len(watched.periods), watched.periods.calendar.per_year
        for end in sorted({watched.complete, size}):
            fewest: Any = FEWEST_CASES
            if self._in_waves:  # Then only what ordinary seasons have not brought is news.
                around, times = _AROUND, 1
                if watched.epidemic and scan is self._of_whole:  # In season, its phase tells it.
                    times = _OUT_OF_SEASON
                elif watched.epidemic:
                    around = 0.5
                highs = ordinary_highs(scan, end, year, around)
                fewest = np.fmax(
                    times * np.nan_to_num(highs, nan=np.inf if times > 1 else 0) + 1, fewest
                )
            lately = watched.reach.lately if end == watched.complete else size - watched.complete
            found += scan.clusters(end, lately, fewest, allowed, self._rng)
        return found

    def _excesses(self) -> list[_Excess]:
        watched, scan = self._watched, self._regional[0]
        wide = self._clusters(self._of_whole, self._for_whole)
        local = [] if scan is self._of_whole else self._clusters(scan, self._for_regions)
        if not wide:
            return self._joined(local)
        whole = min(wide, key=lambda one: one.by_chance)
        rows, stop = slice(whole.start, whole.stop), max(one.stop for one in wide)
        excess = np.nansum(scan.counts[rows] - scan.usual.mean[rows], axis=0)
        most_in = tuple(at for at in np.argsort(-excess)[:3].tolist() if excess[at] > 0)
        overall = _Excess(self._whole, whole.start, stop, whole.by_chance, self._for_whole, most_in)
        if not local:
            return [overall]
        inside = np.unique(np.concatenate([one.regions for one in local]))
        cases = np.nansum(self._of_whole.counts[rows])
        rest = replace(whole.windows, cases=np.maximum(cases - excess[inside].sum(), 0))
        if rest.scores()[whole.place] < _ALSO_ELSEWHERE and 2 * len(inside) <= watched.regions:
            return self._joined(local)
        # The rise is everywhere, and may fall unevenly. A signal of its own must far exceed it.
        again = self._clusters(scan.risen(whole.start), _BEYOND_DOUBT * self._for_regions)
        times = min(float(cases / np.nansum(scan.usual.mean[rows])), _APART)
        apart = [one for one in again if one.ratio >= times]
        return [overall, *self._joined(apart)]

    def _joined(self, clusters: list[Cluster]) -> list[_Excess]:
        """One excess for clusters that touch and are alike: an outbreak need not be a circle."""
        near = self._regional[0].zones[:, :NEAREST]

        def belong(one: Cluster, other: Cluster) -> bool:
            low, high = sorted((one.ratio - 1, other.ratio - 1))
            reach = near if high < 2 * _APART * low else near[:, :1]
            pairs = (one.regions, other.regions), (other.regions, one.regions)
            return any(np.isin(reach[a], b).any() for a, b in pairs)

        groups: list[list[Cluster]] = []
        for one in clusters:
            own = [any(belong(one, other) for other in group) for group in groups]
            joined = [one, *chain(*compress(groups, own))]
            groups = [*compress(groups, np.logical_not(own)), joined]
        return [
            _Excess(
                np.unique(np.concatenate([one.regions for one in group])),
                min(one.start for one in group),
                max(one.stop for one in group),
                min(one.by_chance for one in group),
                self._for_regions,
            )
            for group in groups
        ]

    def _high(self, excess: _Excess) -> Signal:
        scan = self._of_whole if excess.columns is self._whole else self._regional[0]
        columns = np.zeros(1, int) if scan is self._of_whole else excess.columns
        columns, start = scan.outlined(columns, excess.start, excess.stop)
        columns = self._whole if scan is self._of_whole else columns
        rows, chance = slice(start, excess.stop), excess.by_chance
        signal = self._signal(
            Reason.EXCESS, columns, rows, -np.expm1(-chance), chance / excess.allowed
        )
        if excess.columns is self._whole and self._watched.regions > 1:
            names = self._watched.panel.regions
            return replace(signal, most_in=tuple(names[at] for at in excess.most_in))
        return signal

    def _lows(self) -> list[Signal]:
        """One signal at most: a broken feed, or else the whole, or else all its low regions."""
        watched = self._watched
        if self._all.feed and (broken := self._broken(self._all.feed)):
            return [broken]
        kinds = [(self._of_whole, self._whole), (self._regional[0], np.arange(watched.regions))]
        for scan, columns in kinds[: 1 + (kinds[1][0] is not self._of_whole)]:
            if not watched.low[columns].any():
                continue
            counts = scan.counts.copy()
            # Reports that have stopped coming are a shortfall, though a gap of the past is not.
            stopped = np.logical_and.accumulate(np.isnan(counts[: watched.complete][::-1]))[::-1]
            counts[: watched.complete][stopped] = 0
            scores = -replace(scan, counts=counts).windows(watched.complete).scores()[..., 0]
            chances = 2 * len(columns) * np.exp(-scores.max(axis=0))
            chosen = np.flatnonzero((chances <= self._for_lows / 2) & watched.low[columns])
            if chosen.size:
                length = int(np.median(scores[:, chosen].argmax(axis=0))) + 1
                cases = np.flatnonzero((counts[: watched.complete, chosen] > 0).any(axis=1))
                length = max(length, watched.complete - 1 - int(cases.max(initial=0)))
                rows, chance = (
                    slice(watched.complete - length, watched.complete),
                    chances[chosen].min(),
                )
                found = columns if columns is self._whole else chosen
                return [
                    self._signal(Reason.SHORTFALL, found, rows, chance, 2 * chance / self._for_lows)
                ]
        return []

    def _broken(self, feed: Shortfall) -> Signal | None:
        """The outlook judges one series at 1%, so a fall in a few regions must be rarer here."""
        watched, row = self._watched, feed.row - self._first
        rows, whole = slice(row, row + 1), watched.counts[:, -1:]
        lag = 7 if watched.periods.calendar.step == "day" else 1
        steps = with_variances(whole[lag:], whole[:-lag] + 0.5, np.arange(lag, len(whole)) < row)
        unit = 1 if watched.sizes is None else np.nansum(watched.sizes[row, feed.regions])
        seen, expected = np.array([feed.reported, max(feed.expected, 1e-9)]) * unit
        nearest = np.nanargmin(np.abs(steps.mean - expected))
        spread = (steps.variance / steps.mean - 1).flat[nearest] / steps.mean.flat[nearest]
        score = lowered(seen, expected, expected + spread * expected**2, 2 / steps.shared_doubt + 8)
        chance = float(np.exp(min(float(score), 0)))
        if len(feed.regions) < _FEWEST_IN_FEED and chance > self._for_lows:
            return None
        columns = feed.regions if len(feed.regions) < watched.regions else self._whole
        signal = self._signal(Reason.BROKEN_FEED, columns, rows, chance, chance / self._for_lows)
        usual = replace(signal.usual, values=np.full(len(signal.usual.values), np.nan))
        usual.values[-1] = feed.expected
        return replace(signal, expected=feed.expected, usual=usual, adjusted=False)

    def _signal(
        self, reason: Reason, columns: Ints, rows: slice, p_value: float, spent: float
    ) -> Signal:
        """`spent` is its chance as a share of the most that was allowed."""
        watched, of_whole = self._watched, columns is self._whole
        counts, mean = watched.counts, self._mean
        low = reason in (Reason.SHORTFALL, Reason.BROKEN_FEED)
        if low and watched.sizes is None:
            counts = counts.copy()
            counts[rows] = np.nan_to_num(counts[rows])
        elif not low:
            mean = np.where(np.isnan(counts), np.nan, mean)
        excess = np.nansum(counts[rows] - mean[rows], axis=0)[columns] * (-1 if low else 1)
        ranked = [] if of_whole else columns[np.argsort(-excess, kind="stable")].tolist()
        names = tuple(watched.panel.regions[at] for at in ranked)
        charted = slice(
            max(min(rows.stop - _CHARTED * watched.reach.longest, rows.start - 4), 0), rows.stop
        )
        regions, lone = (
            np.arange(watched.regions) if of_whole else columns,
            watched.panel.regions[0],
        )
        return Signal(
            labels=watched.labels,
            reason=reason,
            regions=names,
            area="" if watched.regions > 1 or lone == ONE_REGION else lone,
            periods=watched.periods[rows],
            cases=watched.value(counts, rows, columns),
            expected=watched.value(mean, rows, columns),
            unit=watched.unit,
            p_value=float(min(p_value, 1)),
            by_chance=float(spent * self._search.of_run),
            counts=watched.curve(counts, charted, columns),
            usual=watched.curve(mean, charted, columns),
            adjusted=not of_whole and bool(self._regional[1] > 0.01),
            most_in=names[: min(3, int((excess > 0).sum()))] if len(names) > 3 else (),
            first_ever=self.absent_since == self._all.periods.starts[0].item(),
            absent_since=None if low else self.absent_since,
            silent=int((np.nansum(counts[rows], axis=0)[regions] == 0).sum()),
        )
