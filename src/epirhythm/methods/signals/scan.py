"""The expectation-based space-time scan, for Poisson or negative binomial counts.

A window is a zone (a region and its nearest neighbours) over the last few periods. With C cases and
B expected, its score is the log likelihood ratio C ln(C / B) + B - C, or the negative binomial's
if the variance exceeds B. Replicates of the counts with nothing going on show how high the best of
all windows scores by chance.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.compiled import inner, kernel
from epirhythm.methods.spatial.neighbours import nearest

REPLICATES = 999
_FIRST_LOOK = 100  # replicates, after which most series are known to have no signal
_ANCHOR = 20  # replicates beyond which their tail is extrapolated
_SLOPE = 0.9  # of the log chance against the score; it tends to 1, so this errs on the safe side
_CELLS_AT_ONCE = 4_000_000
_LONGEST_TABLE = 512  # counts; beyond it, drawing each count is quicker than tabulating them


def score(cases: Any, expected: Any, variance: Any) -> Any:
    """The log likelihood ratio of `cases`, high or low, against a positive `expected`."""
    size = expected / np.maximum(variance / expected - 1, 1e-9)
    own = cases * np.log(np.maximum(cases, 1e-300) / expected)
    return own - (cases + size) * np.log1p((cases - expected) / (expected + size))


def zones_around(places: Floats, largest: int) -> Ints:
    """A row for each region: itself and then its nearest. One without a place has -1 for those."""
    located = np.isfinite(places).all(axis=1)
    zones = np.full((len(places), max(min(largest, int(located.sum())), 1)), -1)
    zones[:, 0] = np.arange(len(places))
    if zones.shape[1] > 1:
        zones[located, 1:] = nearest(places, zones.shape[1] - 1)
    return zones


def in_zones(values: Floats, zones: Ints) -> Floats:
    """The sums over every zone. The last axis, of regions, becomes two: centre and size."""
    padded = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
    return np.cumsum(padded[..., zones], axis=-1)


def chance_of_scores(
    mean: Floats,
    variance: Floats,
    zones: Ints,
    best: float,
    allowed: float,
    rng: np.random.Generator,
) -> Callable[[float], float] | None:
    """A function that says how many separate windows would reach a score by chance.

    It is None if even the `best` score is plainly reached by more than are `allowed`, and it is
    infinite for scores that are.

    Args:
        mean, variance: Of the counts, by period (the newest first) and region.
    """
    first = best_scores(mean, variance, zones, _FIRST_LOOK, 0, rng)
    share = -np.expm1(-allowed)
    plainly = int(_FIRST_LOOK * share + 3 * np.sqrt(_FIRST_LOOK * share) + 6)
    floor = float(np.sort(first)[-plainly]) if plainly < _FIRST_LOOK else 0.0
    if best < floor:
        return None
    more = best_scores(mean, variance, zones, REPLICATES - _FIRST_LOOK, floor, rng)
    maxima = np.sort(np.r_[first, more])

    def by_chance(value: float) -> float:
        if value < floor:
            return np.inf
        # Separate windows pass a high score independently, so their number is Poisson.
        anchor = float(np.clip(value, maxima[_ANCHOR], maxima[-_ANCHOR]))
        reached = REPLICATES - int(np.searchsorted(maxima, anchor - 1e-9))
        reached = _ANCHOR if value > anchor + 1e-9 else min(reached, REPLICATES - _ANCHOR)
        return float(-np.log1p(-reached / REPLICATES) * np.exp(_SLOPE * (anchor - value)))

    return by_chance


def best_scores(
    mean: Floats,
    variance: Floats,
    zones: Ints,
    replicates: int,
    floor: float,
    rng: np.random.Generator,
) -> Floats:
    """The highest score in each replicate, or `floor` if that is more."""
    found = np.full(replicates, float(floor))
    for part in np.array_split(found, 1 + replicates * mean.size // _CELLS_AT_ONCE):
        if part.size:
            _scan(_draws(mean, variance, len(part), rng), mean, variance, zones, part)
    return found


_score = inner(score)


@kernel
def _draws(mean: Floats, variance: Floats, replicates: int, rng: np.random.Generator) -> Any:
    """Counts by period, region and replicate, summed from the newest period back."""
    sums = np.zeros((*mean.shape, replicates), np.float32)
    below, guide = np.empty(_LONGEST_TABLE), np.empty(256, np.int64)
    state = np.uint64(rng.integers(0, 2**62))
    for period, region in np.ndindex(mean.shape):
        centre, row = float(mean[period, region]), sums[period, region]
        excess = max(float(variance[period, region]) / max(centre, 1e-300) - 1, 1e-7)
        if centre + 8 * np.sqrt(centre * (1 + excess)) + 16 * excess > _LONGEST_TABLE:
            for at in range(replicates):
                row[at] = rng.poisson(rng.gamma(centre / excess, excess))
        elif centre > 0:
            _tabulate(centre / excess, excess, below, guide)
            for at in range(replicates):
                # SplitMix64 is several times quicker here than a call to the generator.
                state += np.uint64(0x9E3779B97F4A7C15)
                bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                count = guide[bits >> np.uint64(56)]
                uniform = np.int64(bits >> np.uint64(11)) * 2.0**-53
                while below[np.uint64(count)] <= uniform:
                    count += 1
                row[at] = count
        if period:
            row += sums[period - 1, region]
    return sums


@inner
def _tabulate(size: float, scale: float, below: Floats, guide: Ints) -> None:
    """Fill in the negative binomial's distribution function, and where a search of it may start."""
    chance, odds = np.exp(-size * np.log1p(scale)), scale / (1 + scale)
    total, filled = 0.0, 0
    for count in range(len(below)):
        total += chance
        below[count] = total if total < 1 - 1e-9 and count < len(below) - 1 else 1.0
        while filled < below[count] * len(guide):
            guide[filled] = count
            filled += 1
        if below[count] == 1:
            return
        chance *= odds * (count + size) / (count + 1)


@kernel
def _scan(sums: Any, mean: Floats, variance: Floats, zones: Ints, best: Floats) -> None:
    """Raise each replicate's `best` to its highest score. Few windows come near enough to count."""
    cases, passing = np.empty(len(best), np.float32), np.zeros(-(-len(best) // 8), np.uint64)
    marks = passing.view(np.uint8)
    means, variances = np.zeros(len(zones)), np.zeros(len(zones))
    floor = best.min()
    bars = np.sqrt(2 * best).astype(np.float32)  # No score exceeds half the square of its z.
    for period in range(len(mean)):
        means += mean[period]
        variances += variance[period]
        for zone in zones:
            cases[:], expected, spread = 0, 0.0, 0.0
            for region in zone:
                if region < 0:
                    break
                if not means[region]:
                    continue
                expected, spread = expected + means[region], spread + variances[region]
                least = np.float32(_count_below(floor, expected, spread))
                centre, width = np.float32(expected), np.float32(np.sqrt(spread))
                own = sums[period, region]
                for at in range(len(cases)):
                    cases[at] += own[at]
                    marks[at] = cases[at] > max(least, centre + width * bars[at])
                for word in range(len(passing)):
                    if passing[word]:
                        for at in range(8 * word, 8 * word + 8):
                            if marks[at]:
                                best[at] = max(best[at], _score(float(cases[at]), expected, spread))
                                bars[at] = np.sqrt(2 * best[at])


@inner
def _count_below(value: float, expected: float, variance: float) -> float:
    """A count just under that which scores `value`. The score is convex, so a chord gives one."""
    low = expected + np.sqrt(2 * variance * value)
    high = low + value * variance / expected
    under, over = _score(low, expected, variance), _score(high, expected, variance)
    return float(low + (high - low) * min((value - under) / max(over - under, 1e-12), 1) * 0.999)
