"""Rank correlation between a seasonal feature and an attribute of the regions."""

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats

LEAST_REGIONS = 5
_SHUFFLES = 1999


def rank_correlation(
    draws: Floats, attribute: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Spearman's correlation in each draw (a row of `draws`), and a two-sided p-value.

    The test shuffles the attribute among the regions and compares the mean correlation over the
    draws, so a region counts for less the less certain its rank is.
    """
    ranks, fixed = _standard_ranks(draws), _standard_ranks(attribute)
    mean = ranks.mean(axis=0)
    shuffled = np.array([rng.permutation(fixed) @ mean for _ in range(_SHUFFLES)])
    as_large = np.abs(shuffled) >= abs(fixed @ mean) - 1e-12
    return ranks @ fixed, float((1 + as_large.sum()) / (1 + _SHUFFLES))


def _standard_ranks(values: Floats) -> Floats:
    ranks = pd.DataFrame(values.T).rank().to_numpy().T.reshape(values.shape)
    ranks = ranks - (values.shape[-1] + 1) / 2
    return np.asarray(ranks / np.maximum(np.linalg.norm(ranks, axis=-1, keepdims=True), 1e-12))
