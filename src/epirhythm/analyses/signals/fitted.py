"""One series with what is expected of it, from which each kind of signal is made."""

import zlib
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from epirhythm.analyses.signals.signal import Reason, Signal
from epirhythm.analyses.signals.watched import Search, Watched
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.geography import coordinates
from epirhythm.core.linelist import ONE_REGION
from epirhythm.methods.outlook.bounds import YEARS
from epirhythm.methods.signals.clusters import Scan
from epirhythm.methods.signals.expected import expect_regions, expect_whole
from epirhythm.methods.signals.scan import zones_around
from epirhythm.record.record import record_of

ONE_IN_A_HUNDRED = 0.01
"""Of a run's false signals, the most that one region may give. A small run thus has fewer."""
_FOR_THE_WHOLE, _FOR_LOWS = 0.15, 0.1  # of a series' false signals; the rest are its regions'
_LARGEST_ZONE = 15
_ABSENT_YEARS = 2
_NOTICED = 0.01  # the relative variance of the ups and downs that regions share
_CHARTED = 5  # times the longest window


class Fitted:
    """A series that may give `share` of its disease's false signals. It is fitted on first use.

    Attributes:
        all: The series.
        recent: Its last five years, or 60 long periods, from its row `first`. Rows count in these.
        for_whole, for_regions, for_lows: The false signals that each search may give.
    """

    def __init__(self, watched: Watched, search: Search, share: float) -> None:
        self.all, self.search = watched, search
        kept = round(YEARS * max(watched.periods.calendar.per_year, 12))
        self.first = max(watched.complete - kept, 0)
        rows = slice(self.first, None)
        self.recent = replace(
            watched,
            periods=watched.periods[rows],
            complete=watched.complete - self.first,
            counts=watched.counts[rows],
            exposure=watched.exposure[rows],
            sizes=None if watched.sizes is None else watched.sizes[rows],
        )
        allowed, most = share * search.allowed, ONE_IN_A_HUNDRED * search.false_signals
        self.for_lows = min(_FOR_LOWS * allowed, 2 * most)
        self.for_whole = min(_FOR_THE_WHOLE * allowed, most)
        if watched.regions == 1:
            self.for_whole = allowed - self.for_lows
        self.for_regions = allowed - self.for_lows - self.for_whole
        # Each series has its own stream, so that no other changes its signals.
        self.rng = np.random.default_rng([search.seed, zlib.crc32(ascii(watched.labels).encode())])

    @property
    def has_past(self) -> bool:
        recent = self.recent
        return not np.isnan(recent.counts[: recent.complete - recent.reach.longest, -1]).all()

    @cached_property
    def whole(self) -> Scan:
        watched, record = self.all, record_of(self.all.panel)
        usual = expect_whole(
            watched.counts[:, -1],
            watched.exposure[:, -1],
            ~record.passed_collapses[: len(watched.periods)],
            watched.periods,
            record.holidays,
            self.first,
            watched.complete,
            watched.reach.longest,
        )
        return Scan.of(self.recent.counts[:, -1:], usual, np.zeros((1, 1), int), watched.reach)

    @property
    def regions(self) -> Scan | None:
        """None if there is only one, or if nothing is expected even of the whole."""
        return self._regional[0]

    @property
    def swings(self) -> float:
        """The relative variance of the ups and downs that the regions share."""
        return self._regional[1]

    @cached_property
    def _regional(self) -> tuple[Scan | None, float]:
        recent, whole = self.recent, self.whole.usual
        if recent.regions == 1 or np.isnan(whole.mean).all():
            errors = np.where(whole.ordinary, self.whole.counts - whole.mean, 0)
            means = np.where(whole.ordinary, whole.mean, 0)
            return None, float((errors**2 - means).sum() / max((means**2).sum(), 1e-9))
        rows = np.arange(len(recent.periods))
        usable = ~record_of(recent.panel).passed_collapses[self.first + rows]
        usual, swings = expect_regions(
            recent.counts[:, :-1],
            recent.exposure[:, :-1],
            whole.mean[:, 0] / recent.exposure[:, -1],
            usable & (rows < recent.complete - recent.reach.longest),
            recent.complete,
            recent.periods.calendar.per_year,
            recent.reach.longest,
        )
        largest = 1 if recent.unit == "rate" else min(_LARGEST_ZONE, recent.regions // 2)
        zones = zones_around(coordinates(recent.panel), largest)
        return Scan.of(recent.counts[:, :-1], usual, zones, recent.reach), swings

    @cached_property
    def mean(self) -> Floats:
        """What is expected of each region, and then of the whole."""
        own = np.broadcast_to(
            (self.regions or self.whole).usual.mean, self.recent.counts[:, 1:].shape
        )
        return np.hstack([own, self.whole.usual.mean])

    @cached_property
    def absent_since(self) -> date | None:
        """If cases have just come after years without any: the day on which those years began."""
        watched, whole = self.all, self.all.counts[:, -1]
        lately = max(watched.complete - watched.reach.longest, 0)
        if not (whole[lately:] > 0).any():
            return None
        began = lately + int((whole[lately:] > 0).argmax())
        since = int(np.flatnonzero(whole[:began] > 0).max(initial=-1)) + 1
        quiet = since + np.flatnonzero(whole[since:began] == 0)
        enough = len(quiet) >= _ABSENT_YEARS * watched.periods.calendar.per_year
        return watched.periods.starts[quiet[0]].item() if enough else None

    def signal(
        self, reason: Reason, regions: Ints | None, rows: slice, p_value: float, spent: float
    ) -> Signal:
        """Of these regions, or of the whole. `spent` is its chance over the most allowed."""
        recent, counts, mean = self.recent, self.recent.counts.copy(), self.mean
        columns = np.array([-1]) if regions is None else regions
        low = reason in (Reason.SHORTFALL, Reason.BROKEN_FEED)
        if not low:
            mean = np.where(np.isnan(counts), np.nan, mean)
        elif recent.sizes is None:
            counts[rows] = np.nan_to_num(counts[rows])
        excess = np.nansum(counts[rows] - mean[rows], axis=0)[columns] * (-1 if low else 1)
        ranked = () if regions is None else regions[np.argsort(-excess, kind="stable")].tolist()
        names, lone = tuple(recent.panel.regions[at] for at in ranked), recent.panel.regions[0]
        since = min(rows.stop - _CHARTED * recent.reach.longest, rows.start - 4)
        charted = slice(max(since, 0), rows.stop)
        without = np.nansum(counts[rows, :-1], axis=0) == 0
        return Signal(
            labels=recent.labels,
            reason=reason,
            regions=names,
            area="" if recent.regions > 1 or lone == ONE_REGION else lone,
            periods=recent.periods[rows],
            cases=recent.value(counts, rows, columns),
            expected=recent.value(mean, rows, columns),
            unit=recent.unit,
            p_value=float(np.minimum(p_value, 1)),
            by_chance=float(spent * self.search.of_run),
            counts=recent.curve(counts, charted, columns),
            usual=recent.curve(mean, charted, columns),
            adjusted=regions is not None and self.swings > _NOTICED,
            most_in=names[: min(3, int((excess > 0).sum()))] if len(names) > 3 else (),
            absent_since=None if low else self.absent_since,
            first_ever=self.absent_since == self.all.periods.starts[0].item(),
            silent=int((without if regions is None else without[regions]).sum()),
        )
