"""Neighbours from coordinates, for regions without a map."""

import numpy as np
from scipy.spatial import KDTree

from epirhythm.core.arrays import Floats, Ints

NEAREST = 4


def nearest_neighbours(places: Floats) -> list[tuple[int, int]]:
    """Each row of `places` paired with each of its `NEAREST` nearest, by great-circle distance.

    A row is a longitude and a latitude. One with NaN has no neighbour and is nobody's.
    """
    rows = np.flatnonzero(np.isfinite(places).all(axis=1))
    if rows.size < 2:
        return []
    around = nearest(places, min(NEAREST, rows.size - 1)).tolist()
    return [(row, one) for row, others in zip(rows.tolist(), around, strict=True) for one in others]


def nearest(places: Floats, number: int) -> Ints:
    """For each row of `places` that has no NaN, so many other such rows, the nearest first."""
    rows = np.flatnonzero(np.isfinite(places).all(axis=1))
    east, north = np.radians(places[rows]).T
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    found = rows[np.asarray(KDTree(points).query(points, number + 1)[1])]
    return np.array(
        [others[others != row][:number] for row, others in zip(rows, found, strict=True)]
    )
