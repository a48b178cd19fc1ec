"""Distances on the globe."""

import numpy as np

from epirhythm.core.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def distances_km(origins: Floats, destinations: Floats) -> Floats:
    """Great-circle distances between points (longitude, latitude) on the last axis; broadcasts."""
    a, b = np.radians(origins), np.radians(destinations)
    half = np.sin((a - b) / 2) ** 2
    chord = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1))))
