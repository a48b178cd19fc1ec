"""Where a panel's regions are."""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.panel import Panel


def coordinates(panel: Panel) -> Floats:
    """Longitude and latitude in degrees, a row for each region; NaN where they are unknown."""
    axes = [panel.attributes.get(name, {}) for name in ("longitude", "latitude")]
    return np.array([[axis.get(r, np.nan) for axis in axes] for r in panel.regions], dtype=float)


def has_map(panel: Panel) -> bool:
    """Whether enough regions are located for a map to say anything."""
    return int(np.isfinite(coordinates(panel)).all(axis=1).sum()) >= 2
