"""How counts scatter around their mean m: negative binomial, with variance a m + b m ** 2.

`a` is 1 for cases that come one by one, and more where they come in clusters or have been scaled
up from a sample. `b` is the squared noise in the rate of reporting.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.compiled import kernel, log, log_gamma

_GRID = 41
"""The most values at which a suppressed count's range is evaluated."""
_HALF_LOG_TWO_PI = float(np.log(2 * np.pi)) / 2


@dataclass(frozen=True)
class Counts:
    """The counts of one series. Each lies from `low` to `high`, which differ if it was suppressed.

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

    def _in_range(self, mean: Floats, a: float, b: float) -> tuple[Floats, Floats, Floats]:
        """Each range's log probability, its candidates' shares of that, and the log's slope."""
        values, allowed = self._candidates
        means = mean[self.ranged].repeat(values.shape[1])
        logs, slopes = log_probability(values.ravel(), means, a, b).reshape(2, *values.shape)
        logs += allowed
        top = logs.max(axis=1, keepdims=True)
        shares = np.exp(logs - top)
        total = shares.sum(axis=1, keepdims=True)
        shares /= total
        return (top + np.log(total))[:, 0], shares, np.vecdot(shares, slopes)

    def expected(self, mean: Floats, a: float, b: float) -> tuple[Floats, Floats]:
        """Each count's expected value given its range, and the share of its information left."""
        values, known = self.low.copy(), self.seen.astype(float)
        if self.ranged.size:
            candidates, shares = self._candidates[0], self._in_range(mean, a, b)[1]
            values[self.ranged] = middle = (shares * candidates).sum(axis=1)
            unknown = (shares * (candidates - middle[:, None]) ** 2).sum(axis=1)
            known[self.ranged] = np.maximum(1 - unknown / variance(mean[self.ranged], a, b), 1e-3)
        return values, known

    def log_likelihood(self, mean: Floats, a: float, b: float) -> tuple[Floats, Floats]:
        """Each count's log probability, and its slope in the variance over the mean."""
        logs, slopes = log_probability(self.low, mean, a, b)
        if self.ranged.size:
            logs[self.ranged], _, slopes[self.ranged] = self._in_range(mean, a, b)
        return logs * self.seen, slopes * self.seen


def variance(mean: Floats, a: float, b: float) -> Floats:
    return mean * (a + b * mean)


@kernel
def log_probability(counts: Floats, means: Floats, a: float, b: float) -> Floats:
    """Two rows: each count's log probability, and its slope in the variance over the mean."""
    found = np.empty((2, len(counts)))
    logs, slopes = found[0], found[1]
    for t in range(len(counts)):
        count, excess = counts[t], a - 1 + b * means[t]
        size, widened = means[t] / excess, log(1 + excess)
        after, after_slope = log_gamma(count + size)
        before, before_slope = log_gamma(size)
        ways = after - before - log_gamma(count + 1)[0] - _HALF_LOG_TWO_PI
        logs[t] = ways + count * log(excess) - (count + size) * widened
        by_size = after_slope - before_slope - widened
        slopes[t] = ((count - means[t]) / (1 + excess) - by_size * size) / excess
    return found


def deviance(count: Floats, mean: Floats, a: float, b: Floats | float) -> Floats:
    """Twice the quasi-likelihood that a count loses at this mean. Its root is nearly normal."""
    further = (count / a + 1 / b) * np.log1p(b * (count - mean) / (a + b * mean))
    return np.asarray(2 * np.maximum(special.xlogy(count / a, count / mean) - further, 0))
