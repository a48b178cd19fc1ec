"""The coordinates and shapes of regions, including those that lie across longitude 180."""

from typing import Any

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.panel import Panel

_SEAM_DEGREES = 1e-4
"""Maps that are cut along longitude 180 may stop this short of it."""


def coordinates(panel: Panel) -> Floats:
    """Longitude and latitude in degrees, a row for each region; NaN where they are unknown."""
    axes = [panel.attributes.get(name, {}) for name in ("longitude", "latitude")]
    return np.array([[axis.get(r, np.nan) for axis in axes] for r in panel.regions], dtype=float)


def has_map(panel: Panel) -> bool:
    """Whether enough regions are located for a map to say anything."""
    return int(np.isfinite(coordinates(panel)).all(axis=1).sum()) >= 2


def eastwards(longitudes: Floats) -> Floats:
    """Longitudes that grow from west to east: 179 and -179 become 179 and 181.

    Places that span half the globe or more have no west, and keep their numbers.
    """
    known = np.sort(longitudes[np.isfinite(longitudes)])
    if known.size < 2 or (gaps := np.diff(known)).max() <= 180:
        return longitudes
    return np.where(longitudes <= known[gaps.argmax()], longitudes + 360, longitudes)


def unbroken(shape: Any) -> Any:
    """A Shapely area as it lies on the globe, with longitudes past 180 or -180 if it needs them.

    Maps either cut an area along that meridian, or let its border jump from 179 to -179. On a
    plane, the first falls in two and the second reaches round the world.
    """
    import shapely

    west, _, east, _ = shape.bounds
    if east - west <= 180 or not shape.geom_type.endswith("Polygon"):
        return shape
    parts = [_without_jumps(part) for part in shapely.get_parts(shape) if not part.is_empty]
    middle = max(parts, key=lambda part: part.area).centroid.x
    near = [_turned_to(middle, part) for part in parts]
    return shapely.union_all(shapely.make_valid(near, method="structure"))


def _without_jumps(polygon: Any) -> Any:
    import shapely

    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    for points in rings:
        x = points[:, 0]
        x[:] = np.where(np.abs(np.abs(x) - 180) <= _SEAM_DEGREES, np.sign(x) * 180, x)
        x -= 360 * np.cumsum(np.round(np.diff(x, prepend=x[0]) / 360))
        x += 360 * np.round((rings[0][:, 0].mean() - x.mean()) / 360)
        if abs(x[-1] - x[0]) > 180:  # It does go round the world, as Antarctica does.
            return polygon
    mended = shapely.Polygon(rings[0], rings[1:])
    return mended if mended.area > 0 else polygon


def _turned_to(longitude: float, part: Any) -> Any:
    import shapely

    turns = round((longitude - part.centroid.x) / 360)
    return shapely.transform(part, lambda points: points + np.array([360 * turns, 0]))
