"""How far counts stray from what was expected of them, learnt from their own past.

A count's variance is that of counting and an extra part, which is a line and a square in the mean.
All regions share that shape, and each has its own multiple of it, as far as its record can show.
The extra parts of successive periods and of neighbours go together, so a window varies more than
its counts do. All this is estimated, and a score is lowered for that as Student's t lowers a z;
further, if high counts have been commoner than a negative binomial allows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.outlook.alarms import variance_line
from epirhythm.methods.outlook.bounds import chance_above
from epirhythm.methods.signals.scan import in_zones, score

_OUTLIER = 3.0  # beyond the log of the number of counts: a score that hardly any has by chance
_CUT = 2.5  # standard deviations
_ROUNDS = 5
_FEWEST_DEGREES = 8
_FEWEST_FOR_TAIL, _IN_TAIL = 1500, 5  # counts; and the highest, which may be outbreaks
_MOST_WINDOWS = 150_000  # of each length, from which their correlation is learnt


@dataclass(frozen=True)
class Expectation:
    """What is expected of each count (periods by regions); NaN where nothing can be said.

    Attributes:
        ordinary: The past counts that were no outbreaks or gaps.
        doubts: By region, the relative variance of its estimated variance.
        shared_doubt: The same of the estimate that all regions share.
        fit_error: The correlation of any two of a region's counts that comes from an error in
            `mean` which the past does not show, because `mean` was fitted to it.
    """

    mean: Floats
    variance: Floats
    ordinary: Bools
    doubts: Floats
    shared_doubt: float
    fit_error: float = 0.0


def with_variances(counts: Floats, mean: Floats, past: Bools) -> Expectation:
    """Learn the variances from the periods that are `past`."""
    seen = past[:, None] & ~np.isnan(counts + mean)
    values, means = (np.where(seen, one, 1)[past] for one in (counts, mean))
    known, scatter = seen[past], (values - means) ** 2 / means
    # From below, so that an outbreak cannot widen the variance enough to hide in it.
    middle = medians(np.where(known, scatter, np.nan), 0)
    ratios = np.maximum(middle / 0.455, 1) + 0 * means
    for _ in range(_ROUNDS):
        kept = known & (score(values, means, ratios * means) < _OUTLIER + np.log(known.sum() + 100))
        kurtosis = (1 + 6 * ratios * (ratios - 1)) / (ratios * means)
        information = kept / (2 + kurtosis)
        weights = information / ratios**2
        flat = (one.reshape(1, -1) for one in (scatter, means, weights))
        base, growth = (one.item() for one in variance_line(*flat))
        # A few periods may be alike by chance, so little history means much variance.
        growth += 1 / (1 + kept.sum() / 2) ** 2
        extra = base - 1 + growth * means
        multiples, errors = _multiples(scatter - 1, extra, weights)
        ratios = 1 + multiples * extra
    ordinary = np.zeros(counts.shape, dtype=bool)
    ordinary[past] = kept
    share = (kept * extra / ratios).sum(axis=0) / np.maximum(kept.sum(axis=0), 1)
    return Expectation(
        mean,
        mean * (1 + multiples * (base - 1 + growth * mean)),
        ordinary,
        np.maximum(2 * errors * share**2, _heavy_tail(values[kept], means[kept], ratios[kept])),
        1 / max(float(information.sum()), 0.1),
    )


def _heavy_tail(counts: Floats, mean: Floats, ratios: Floats) -> float:
    """The doubt in the variance that makes the highest past counts as likely as they have been."""
    if len(counts) < _FEWEST_FOR_TAIL:
        return 0.0
    high = score(counts, mean, ratios * mean) * (counts > mean) > 2
    chances = np.sort(
        sum(chance_above(counts[high] - step, mean[high], ratios[high]) for step in (0, 1)) / 2
    )
    ranks = np.arange(_IN_TAIL, min(max(4 * _IN_TAIL, len(counts) // 1000), len(chances)))
    if not ranks.size:
        return 0.0
    seen, due = (
        np.mean(special.ndtri(p) ** 2 / 2) for p in (chances[ranks], (ranks + 1) / len(counts))
    )
    doubts = np.geomspace(2 / _FEWEST_DEGREES, 1e-4, 50)
    return float(np.interp(due, np.log1p(doubts * seen) / doubts, doubts))


def cut(counts: Floats, usual: Expectation) -> Floats:
    """The counts with outbreaks and gaps cut down, so that no one of them counts for much."""
    reach = _CUT * np.sqrt(usual.variance) + 2 * usual.variance / usual.mean
    return np.fmax(np.fmin(counts, usual.mean + reach), usual.mean - reach) + 0 * counts


def medians(values: Floats, otherwise: float) -> Floats:
    """Of each column's known values, or `otherwise` if it has none."""
    ranked = np.sort(np.vstack([values, np.full(values.shape[1], np.nan)]), axis=0)
    middles = np.take_along_axis(ranked, (~np.isnan(values)).sum(axis=0)[None] // 2, axis=0)
    return np.asarray(np.nan_to_num(middles[0], nan=otherwise))


def _multiples(scatter: Floats, extra: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each region's multiple of the `extra` variance, drawn towards 1, and its variance."""
    precision = (weights * extra**2).sum(axis=0) + 1e-12
    own = (weights * extra * scatter).sum(axis=0) / precision
    if len(own) == 1:
        return np.ones(1), np.zeros(1)
    trust = 1 / (1 / precision + 0.25) ** 2
    between = max(float(np.average((own - 1) ** 2 - 1 / precision, weights=trust)), 0)
    # Variances differ by factors, so a high one is drawn down less than a low one is drawn up.
    prior = (between + 0.1 / np.sqrt(len(own))) * np.maximum(own, 1) ** 2
    pulled = 1 + (own - 1) * prior / (prior + 1 / precision)
    # One that plainly differs from the rest keeps its own.
    pulled = np.maximum(pulled, own - 1 / np.sqrt(precision))
    return np.maximum(pulled, 0.05), 1 / (1 / prior + precision)


@dataclass(frozen=True)
class Windows:
    """The windows that end in one period. Arrays are by length, centre and size of the zone."""

    cases: Floats
    expected: Floats
    variance: Floats
    degrees: Floats

    def scores(self) -> Floats:
        """Negative for a shortfall."""
        expected = np.maximum(self.expected, 1e-9)
        return lowered(self.cases, expected, np.maximum(self.variance, expected), self.degrees)


def lowered(cases: Floats, expected: Floats, variance: Floats, degrees: Floats | float) -> Floats:
    """The score, signed, when the variance is estimated with so many degrees of freedom."""
    raw = np.maximum(score(cases, expected, variance), 0)
    return np.asarray(np.sign(cases - expected) * degrees / 2 * np.log1p(2 * raw / degrees))


def correlations(counts: Floats, usual: Expectation, zones: Ints, longest: int) -> Floats:
    """By length and size of window, how far the extra parts of its counts have gone together."""
    kept = usual.ordinary
    errors, extra = counts - usual.mean, _extra(usual)
    parts = np.where(kept, [errors, errors**2, np.sqrt(extra), extra, usual.variance], 0)
    running = np.cumsum(np.pad(parts, ((0, 0), (longest, 0), (0, 0))), axis=1)
    ends = np.flatnonzero(kept.any(axis=1))[::-1] + longest
    ends = ends[:: max(len(ends) * zones.size // _MOST_WINDOWS, 1)]
    found = np.zeros((longest, zones.shape[1]))
    for length in range(1, longest + 1):
        sums = in_zones((running[:, ends] - running[:, ends - length]).astype(np.float32), zones)
        # Only products of different counts enter, so an error in their variances does no harm.
        scale = np.maximum(sums[4], 1e-6)
        seen, full = (sums[0] ** 2 - sums[1]) / scale, (sums[2] ** 2 - sums[3]) / scale
        found[length - 1] = (seen * full).sum(axis=(0, 1)) / ((full**2).sum(axis=(0, 1)) + 1e-3)
    return np.maximum(found, 0)


def windows_at(
    counts: Floats, usual: Expectation, zones: Ints, together: Floats, end: int
) -> Windows:
    """Those that end just before the row `end`. `together` is from `correlations`."""
    rows = np.arange(end - 1, end - 1 - len(together), -1)
    extra, variance = _extra(usual)[rows], usual.variance[rows]
    parts = [counts[rows], usual.mean[rows], variance, np.sqrt(extra), extra, np.sqrt(variance)]
    *plain, roots = np.cumsum(np.where(np.isnan(parts[0] + parts[1]), 0, parts), axis=1)
    fitted, doubts = usual.fit_error * (roots**2 - plain[2]), usual.doubts * plain[2] ** 2
    cases, expected, own, roots, extras, fitted, doubts = in_zones(
        np.array([*plain, fitted, doubts]), zones
    )
    doubt = doubts / np.maximum(own, 1e-9) ** 2 + usual.shared_doubt
    doubt += (window_sizes(together) - 1) / max(int(usual.ordinary.sum()), 1)
    variance = own + together[:, None] * (roots**2 - extras) + fitted
    return Windows(cases, expected, variance, np.maximum(2 / doubt, _FEWEST_DEGREES))


def window_sizes(together: Floats) -> Ints:
    """The number of counts in a window, in a shape that fits the arrays of `Windows`."""
    return np.outer(*(np.arange(1, size + 1) for size in together.shape))[:, None]


def _extra(usual: Expectation) -> Floats:
    """The variance beyond counting. Some is always assumed, since the mean is only estimated."""
    return usual.variance - usual.mean + 0.02 * usual.mean * np.minimum(usual.mean, 1)
