"""Whether the regions' leads change with place or with an attribute.

A slope has two errors. Seasons differ, in any pattern over the map: that is measured by the
scatter of the seasons' own slopes. Regions also differ for good, and neighbours alike: that is
measured in `lasting.py`, from what the slope leaves unexplained.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.distances import EARTH_RADIUS_KM, distances_km
from epirhythm.methods.timing.habit import carry_over
from epirhythm.methods.timing.lasting import fit_models

FEWEST_REGIONS = 8

_LEAST_FREEDOM = 3


@dataclass(frozen=True)
class Slopes:
    """Slopes, their covariance with its degrees of freedom, and the test that all are zero."""

    values: Floats
    covariance: Floats
    freedom: float

    @property
    def p_value(self) -> float:
        """Hotelling's, which for one slope is Student's."""
        count = len(self.values)
        left = self.freedom - count + 1
        squared = self.values @ np.linalg.solve(self.covariance, self.values)
        return float(special.fdtrc(count, left, squared * left / (count * self.freedom)))

    def margin(self, direction: Floats) -> float:
        """Half the 95% interval of the slope along a unit vector."""
        error = np.sqrt(direction @ self.covariance @ direction)
        return float(special.stdtrit(self.freedom, 0.975) * error)


@dataclass(frozen=True)
class Sweep:
    """A plane through the leads: km a step and degrees clockwise from north, each with its ends.

    `explained` is the plane's share of the variance between the regions' mean leads.
    """

    speed: tuple[float, float, float]
    bearing: tuple[float, float, float]
    explained: float
    p_value: float


def flat_km(places: Floats) -> Floats:
    """Longitudes and latitudes as km east and north of their centre (azimuthal equidistant)."""
    east, north = np.radians(places).T
    east = east - np.angle(np.exp(1j * east).mean())
    middle = north.mean()
    bearing = np.arctan2(
        np.sin(east) * np.cos(north),
        np.cos(middle) * np.sin(north) - np.sin(middle) * np.cos(north) * np.cos(east),
    )
    km = distances_km(np.degrees(np.column_stack([east, north])), np.degrees([0, middle]))
    return np.column_stack([km * np.sin(bearing), km * np.cos(bearing)])


def sweep(leads: Floats, errors: Floats, km: Floats) -> Sweep | None:
    """Fit a plane to the leads, or a line if the regions lie in one. None if they share a spot."""
    km = km - km.mean(axis=0)
    _, extents, axes = np.linalg.svd(km, full_matrices=False)
    axes = axes[extents > max(0.02 * extents[0], 1e-9 * EARTH_RADIUS_KM)]
    if not len(axes):
        return None
    fit = slopes(leads, errors, km @ axes.T, km)
    steepness = max(float(np.linalg.norm(fit.values)), 1e-300)
    along = fit.values / steepness
    margin = fit.margin(along)
    sideways = fit.margin(along[::-1] * [1, -1]) if len(axes) == 2 else np.nan
    turn = np.degrees(np.arcsin(sideways / steepness)) if sideways < steepness else np.nan
    bearing = float(np.degrees(np.arctan2(*(-along @ axes))) % 360)
    means = np.nanmean(leads, axis=1)
    left = np.var(means - km @ axes.T @ fit.values) / max(np.var(means), 1e-300)
    fastest = 1 / (steepness - margin) if steepness > margin else np.inf
    return Sweep(
        (1 / steepness, 1 / (steepness + margin), fastest),
        (bearing, bearing - turn, bearing + turn),
        float(max(1 - left, 0)),
        fit.p_value,
    )


def slopes(leads: Floats, errors: Floats, columns: Floats, km: Floats | None) -> Slopes:
    """Regress the mean of each row of `leads`, known to within `errors`, on `columns`.

    Without `km`, what sets a region apart for good is taken to be independent of its neighbours'.
    """
    means, seasons = np.nanmean(leads, axis=1), np.isfinite(leads).sum(axis=1, keepdims=True)
    design = np.column_stack([np.ones(len(means)), columns - columns.mean(axis=0)])
    scatter = np.var(means - design @ np.linalg.lstsq(design, means)[0], ddof=design.shape[1])
    typical = float(np.mean(errors**2))
    # Half the weight is even, so that a region whose seasons agree by luck does not decide.
    scale = np.sqrt(errors**2 + np.median(errors**2) + max(scatter - typical, 0))
    contrast = np.asarray(np.linalg.pinv(design / scale[:, None])[1:] / scale, dtype=float)
    swings = np.nan_to_num(leads - means[:, None]) / np.sqrt(seasons * (seasons - 1))
    swings *= np.sqrt(carry_over(leads))
    by_season = (contrast @ swings) @ (contrast @ swings).T + 1e-6 * typical * contrast @ contrast.T
    season_freedom = min(np.isfinite(leads).any(axis=0).sum(), np.quantile(seasons, 0.75)) - 1
    lasting, lasting_freedom, weights = fit_models(means, swings, errors, design, contrast, km)
    # The covariance is the geometric mean of those under each model. Its degrees of freedom are
    # Satterthwaite's, and fewer the more the likely models disagree.
    totals = by_season + lasting
    sizes = np.linalg.slogdet(totals)[1] / len(by_season)
    shares = np.einsum("aij,ji->a", np.linalg.inv(totals), by_season) / len(by_season)
    doubts = shares**2 / season_freedom + (1 - shares) ** 2 / lasting_freedom
    middle = weights @ sizes
    doubt = weights @ (doubts + (sizes - middle) ** 2 / 2)
    covariance = np.tensordot(weights * np.exp(middle - sizes), totals, 1)
    return Slopes(contrast @ means, covariance, max(1 / doubt, _LEAST_FREEDOM))
