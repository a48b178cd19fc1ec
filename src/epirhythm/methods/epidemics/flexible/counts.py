"""How counts scatter around their mean m: negative binomial, with variance a m + b m ** 2.

`a` is 1 for cases that come one by one, and more where they come in clusters or have been scaled
up from a sample. `b` is the squared noise in the rate of reporting.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats, Ints

_GRID = 41


@dataclass(frozen=True)
class Counts:
    """One series. A count lies from `low` to `high`, which differ only where it was suppressed.

    Attributes:
        low, high: 0 where nothing was `seen`.
        offset: The log of the mean where the curve is 0.
    """

    low: Floats
    high: Floats
    seen: Bools
    offset: Floats

    @cached_property
    def ranged(self) -> Ints:
        return np.flatnonzero(self.high > self.low)

    @cached_property
    def _candidates(self) -> tuple[Floats, Floats]:
        """The values that each suppressed count may have, and 0 or -inf for whether it may."""
        low, high = self.low[self.ranged, None], self.high[self.ranged, None]
        steps = np.arange(int(min((high - low).max(initial=0) + 1, _GRID)))
        values = low + steps * np.maximum((high - low) / (_GRID - 1), 1)
        return values, np.where(values <= high + 1e-9, 0, -np.inf)

    def _chances(self, mean: Floats, a: float, b: float) -> tuple[Floats, Floats]:
        """The log probability of each range, and how it is shared among the candidates."""
        values, allowed = self._candidates
        logs = log_probability(values, mean[self.ranged, None], a, b) + allowed
        top = logs.max(axis=1, keepdims=True)
        shares = np.exp(logs - top)
        total = shares.sum(axis=1, keepdims=True)
        return (top + np.log(total))[:, 0], shares / total

    def expected(self, mean: Floats, a: float, b: float) -> tuple[Floats, Floats]:
        """Each count's expected value given its range, and the share of its information left."""
        values, known = self.low.copy(), self.seen.astype(float)
        if self.ranged.size:
            candidates, shares = self._candidates[0], self._chances(mean, a, b)[1]
            values[self.ranged] = middle = (shares * candidates).sum(axis=1)
            unknown = (shares * (candidates - middle[:, None]) ** 2).sum(axis=1)
            known[self.ranged] = np.maximum(1 - unknown / variance(mean[self.ranged], a, b), 1e-3)
        return values, known

    def log_likelihood(self, mean: Floats, a: float, b: float) -> tuple[Floats, Floats]:
        """Each count's log probability, and its slope in the variance over the mean."""
        logs, slopes = log_probability(self.low, mean, a, b), _slope(self.low, mean, a, b)
        if self.ranged.size:
            logs[self.ranged], shares = self._chances(mean, a, b)
            each = _slope(self._candidates[0], mean[self.ranged, None], a, b)
            slopes[self.ranged] = (shares * each).sum(axis=1)
        return logs * self.seen, slopes * self.seen


def variance(mean: Floats, a: float, b: float) -> Floats:
    return mean * (a + b * mean)


def log_probability(count: Floats, mean: Floats, a: float, b: float) -> Floats:
    excess = a - 1 + b * mean
    size = mean / excess
    ways = special.gammaln(count + size) - special.gammaln(size) - special.gammaln(count + 1)
    return np.asarray(ways + count * np.log(excess) - (count + size) * np.log1p(excess))


def _slope(count: Floats, mean: Floats, a: float, b: float) -> Floats:
    excess = a - 1 + b * mean
    size = mean / excess
    by_size = special.digamma(count + size) - special.digamma(size) - np.log1p(excess)
    return np.asarray((count - mean) / (excess * (1 + excess)) - by_size * size / excess)


def deviance(count: Floats, mean: Floats, a: float, b: Floats | float) -> Floats:
    """Twice the quasi-likelihood that a count loses at this mean. Its root is nearly normal."""
    further = (count / a + 1 / b) * np.log1p(b * (count - mean) / (a + b * mean))
    return np.asarray(2 * np.maximum(special.xlogy(count / a, count / mean) - further, 0))
