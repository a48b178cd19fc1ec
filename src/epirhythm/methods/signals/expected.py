"""The counts to expect, for the whole area and for its regions.

The whole is expected to do as in earlier years. A region is expected to do as the whole does now,
times its own season, weekdays and level. Each of those is a weighted ratio of its counts at other
times, and counts only as far as it would have helped in the past. No count has a say in its own
ratios, so the misses of the past show how far today's may be trusted.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.alarms import fit_start, usual_counts
from epirhythm.methods.signals.noise import Expectation, cut, with_variances

_STRENGTHS = (1e9, 1000, 300, 100, 30, 10, 3, 1)  # one over the variance of a true ratio
_MOST_PULLED = 2.5  # standard errors by which a ratio is drawn towards 1
_EMERGING = 10  # times its counts of a year ago, or its first, to which a short record has risen
_FITTED_YEARS = 1 / 3  # A time of year is fitted as well as the mean of so long a run would be.


def expect_whole(
    counts: Floats,
    exposure: Floats,
    usable: Bools,
    periods: Periods,
    holidays: Holidays,
    first: int,
    complete: int,
    longest: int,
) -> Expectation:
    """Of one series' rows from `first`: as `outlook` has it, or else by its recent level.

    Args:
        exposure: What each count is in proportion to, about 1.
        usable: The periods that may teach what is usual.
        complete: The number of periods that are not still being reported.
        longest: The most periods in a window.
    """
    year, rows = periods.calendar.per_year, np.arange(first, len(counts))
    past = usable[first:] & (rows < complete - longest)
    own, scale = counts[first:, None], exposure[first:, None]
    if year >= 12:
        history = np.where(usable, counts / exposure, np.nan)[:, None]
        start = fit_start(periods, complete - 1)
        mean, ratios = usual_counts(history, periods, holidays, start, rows, np.arange(1))
        if not np.isnan(mean[complete - first - 1]):
            mean, variance = mean * scale, mean * scale * (1 + (ratios - 1) * scale)
            # The last half year may be an outbreak, and teaches nothing, as in the fit.
            found = with_variances(own, mean, past & (rows < start - year / 2))
            return replace(found, variance=variance, fit_error=1 / (_FITTED_YEARS * year))
    pattern = np.exp(holidays.effects(rows, complete)[0])[:, None] * scale
    sums = np.convolve(
        np.nan_to_num(own / pattern)[: complete - first, 0], np.ones(longest), "valid"
    )
    a_year_ago = len(sums) - 1 - round(year)
    before = sums[max(a_year_ago - longest, 0) : max(a_year_ago + longest, 0) + 1].max() + 1
    if year >= 12 and sums[-1] > max(_EMERGING * before, sums.max() / 10):
        # An outbreak fills the record, and its growth must not pass for usual ups and downs.
        mean = pattern * before / longest
        return Expectation(mean, mean + mean**2, (rows < longest)[:, None], np.zeros(1), 0.05, 0.2)
    return _by_own_ratios(own, pattern, past, _first_guess(own, pattern, past, year), year, longest)


def expect_regions(
    counts: Floats,
    exposure: Floats,
    whole: Floats,
    past: Bools,
    complete: int,
    year: float,
    longest: int,
) -> tuple[Expectation, float]:
    """Of each region, given the counts expected of the `whole` at an exposure of 1.

    Also returns the relative variance of the ups and downs that the regions share.
    """
    whole = np.where(np.isnan(whole), np.nanmean(whole), whole)[:, None]
    seen = ~np.isnan(counts + exposure)
    sizes = np.nansum(counts[past], axis=0) + 0.5
    sizes /= np.nansum((seen * whole * exposure)[past], axis=0) + 1e-9
    plain = sizes * whole * exposure
    shared, _ = _shared_factor(counts, plain, np.ones(counts.shape), past, complete)
    usual = _first_guess(counts, whole * shared * exposure, past, year)
    for _ in range(2):
        usual = _by_own_ratios(counts, whole * shared * exposure, past, usual, year, longest)
        alone, ratios = usual.mean / shared, usual.variance / usual.mean
        shared, spread = _shared_factor(cut(counts, usual), alone, ratios, past, complete)
        usual = with_variances(counts, alone * shared, past)
    return usual, spread


def _shared_factor(
    counts: Floats, mean: Floats, ratios: Floats, past: Bools, complete: int
) -> tuple[Floats, float]:
    """For each period, how far all regions lie above `mean`; and the variance of that."""
    weights = np.where(np.isnan(counts + mean), np.nan, 1 / ratios)
    cases, expected = (np.nansum(one * weights, axis=1) for one in (counts, mean))
    excess = ((cases - expected) ** 2 - expected)[past].sum()
    spread = max(float(excess / max((expected[past] ** 2).sum(), 1e-9)), 1e-5)
    spread += 1 / (1 + past.sum() / 2) ** 2
    factor = (cases + 1 / spread) / (expected + 1 / spread)
    # That other regions have yet to report makes no region's count high.
    factor[complete:] = np.maximum(factor[complete:], factor[complete - 1])
    return factor[:, None], spread


def _first_guess(counts: Floats, pattern: Floats, past: Bools, year: float) -> Expectation:
    """The `pattern` at each region's level in the year around."""
    seen = past[:, None] & ~np.isnan(counts + pattern)
    level = _level(np.where(seen, counts, 0), np.where(seen, pattern, 0), _around(len(past), year))
    return with_variances(counts, pattern * level, past)


def _by_own_ratios(
    counts: Floats, pattern: Floats, past: Bools, guess: Expectation, year: float, longest: int
) -> Expectation:
    """Each region's counts as the `pattern` times its own ratios. `guess` gives their weights."""
    lags, size = np.arange(len(counts)), len(counts)
    seen = past[:, None] & ~np.isnan(counts + pattern)
    weights = np.where(seen, np.nan_to_num(guess.mean / guess.variance, nan=1), 0)
    cases = np.where(seen, cut(counts, guess), 0) * weights

    def weighted(mean: Floats) -> Floats:
        return np.asarray(np.nan_to_num(mean) * weights)

    def earlier(half_life: float) -> Floats:
        return np.tril(toeplitz((lags >= longest) * 0.5 ** (lags / max(half_life, 1))))

    kernels = [toeplitz((lags % 7 == 0) * (lags >= longest) * 1.0)] if year > 300 else []
    if size > 1.5 * year > 2:
        phases = (lags / year + 0.5) % 1 - 0.5
        kernels += [
            toeplitz((lags > year / 2) * np.exp(-0.5 * (phases / width) ** 2))
            for width in (0.11, 0.05)
        ]
    level = _level(cases, weighted(pattern), _around(size, year))
    for kernel in kernels:
        pattern = pattern * _best_ratio(cases, weighted(pattern * level), [kernel])
    mean = pattern * _level(cases, weighted(pattern), earlier(2 * year))
    recent = [earlier(year / 4), earlier(year / 17)]
    mean *= _best_ratio(cases, weighted(mean), recent)
    # The first few misses are those of a model that knew next to nothing.
    mean[np.cumsum(seen, axis=0) - seen < min(2 * longest, past.sum() // 2)] = np.nan
    return with_variances(counts, mean, past)


def _around(size: int, year: float) -> Floats:
    lags = np.arange(size)
    return np.asarray(toeplitz(np.where(lags < year / 2, 1.0, 0.01)))


def _level(cases: Floats, expected: Floats, kernel: Floats) -> Floats:
    """The weighted ratio. Half a case is added, so that none so far does not rule them out."""
    below = kernel @ expected
    return np.asarray((kernel @ cases + 0.5) / np.where(below > 0, below, np.nan))


def _best_ratio(cases: Floats, expected: Floats, kernels: list[Floats]) -> Floats:
    """The weighted ratio, by the kernel and the pull towards 1 that fit the past best."""
    cases = np.where(expected > 0, cases, 0)
    best, least = np.ones(cases.shape), np.inf
    for kernel in kernels:
        above, below = kernel @ cases, kernel @ expected
        # However alike the regions are, one that has plainly changed is followed.
        low, high = (
            np.maximum(np.sqrt(above + 0.5) + side * _MOST_PULLED / 2, 0) ** 2 / (below + 1e-9)
            for side in (-1, 1)
        )
        for strength in _STRENGTHS:
            ratio = np.clip((above + strength) / (below + strength), low, high)
            if (loss := np.vdot(expected, ratio) - np.vdot(cases, np.log(ratio))) < least:
                best, least = ratio, float(loss)
    return best
