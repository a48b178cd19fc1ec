"""Where regions are: coordinates and distances."""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.panel import Panel

EARTH_RADIUS_KM = 6371.0088


def coordinates(panel: Panel) -> Floats:
    """Longitude and latitude in degrees, a row for each region; NaN where they are unknown."""
    axes = [panel.attributes.get(name, {}) for name in ("longitude", "latitude")]
    return np.array([[axis.get(r, np.nan) for axis in axes] for r in panel.regions], dtype=float)


def has_map(panel: Panel) -> bool:
    """Whether enough regions are located for a map to say anything."""
    return int(np.isfinite(coordinates(panel)).all(axis=1).sum()) >= 2


def distances_km(origins: Floats, destinations: Floats) -> Floats:
    """Great-circle distances between points (longitude, latitude) on the last axis; broadcasts."""
    a, b = np.radians(origins), np.radians(destinations)
    half = np.sin((a - b) / 2) ** 2
    chord = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1))))
