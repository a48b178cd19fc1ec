"""Chance panels that keep the correlation between regions.

If the rows of a matrix (times or frequencies, by regions) are independent and alike, any rotation
of them is as likely as the matrix itself, and has the same cross-products between regions. A
statistic that is summed over regions depends only on the rotated principal directions and their
variances, so the number of regions does not matter to its cost.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from epirhythm.core.arrays import Floats
from epirhythm.core.workers.parallel import seeded

ROTATIONS = 1999
FEWEST_REGIONS = 3

_MOST_DIRECTIONS = 24


@lru_cache(maxsize=4)
def directions(rows: int, columns: int, seed: int) -> NDArray[np.float32]:
    """Random orthonormal directions for a matrix of that shape: by rotation, row and direction."""
    shape = ROTATIONS, rows, min(rows, columns, _MOST_DIRECTIONS)
    draws = seeded(seed, "rotations").standard_normal(shape, np.float32)
    vectors, triangles = np.linalg.qr(draws)
    return np.asarray(vectors * np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None])


def variances(matrix: Floats) -> tuple[Floats, float]:
    """The variances along the leading directions, less the mean of the others, and that mean.

    The others are small and alike, so rotating them changes next to nothing.
    """
    values = np.maximum(np.linalg.eigvalsh(matrix @ matrix.T)[::-1], 0)
    leading = min(*matrix.shape, _MOST_DIRECTIONS)
    rest = float(values[leading:].mean()) if values.size > leading else 0.0
    return values[:leading] - rest, rest
