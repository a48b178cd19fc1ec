"""Groups of regions whose years have the same shape and timing."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from epirhythm.core.arrays import Floats, Ints

FEWEST_REGIONS = 6
FEWEST_YEARS = 4
STABLE = 0.75
"""The overlap (Jaccard's) that the least stable group must keep in years it was not made from."""

_MOST_GROUPS = 5
_MOST_CLUSTERED = 200
_SPLITS = 20
_RESAMPLES = 100
_MOST_BETWEEN = 0.05


@dataclass(frozen=True)
class Groups:
    """The groups, numbered from 0 by falling size.

    Attributes:
        labels: Each region's group; -1 for one with too few whole years.
        stability: The share of resamples of the years in which a region stays in its group.
        shapes: Each region's typical year by month, with a mean of 1.
        distinct: Whether gaps lie between the groups, and not regions of every degree between.
    """

    labels: Ints
    stability: Floats
    shapes: Floats
    distinct: bool


def monthly_shapes(series: Floats, times: Floats, start: float) -> tuple[Floats, Floats]:
    """Average each region by year and month, divide by the year's mean, and weigh the years.

    Years begin at the decimal year `start`. One with a month missing that most regions have has no
    weight, and one below the region's median has that much less. The columns
    are the twelfths of the calendar year.
    """
    months = np.floor(times * 12).astype(np.int64)
    firsts = np.flatnonzero(np.diff(months, prepend=months[0] - 1))
    seen = np.add.reduceat(~np.isnan(series), firsts, axis=1, dtype=float)
    sums = np.add.reduceat(np.nan_to_num(series), firsts, axis=1)
    years = (months[firsts] - round(start * 12)) // 12
    years -= years[0]
    table = np.full((len(series), years[-1] + 1, 12), np.nan)
    table[:, years, months[firsts] % 12] = sums / np.where(seen > 0, seen, np.nan)
    known = np.isfinite(table).mean(axis=(0, 1))
    kept = known > known.max() / 2
    means = np.nan_to_num(table[..., kept].mean(axis=2))
    whole = np.isfinite(table[..., kept]).all(axis=2)
    ranked = np.sort(np.where(whole, means, np.inf), axis=1)
    usual = ranked[np.arange(len(series)), whole.sum(axis=1) // 2 % whole.shape[1]]
    weights = np.minimum(means / np.maximum(usual, 1e-300)[:, None], 1)
    shapes = np.nan_to_num(table) / np.where(weights > 0, means, np.inf)[..., None]
    return np.where(kept, shapes, np.nan), weights


def find_groups(shapes: Floats, weights: Floats, rng: np.random.Generator) -> Groups | None:
    """Cluster the regions by their typical year.

    The choice is the most groups that are stable and distinct, or else the fewest that are stable,
    or one. Groups made from half of the years must be found again in the other half. None if there
    are too few regions with enough years.
    """
    usable = (weights > 0).sum(axis=1) >= FEWEST_YEARS
    if usable.sum() < FEWEST_REGIONS:
        return None
    years = (weights[usable] > 0).any(axis=0)
    shapes, weights = shapes[usable][:, years], weights[usable][:, years]
    typical = np.einsum("ry,rym->rm", weights, shapes) / weights.sum(axis=1)[:, None]
    shapes = np.nan_to_num(shapes - 1)
    shapes /= _swings(shapes, weights)[:, None, None]
    # What all regions did in a year says nothing of their groups.
    shapes = shapes - np.einsum("ry,rym->ym", weights, shapes) / weights.sum(axis=0)[:, None]
    whole = _mean(shapes, weights)
    noise = _noise(shapes, weights)
    core = np.flatnonzero(noise <= 4 * np.median(noise) + whole.var(axis=0).sum() / 4)
    core = core[np.argsort(whole[core] @ np.arange(12), kind="stable")]
    core = core[:: -(-len(core) // _MOST_CLUSTERED)]
    counts = range(2, min(_MOST_GROUPS, max(len(core) // 3, 2)) + 1)
    overlaps = _overlaps(shapes[core], weights[core], counts, rng)
    stable = [
        centres
        for centres, overlap in zip(_centres(whole[core], counts), overlaps, strict=True)
        if overlap >= STABLE and len(centres) > 1
    ]
    distinct = [centres for centres in stable if _distinct(whole[core], centres)]
    centres = (distinct[::-1] or stable or [whole[:1]])[0]
    sizes = np.bincount(_nearest(whole, centres), minlength=len(centres))
    centres = centres[np.argsort(-sizes, kind="stable")]
    labels = np.full(len(usable), -1)
    labels[usable] = _nearest(whole, centres)
    stability, profiles = np.full(len(usable), np.nan), np.full((len(usable), 12), np.nan)
    profiles[usable] = typical
    if stable:
        draws = rng.multinomial(years.sum(), np.full(years.sum(), 1 / years.sum()), _RESAMPLES)
        again = [_nearest(_mean(shapes, weights * draw), centres) for draw in draws]
        stability[usable] = np.mean(np.equal(again, labels[usable]), axis=0)
    return Groups(labels, stability, profiles, bool(distinct))


def _mean(shapes: Floats, weights: Floats) -> Floats:
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray((weights[:, None] @ shapes)[:, 0] / total)


def _noise(shapes: Floats, weights: Floats) -> Floats:
    """The squared error of each region's mean year."""
    squares = ((shapes - _mean(shapes, weights)[:, None]) ** 2).sum(axis=2)
    return np.asarray((weights**2 * squares).sum(axis=1) / weights.sum(axis=1) ** 2)


def _swings(shapes: Floats, weights: Floats) -> Floats:
    """The size of each region's season. Dividing by it leaves no trace of a baseline.

    A region with next to no season is not blown up to the size of the others.
    """
    squares = (_mean(shapes, weights) ** 2).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum(squares, np.median(squares) / 9 + 1e-12)))


def _nearest(points: Floats, centres: Floats) -> Ints:
    return np.asarray(cdist(points, centres).argmin(axis=1))


def _centres(points: Floats, counts: range) -> list[Floats]:
    """The means of Ward's clusters, for each number of them."""
    tree = linkage(points, "ward")
    cuts = (fcluster(tree, count, "maxclust") for count in counts)
    return [np.array([points[cut == one].mean(axis=0) for one in np.unique(cut)]) for cut in cuts]


def _overlaps(shapes: Floats, weights: Floats, counts: range, rng: np.random.Generator) -> Floats:
    """For each number of groups, the least stable one's overlap, as a mean over random halves."""
    found = np.zeros((_SPLITS, len(counts)))
    for split, overlaps in enumerate(found):
        if (found.sum(axis=0) + _SPLITS - split < STABLE * _SPLITS).all():
            break
        half = rng.permutation(weights.shape[1]) % 2 == 0
        both = weights[:, half].any(axis=1) & weights[:, ~half].any(axis=1)
        if both.sum() < 2:
            continue
        one, other = (_mean(shapes[both], weights[both] * side) for side in (half, ~half))
        for number, centres in enumerate(_centres(one, counts)):
            made, again = (
                _nearest(points, centres) == np.arange(len(centres))[:, None]
                for points in (one, other)
            )
            overlaps[number] = ((made & again).sum(1) / np.maximum((made | again).sum(1), 1)).min()
    return np.asarray(found.mean(axis=0))


def _distinct(points: Floats, centres: Floats) -> bool:
    """Whether hardly any regions lie in the middle half of the way from one centre to another."""
    labels = _nearest(points, centres)
    for one, other in zip(*np.triu_indices(len(centres), 1), strict=True):
        way = centres[other] - centres[one]
        along = (points[np.isin(labels, (one, other))] - centres[one]) @ way / (way @ way)
        if np.sum(np.abs(along - 0.5) < 0.25) > _MOST_BETWEEN * len(along):
            return False
    return True
