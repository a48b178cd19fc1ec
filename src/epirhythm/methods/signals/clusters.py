"""The separate windows that hold more cases than chance would give."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.signals.noise import (
    Expectation,
    Windows,
    correlations,
    cut,
    window_sizes,
    windows_at,
)
from epirhythm.methods.signals.scan import chance_of_scores, in_zones, score

_STILL_RAISED = 0.8  # the score that the end of a window needs: a chance of one in ten
_LATELY = 0.15  # of the whole window's score, which its end needs too
_UNEVEN = 0.5  # how much a general rise differs from region to region, as a share of it
_LEAST_SCORE = 2.0
_SOME_EXCESS = 0.5  # standard deviations, for which a region of a cluster is named
_PLAINLY = 2.0  # standard deviations


@dataclass(frozen=True)
class Reach:
    """How windows are laid: the most periods in one, and the last few that must still be raised."""

    longest: int
    lately: int

    @classmethod
    def of(cls, per_year: float, periods: int) -> "Reach":
        """Three weeks of days, six weeks, or three longer periods; less in a short record."""
        longest, lately = (21, 7) if per_year > 300 else (6, 2) if per_year > 50 else (3, 1)
        longest = max(min(longest, periods // 4), 1)
        return cls(longest, min(lately, longest))


@dataclass(frozen=True)
class Cluster:
    """The one of `windows` at `place`. So many would score as much `by_chance`."""

    regions: Ints
    start: int
    stop: int
    by_chance: float
    windows: Windows
    place: tuple[int, int, int]

    @property
    def ratio(self) -> float:
        return float(self.windows.cases[self.place] / self.windows.expected[self.place])


@dataclass(frozen=True)
class Scan:
    """Counts (periods by regions), what is expected of them, and their zones."""

    counts: Floats
    usual: Expectation
    zones: Ints
    reach: Reach
    together: Floats

    @classmethod
    def of(cls, counts: Floats, usual: Expectation, zones: Ints, reach: Reach) -> "Scan":
        return cls(counts, usual, zones, reach, correlations(counts, usual, zones, reach.longest))

    def risen(self, start: int) -> "Scan":
        """With every region expected to have risen as all have together, from the row `start`."""
        mean, variance = self.usual.mean, self.usual.variance
        cases, expected = np.where(np.isnan(self.counts + mean), 0, [self.counts, mean]).sum(axis=2)
        times = np.maximum(cases / np.maximum(expected, 1e-9), 1)[:, None]
        times[:start] = 1
        variance = times * mean + times**2 * (variance - mean) + (_UNEVEN * (times - 1) * mean) ** 2
        return replace(self, usual=replace(self.usual, mean=times * mean, variance=variance))

    def windows(self, end: int) -> Windows:
        return windows_at(self.counts, self.usual, self.zones, self.together, end)

    def clusters(
        self, end: int, lately: int, fewest: Floats, allowed: float, rng: np.random.Generator
    ) -> list[Cluster]:
        """Those that end just before the row `end`, the strongest first. They share no region.

        Args:
            lately: So many of a window's last periods must still be raised.
            fewest: The cases that a window needs, by length, centre and size.
            allowed: The most that may come by chance.
        """
        # An old spike must not make a cluster of the ordinary counts that follow it.
        old = np.arange(len(self.counts))[:, None] < end - lately
        windows = replace(
            self, counts=np.where(old, cut(self.counts, self.usual), self.counts)
        ).windows(end)
        scores = windows.scores()
        open_ = scores[min(lately, len(scores)) - 1] > np.maximum(_STILL_RAISED, _LATELY * scores)
        open_[:lately] = True
        scores = np.where(open_ & (windows.cases >= fewest) & (self.zones >= 0), scores, 0)
        # No window is passed by chance less often than one given count passes its score.
        if scores.max() < max(_LEAST_SCORE, -np.log(allowed) - 4):
            return []
        rows = np.arange(end - 1, end - 1 - len(scores), -1)
        known = ~np.isnan(self.counts[rows] + self.usual.mean[rows])
        mean, variance = (
            np.where(known, x[rows], 0) for x in (self.usual.mean, self.usual.variance)
        )
        by_chance = chance_of_scores(mean, variance, self.zones, scores.max(), allowed, rng)
        found: list[Cluster] = []
        if by_chance is None or by_chance(scores.max()) > allowed:
            return found
        tried = np.r_[np.arange(_LEAST_SCORE, min(scores.max(), 40), 0.05), scores.max()]
        bar = float(next(value for value in tried if by_chance(value) <= allowed))
        # The lowered scores say whether there is a cluster, but they would favour large zones.
        fits = score(windows.cases, np.maximum(windows.expected, 1e-9), windows.variance + 1e-9)
        fits -= np.log(window_sizes(self.together))  # Of near ties, the smallest is the best guess.
        while scores.max() >= bar:
            best = np.where(scores >= bar, fits, -np.inf).argmax()
            length, centre, size = map(int, np.unravel_index(best, scores.shape))
            regions, place = self.zones[centre, : size + 1], (length, centre, size)
            touching = np.logical_or.accumulate(np.isin(self.zones, regions), axis=1)
            chance = by_chance(max(scores[:, touching].max(), self._in_full(end, centre, size)))
            found.append(Cluster(regions, end - length - 1, end, chance, windows, place))
            scores[:, touching] = 0
        return found

    def _in_full(self, end: int, centre: int, size: int) -> float:
        """A zone's score with no count cut down, over the last periods that are all raised."""
        windows = self.windows(end)
        excess = np.diff((windows.cases - windows.expected)[:, centre, size], prepend=0)
        raised = np.logical_and.accumulate(excess > 0)
        return float(windows.scores()[raised, centre, size].max(initial=0))

    def outlined(self, regions: Ints, start: int, stop: int) -> tuple[Ints, int]:
        """The regions of a cluster that have some excess, and the row at which that began.

        It began before `start` if the periods just before are each plainly raised too.
        """
        parts = [x[:stop, regions] for x in (self.counts, self.usual.mean, self.usual.variance)]
        cases, mean, variance = np.where(np.isnan(parts[0] + parts[1]), 0, parts)
        excess = (cases - mean)[start:].sum(axis=0) / np.sqrt(variance[start:].sum(axis=0) + 1e-9)
        named = excess >= min(_SOME_EXCESS, excess.max())
        cases, mean, variance = (x[:start, named].sum(axis=1) for x in (cases, mean, variance))
        raised = cases - mean > _PLAINLY * np.sqrt(variance)
        ordinary = np.flatnonzero(~raised & (mean > 0)).max(initial=-1)
        since = ordinary + 1 + np.flatnonzero(raised[ordinary + 1 :])
        return regions[named], int(since.min(initial=start))


def ordinary_highs(scan: Scan, end: int, year: float, around: float) -> Floats:
    """For each window, the most that it held in an ordinary earlier year; NaN if there is none.

    That is the second highest year, or the highest of under three. `around` is how many years
    either side of the same date count.
    """
    longest, reach = scan.reach.longest, round(around * year)
    middles = np.rint(end - year * np.arange(1, end / year + around)).astype(np.int64)
    spans = [np.arange(max(at - reach, longest), at + reach + 1) for at in middles]
    if not (spans := [span[:: 1 + len(span) // 60] for span in spans if len(span) > reach]):
        return np.array(np.nan)
    running = np.cumsum(np.pad(np.nan_to_num(scan.counts), ((1, 0), (0, 0))), axis=0)
    lengths = np.arange(1, longest + 1)[:, None]
    highs = [in_zones(running[at] - running[at - lengths], scan.zones).max(axis=1) for at in spans]
    return np.asarray(np.sort(highs, axis=0)[-2 if len(highs) > 2 else -1])
