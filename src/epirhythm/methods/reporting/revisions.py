"""The final counts of recent periods, from the way earlier versions of a table were revised.

The oldest age is taken as final, and each younger one learns from the older: `expected` says what
its counts should come to, a back-test decides how much of that correction to apply, and the errors
that were left give the interval. Every step uses earlier versions only, so one pass also gives the
nowcast that each of them would have made.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats, Ints, with_sum
from epirhythm.methods.outlook.running import fading_sum
from epirhythm.methods.outlook.scores import LEVELS
from epirhythm.methods.reporting import errors
from epirhythm.methods.reporting.errors import from_even, known, to_even
from epirhythm.methods.reporting.expected import expected

_PARTS = np.array([0, 0.4, 0.7, 1])
_PARTS_LOG_PRIOR = np.array([-1.0, -1.5, -1.0, 0])
_TEST_MEMORY = 26  # a half-life, in versions
_FEWEST_TESTS = 3
_PEERS = 2  # All the other regions' back-tests count as this many of a region's own.
_DOUBT = 0.25  # of what was added to a count that looked far too low
_FURTHER = 2  # No count is expected to fall more than this many times as far as any has.
_LEAST_OF_TODAY = 0.5
_SD_PER_SIZE = 1.3


@dataclass(frozen=True)
class Feed:
    """The newest periods of each version of a table. Today's version is last.

    Attributes:
        stood: The counts by version, age and region; NaN where there was none. Age 0 is newest.
        backs: How many periods before today's each version came.
        kinds: Versions of one kind are alike in what they lack, as after Christmas. 0 is ordinary.
        usual: By version and age, what the calendar multiplies that period's count by.
        whole: Whether the counts are whole numbers.
    """

    stood: Floats
    backs: Ints
    kinds: Ints
    usual: Floats
    whole: bool

    @cached_property
    def gap(self) -> int:
        """The usual number of periods from one version to the next."""
        return int(np.quantile(-np.diff(self.backs), 0.5, method="lower"))

    def later(self, values: Floats, age: int) -> Floats:
        """For the period of this age in each version, its `values` in the next version."""
        found, ages = np.full(values[:, 0].shape, np.nan), age - np.diff(self.backs)
        inside = np.flatnonzero(ages < values.shape[1])
        found[inside] = values[inside + 1, ages[inside]]
        return found

    def earlier(self, age: int) -> Floats:
        """The counts of this age as they stood in the version before, if that came as usual."""
        found = np.full(self.stood[:, 0].shape, np.nan)
        if age >= self.gap:
            regular = np.flatnonzero(np.diff(self.backs) == -self.gap)
            found[regular + 1] = self.stood[regular, age - self.gap]
        return found


@dataclass(frozen=True)
class Estimates:
    """What each version would have said of the final counts, by version, age and series.

    The series are the regions and then their sum.

    Attributes:
        spreads: The standard deviation of log(1 + final count).
        quantiles: Today's, by age, series and level.
        shares: Today's share of the final count that is in, by age; NaN if no version shows it.
    """

    stood: Floats
    medians: Floats
    spreads: Floats
    quantiles: Floats
    shares: Floats


def estimate(feed: Feed) -> Estimates:
    """Nowcast every version of a feed."""
    stood, ages = with_sum(feed.stood), feed.stood.shape[1]
    means, medians, sizes = feed.stood.copy(), stood.copy(), np.zeros(stood.shape)
    floors, fallen = np.zeros(stood.shape), np.zeros(len(stood))
    shares, revised = np.ones(ages), False
    for age in range(ages - 1 - feed.gap, -1, -1):
        counts, outcomes = stood[:, age], feed.later(means, age)
        changes = np.abs(outcomes - counts[:, :-1])
        shares[age] = np.nan if np.isnan(changes).all() else 1
        if not (revised := revised or bool((changes > 1e-6).any())):
            continue
        before = means[:, age + 1] * (feed.usual[:, age] / feed.usual[:, age + 1])[:, None]
        found = expected(counts[:, :-1], outcomes, before, feed.earlier(age), feed.kinds)
        falls = to_even(counts) - to_even(_comparable(feed.later(stood, age), counts))
        fallen = np.fmax(fallen, np.maximum.accumulate(known(np.nan_to_num(falls).max(axis=1))))
        floors[:, age] = from_even(to_even(counts) - _FURTHER * fallen[:, None])
        means[:, age] = np.maximum(found.means, floors[:, age, :-1])
        shares[age] *= found.shares[-1]
        truths = _comparable(feed.later(medians, age), counts)
        medians[:, age] = now = _tested(counts, with_sum(means[:, age]), truths, feed.whole)
        unsuspected = np.fmax(now - with_sum(found.suspected), np.fmin(counts, now))
        doubt = _DOUBT * np.nan_to_num(to_even(now) - to_even(unsuspected))
        size = errors.expected_size(to_even(truths) - to_even(now), feed.kinds)
        sizes[:, age] = np.sqrt(size**2 + doubt**2 + sizes[:, age + feed.gap] ** 2)
    spreads = _SD_PER_SIZE * sizes * errors.noise(medians) / (medians + 1)
    quantiles = np.maximum(
        _quantiles(feed, stood, medians, sizes), np.minimum(floors, medians)[-1, ..., None]
    )
    quantiles = np.rint(quantiles) if feed.whole else quantiles
    return Estimates(stood, medians, spreads, quantiles, shares)


def _comparable(later: Floats, counts: Floats) -> Floats:
    """The `later` values, where a region that came or went since is no revision of the sum."""
    moved = np.isnan(counts[:, :-1]) != np.isnan(later[:, :-1])
    came, went = (np.nansum(x[:, :-1] * moved, axis=1) for x in (later, counts))
    return np.column_stack([later[:, :-1], np.maximum(later[:, -1] - came + went, 0)])


def _tested(counts: Floats, means: Floats, truths: Floats, whole: bool) -> Floats:
    """The counts with as much of their correction as would have done best so far."""
    tried = counts + (means - counts) * _PARTS[:, None, None]
    misses = np.abs(to_even(truths) - to_even(np.rint(tried) if whole else tried)).swapaxes(0, 1)
    seen = ~np.isnan(misses[:, :1])
    losses, numbers = (
        fading_sum(known(x), _TEST_MEMORY) for x in (np.where(seen, misses, 0), seen)
    )
    # The Laplace log likelihood of each part, at the size of error that fits it best.
    fits = -numbers * np.log(losses + 0.02 * losses.mean(axis=1, keepdims=True) + 1e-9)
    regions = fits[..., :-1]
    regions += _PEERS * (regions.sum(axis=2, keepdims=True) - regions) / regions.shape[2]
    # Until there are tests, a correction far beyond the noise of counting is taken on trust.
    beyond = np.nan_to_num(np.abs(to_even(means) - to_even(counts)))[:, None]
    trust = 1 + np.minimum(beyond / 4, 3) * (numbers < _FEWEST_TESTS)
    part = _PARTS @ special.softmax(fits + trust * _PARTS_LOG_PRIOR[:, None], axis=1)
    medians = counts + (means - counts) * part
    return np.asarray(np.rint(medians) if whole else medians)


def _quantiles(feed: Feed, stood: Floats, medians: Floats, sizes: Floats) -> Floats:
    """Today's, from how far the earlier nowcasts lay from what is now known of their periods."""
    quantiles = np.repeat(medians[-1, ..., None], len(LEVELS), axis=2)
    latest, latest_sizes = medians.copy(), sizes.copy()
    for age in np.flatnonzero(sizes[-1].any(axis=1))[::-1].tolist():
        counts, now, size = stood[:, age], medians[:, age], sizes[:, age]
        truths, still_open = feed.later(latest, age), feed.later(latest_sizes, age)
        latest[:, age], latest_sizes[:, age] = np.where(
            np.isnan(truths), [now, size], [truths, still_open]
        )
        # A period that is still being revised has shown only a part of its error.
        shown = np.sqrt(np.maximum(size**2 - still_open**2, size**2 / 4))
        # An error that has since raised the size must not widen the interval a second time.
        shown = np.maximum(shown, _LEAST_OF_TODAY * size[-1] * (size > 0))
        misses = to_even(_comparable(truths, counts)) - to_even(now)
        offsets = errors.shape(misses / np.where(shown > 0, shown, np.nan), now) * size[-1, :, None]
        moved = from_even(to_even(now[-1, :, None]) + offsets)
        quantiles[age] = np.where(offsets == 0, quantiles[age], moved)
    return quantiles
