"""Neighbours from coordinates, for regions without a map."""

import numpy as np
from scipy.spatial import KDTree

from epirhythm.core.arrays import Floats

NEAREST = 4


def nearest_neighbours(places: Floats) -> list[tuple[int, int]]:
    """Each row of `places` paired with each of its `NEAREST` nearest, by great-circle distance.

    A row is a longitude and a latitude. One with NaN has no neighbour and is nobody's.
    """
    rows = np.flatnonzero(np.isfinite(places).all(axis=1))
    if rows.size < 2:
        return []
    east, north = np.radians(places[rows]).T
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    nearest = rows[np.asarray(KDTree(points).query(points, min(NEAREST + 1, rows.size))[1])]
    return [
        (int(row), int(other))
        for row, others in zip(rows, nearest, strict=True)
        for other in others[others != row][:NEAREST]
    ]
