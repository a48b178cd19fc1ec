"""Moran's I: whether places that are close have similar values."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epirhythm.core.arrays import Floats, Ints

PERMUTATIONS = 999


class MoranTest(NamedTuple):
    """I, its mean for scattered values, its standard score, and the two-sided p-value."""

    observed: float
    expected: float
    z: float
    p_value: float


def row_weights(links: Ints) -> tuple[Any, Ints]:
    """Sparse row-standardised weights from (place, neighbour) pairs, and the places they cover."""
    places, ends = np.unique(links, return_inverse=True)
    source, target = ends.reshape(-1, 2).T
    shares = 1 / np.bincount(source)[source]
    return sparse.csr_array((shares, (source, target)), shape=(places.size, places.size)), places


def morans_i(values: Floats, weights: Any) -> float:
    """I for a sparse matrix of weights whose rows sum to 1."""
    centred = values - values.mean()
    return float(centred @ (weights @ centred) / (centred @ centred))


def permutation_test(values: Floats, weights: Any, rng: np.random.Generator) -> MoranTest:
    """Test I against the same values shuffled among the places."""
    observed = morans_i(values, weights)
    shuffled = np.array([morans_i(rng.permutation(values), weights) for _ in range(PERMUTATIONS)])
    beyond = min((shuffled >= observed - 1e-12).sum(), (shuffled <= observed + 1e-12).sum())
    expected = -1 / (values.size - 1)
    z = (observed - expected) / max(shuffled.std(), 1e-12)
    return MoranTest(observed, expected, z, min(2 * (beyond + 1) / (PERMUTATIONS + 1), 1))
