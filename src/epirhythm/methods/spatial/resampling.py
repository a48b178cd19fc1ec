"""The search over lags again, with the years reweighted: resampled, left out, or in a window.

A pair of periods belongs to the year of the source's period, so no artificial join is ever made.
The sums of each year are taken once; a reweighting is then one more matrix product.
"""

from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.spatial.estimators import Estimator, Targets
from epirhythm.methods.spatial.network import earliness, interval, is_link
from epirhythm.methods.spatial.scan import BestLags, Lags, Runner, Singles, blocks, lags_outward
from epirhythm.methods.spatial.years import Years


@dataclass(frozen=True)
class Reweighted:
    """The results of the search under all the weightings.

    Attributes:
        lag, h: The low and the high end of each pair's interval, source by target.
        weakest: Each pair's smallest h with one year left out.
        leads, follows, early: Resample, then window, by region: the links that it leads and
            follows, and its sum of `earliness`.
        slopes: Resample by source: the sum of its lags times `contrast`.
    """

    lag: Lags
    h: Singles
    weakest: Singles
    leads: Ints
    follows: Ints
    early: Floats
    slopes: Floats


@dataclass(frozen=True)
class Reweighting:
    """The search to repeat. `resamples` and `windows` have a row of weights each, by year."""

    series: Floats
    years: Years
    estimator: Estimator
    max_lag: int
    threshold: float
    resamples: Floats
    windows: Floats

    def run(self, best: BestLags, contrast: Singles, run: Runner) -> Reweighted:
        """Go through square tiles of pairs, each with its mirror image, since links need both."""
        count, drawn = len(self.series), len(self.resamples)
        rows = drawn + len(self.windows)
        side = int((4_000_000 / (len(self._weights) * self.estimator.size)) ** 0.5)
        tiles = list(combinations_with_replacement(blocks(count, max(side, 8)), 2))
        lag, h = np.stack([best.lag] * 2), np.stack([best.h] * 2)
        weakest, slopes = np.empty_like(best.h), np.zeros((drawn, count))
        leads, follows = np.zeros((2, rows, count), np.int64)
        early = np.zeros((rows, count))
        for tile, halves in zip(tiles, run(self._tile, tiles, label="Years"), strict=True):
            for (sources, targets), (lags, hs, least, links, votes) in zip(
                (tile, tile[::-1]), halves, strict=False
            ):
                here = np.s_[..., sources, targets]
                weakest[here] = least
                if drawn:
                    lag[here] = interval(lags, best.lag[here], len(self.years))
                    h[here] = interval(hs, best.h[here], len(self.years))
                    slopes[:, sources] += (lags * contrast[here]).sum(-1)
                leads[:, sources] += links[0]
                follows[:, targets] += links[1]
                early[:, sources] += votes[0]
                early[:, targets] -= votes[1]
        return Reweighted(lag, h, weakest, leads, follows, early, slopes)

    @property
    def _weights(self) -> Floats:
        return np.vstack([self.resamples, self.windows, 1 - np.eye(len(self.years))])

    def _tile(
        self, tile: tuple[slice, slice]
    ) -> list[tuple[Lags, Singles, Singles, tuple[Ints, Ints], tuple[Floats, Floats]]]:
        first, second = tile
        found = [self._search(first, second)]
        if first == second:
            own = np.arange(first.stop - first.start)
            found[0][1][:, own, own] = 0
        else:
            found.append(self._search(second, first))
        drawn, rows = len(self.resamples), -len(self.years)
        halves = []
        for (lag, h), (reverse, _) in zip(found, found[::-1], strict=True):
            link = is_link(h[:rows], lag[:rows], reverse[:rows].swapaxes(1, 2), self.threshold)
            votes = earliness(h[:rows], lag[:rows])
            links = link.sum(2), link.sum(1)
            sums = votes.sum(2, dtype=float), votes.sum(1, dtype=float)
            halves.append((lag[:drawn], h[:drawn], h[rows:].min(0), links, sums))
        return halves

    def _search(self, sources: slice, targets: slice) -> tuple[Lags, Singles]:
        """Weighting by source by target: the best lag, and h there (0 where there is none)."""
        features = self.years.stacked(self.estimator.features(self.series[sources]))
        features = features.reshape(*features.shape[:2], -1)
        whole, weights = Targets.of(self.series[targets]), self._weights
        total = partial(_weighted_total, weights)
        top = np.zeros((len(weights), features.shape[1], len(whole.values)), np.float32)
        where = np.zeros(top.shape, np.int16)
        # Targets with unlike gaps need sums for every pair, which a few sources keep in the cache.
        parts = blocks(top.shape[1], 6) if len(whole.seen) > 1 else [slice(None)]
        for lag in lags_outward(self.max_lag):
            values, seen = (
                self.years.stacked(part, lag).reshape(len(part), -1)
                for part in (whole.values, whole.seen)
            )
            shifted = Targets(values, seen, np.float32)
            for rows in parts:
                share = self.estimator.share(features[:, rows], shifted, total)
                share = share.astype(np.float32, copy=False)
                np.copyto(where[:, rows], lag, where=share > top[:, rows])
                np.fmax(top[:, rows], share, out=top[:, rows])
        return where, np.sqrt(top)


def _weighted_total(weights: Floats, features: Floats, targets: Floats) -> Floats:
    kinds, sources, _ = features.shape
    years = weights.shape[1]
    features, weights = (part.astype(targets.dtype, copy=False) for part in (features, weights))
    left = features.reshape(kinds, sources, years, -1).transpose(0, 2, 1, 3)
    yearly = left @ targets.reshape(len(targets), years, -1).transpose(1, 2, 0)
    return (weights @ yearly.reshape(kinds, years, -1)).reshape(kinds, len(weights), sources, -1)
