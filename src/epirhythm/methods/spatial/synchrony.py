"""How the correlation between regions falls with the distance between them."""

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.distances import distances_km

_COLUMNS = [
    *("distance_km", "nearest_km", "farthest_km", "pairs"),
    *("synchrony", "synchrony_low", "synchrony_high"),
]
FEWEST_REGIONS = 6

_RESAMPLES = 500
_BLOCKS = 10
_MOST_CLASSES = 10
_PAIRS_AT_ONCE = 64  # Their resamples then fit the processor's cache.


def synchrony_by_distance(series: Floats, places: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """The mean correlation of pairs in each class of distance, with a 95% bootstrap band.

    `series` has a row a region, centred, and NaN outside its stretch. The bootstrap draws regions
    and blocks of time: regions alone would miss that they all lived through the same few years.
    """
    known = np.isfinite(series).astype(float)
    source, target = np.triu_indices(len(series), 1)
    overlapping = (known @ known.T)[source, target] >= np.median(known.sum(axis=1)) / 2
    source, target = source[overlapping], target[overlapping]
    if source.size < FEWEST_REGIONS:
        return pd.DataFrame(columns=_COLUMNS)
    distances = distances_km(places[source], places[target])
    values = np.nan_to_num(series)
    sums = np.empty((3, source.size, _BLOCKS))
    for number, block in enumerate(np.array_split(np.arange(series.shape[1]), _BLOCKS)):
        part = values[:, block]
        squares = part**2 @ known[:, block].T
        products = part @ part.T
        sums[..., number] = (
            products[source, target],
            squares[source, target],
            squares[target, source],
        )
    regions, blocks = _resampled(len(series), rng).T.copy(), _resampled(_BLOCKS, rng).T
    rows = []
    for members in _classes(distances):
        means, totals = np.zeros((2, _RESAMPLES + 1))
        for pairs in np.split(members, range(_PAIRS_AT_ONCE, members.size, _PAIRS_AT_ONCE)):
            products, one, other = sums[:, pairs] @ blocks
            scale = np.sqrt(one * other)
            weights = regions[source[pairs]] * regions[target[pairs]] * (scale > 0)
            totals += weights.sum(axis=0)
            means += np.einsum("pr,pr->r", weights, products / np.maximum(scale, 1e-300))
        means = means[totals > 0] / totals[totals > 0]
        apart = distances[members]
        band = np.quantile(means[1:], [0.025, 0.975])
        rows.append([np.median(apart), apart.min(), apart.max(), members.size, means[0], *band])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _resampled(size: int, rng: np.random.Generator) -> Floats:
    """How often each of `size` things is drawn in a resample, after a row for the data itself."""
    return np.vstack([np.ones(size), rng.multinomial(size, np.full(size, 1 / size), _RESAMPLES)])


def _classes(distances: Floats) -> list[np.ndarray]:
    """Classes of pairs by distance, narrower at short range, where synchrony changes fastest."""
    count = int(np.clip(np.sqrt(distances.size / 6), 2, _MOST_CLASSES))
    cuts = (np.arange(1, count) / count) ** 2 * distances.size
    return np.split(np.argsort(distances, kind="stable"), np.ceil(cuts).astype(int))
