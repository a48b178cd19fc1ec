"""Whether the regions' leads change with place or with an attribute.

A slope has two errors. Seasons differ, in any pattern over the map: that is measured by the
scatter of the seasons' own slopes. Regions also differ for good, and neighbours alike: that is
measured by a random field fitted to what the slope leaves unexplained.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.distances import EARTH_RADIUS_KM, distances_km
from epirhythm.methods.timing.habit import carry_over

FEWEST_REGIONS = 8

_RANGES = {0.1: 0.3, 0.25: 1.0, 0.6: 1.0, 1.5: 2.0}
"""Where the field's correlation falls to 1/e, over the typical distance, with prior weights."""
_SHARES = {0.0: 6.0, 0.3: 0.2, 0.6: 0.4, 0.85: 1.0, 0.97: 2.0}
"""The field's share of the variance, with prior weights."""
_SHARPNESS = 2
"""The power on the likelihood. Like the weights, it was set for a level near 5% in simulations."""
_MOST_FITTED = 200
_BLOCK = 500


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
    """None if the regions are all in one spot. Regions in a line give the sweep along it."""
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
    scale = np.sqrt(errors**2 + np.median(errors**2) + max(scatter - typical, 0))[:, None]
    design, means = design / scale, means / scale[:, 0]
    swings = np.nan_to_num(leads / scale - means[:, None]) / np.sqrt(seasons * (seasons - 1))
    swings *= np.sqrt(carry_over(leads))
    solver = np.linalg.pinv(design)
    residuals = means - design @ (solver @ means)
    lasting = _lasting_share(residuals, swings - design @ (solver @ swings))
    contrast = np.asarray(solver[1:], dtype=float)
    by_season = (contrast @ swings) @ (contrast @ swings).T
    by_region, region_freedom = _field(residuals, design, contrast, km)
    total = by_season + lasting * by_region + 1e-6 * contrast @ contrast.T
    share = np.trace(np.linalg.solve(total, by_season)) / len(total)
    season_freedom = min(np.isfinite(leads).any(axis=0).sum(), np.quantile(seasons, 0.75)) - 1
    freedom = 1 / (share**2 / season_freedom + (1 - share) ** 2 / region_freedom)
    return Slopes(contrast @ means, total, float(freedom))


def _lasting_share(residuals: Floats, swings: Floats) -> float:
    """The share of the residuals beyond what the seasons' swings give, plus a standard error."""
    products = swings.T @ swings
    noise, seasons = np.trace(products), np.count_nonzero(products.diagonal())
    excess = np.sum(products**2) - noise**2 / max(seasons - 1, 1)
    error = np.sqrt(2 * max(excess, noise**2 / len(residuals)))
    return float(max(1 - (noise + error) / max(residuals @ residuals, 1e-300), 0))


def _field(
    residuals: Floats, design: Floats, contrast: Floats, km: Floats | None
) -> tuple[Floats, float]:
    """The covariance of `contrast` times the regions' values, and its degrees of freedom.

    It is averaged over fields of several ranges and shares, by their restricted likelihood.
    """
    apart = contrast @ contrast.T
    if km is None or not np.ptp(km, axis=0).any():
        freedom = len(residuals) - design.shape[1]
        return apart * (residuals @ residuals) / freedom, freedom
    some = np.argsort(km[:, 0], kind="stable")[:: -(-len(km) // _MOST_FITTED)]
    between = cdist(km[some], km[some])
    freedom = len(some) - design.shape[1]
    logs, covariances = [], []
    for extent, weight in _RANGES.items():
        reach = extent * np.sqrt(2 * km.var(axis=0).sum())
        alike = sum(
            contrast[:, at : at + _BLOCK]
            @ np.exp(-cdist(km[at : at + _BLOCK], km) / reach)
            @ contrast.T
            for at in range(0, len(km), _BLOCK)
        )
        roots, vectors = np.linalg.eigh(np.exp(-between / reach))
        turned, values = vectors.T @ design[some], vectors.T @ residuals[some]
        for share, prior in _SHARES.items():
            spread = np.sqrt(1 - share + share * roots)
            x, y = turned / spread[:, None], values / spread
            solution, _, rank, singular = np.linalg.lstsq(x, y)
            variance = max(np.sum((y - x @ solution) ** 2) / freedom, 1e-300)
            volume = np.log(spread).sum() + np.log(singular[:rank]).sum()
            logs.append(
                np.log(weight * prior) - _SHARPNESS * (volume + freedom / 2 * np.log(variance))
            )
            covariances.append(variance * ((1 - share) * apart + share * alike))
    weights = special.softmax(logs)
    sizes = np.log([np.trace(np.linalg.solve(apart, one)) for one in covariances])
    middle = weights @ sizes
    doubt = weights @ (sizes - middle) ** 2
    shape = np.tensordot(weights * np.exp(middle - sizes), covariances, 1)
    return shape, max(1 / (1 / freedom + doubt / 2), 3)
