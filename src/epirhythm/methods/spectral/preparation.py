"""Removing the trend and the season from a series."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.spectral.gaps import bridged

_HARMONICS = 6


@dataclass(frozen=True)
class Preparation:
    """How trend and season are removed: the options `trend` and `season`.

    Trend and season are fitted to the values that are not NaN. In what is returned, a gap holds
    neither of them, nor any cycle.
    """

    trend: str = "quadratic"
    season: str = "harmonics"

    def detrended(self, values: Floats, per_year: float) -> Floats:
        """Remove the trend, in the way chosen."""
        if self.trend == "difference":
            return _centred_differences(values, 1)
        return self.with_season(values, per_year)

    def deseasonalised(self, values: Floats, per_year: float) -> Floats:
        """Remove the trend and the season, in the ways chosen."""
        gaps = np.where(np.isnan(values), np.nan, 0)
        if self.season == "difference":
            return _centred_differences(self.detrended(values, per_year) + gaps, round(per_year))
        if self.trend == "difference":
            return _centred_differences(self.residuals(values, per_year) + gaps, 1)
        return self.residuals(values, per_year)

    def residuals(self, values: Floats, per_year: float) -> Floats:
        """Remove trend and season by regression, whatever was chosen: differences make peaks."""
        if np.isnan(values).any():
            return _bridged_residuals(values.astype(float).tobytes(), per_year, self._degree).copy()
        return values - fit_trend_and_season(values, per_year, self._degree)

    def with_season(self, values: Floats, per_year: float) -> Floats:
        """Remove only the trend by regression, whatever was chosen."""
        left = values - fit_trend_and_season(values, per_year, self._degree, 0)
        gaps = np.isnan(left)
        return np.where(gaps, self.residuals(values, per_year), left) if gaps.any() else left

    def mean_season(self, values: Floats, per_year: float) -> Floats:
        """The fitted season, carried on through the gaps."""
        return self.with_season(fit_trend_and_season(values, per_year, self._degree), per_year)

    @property
    def _degree(self) -> int:
        return 1 if self.trend == "linear" else 2


def fit_trend_and_season(
    values: Floats, per_year: float, degree: int = 2, harmonics: int = _HARMONICS
) -> Floats:
    """Fit a polynomial and annual harmonics to the known values, and evaluate them at every row."""
    basis, known = _basis(len(values), per_year, degree, harmonics), np.isfinite(values)
    if known.all():
        return np.asarray(basis @ (basis.T @ values))
    part = basis[known]
    # A time of year that was never observed leaves the equations singular.
    normal = part.T @ part + 1e-12 * np.eye(part.shape[1])
    return np.asarray(basis @ np.linalg.solve(normal, part.T @ values[known]))


def _centred_differences(values: Floats, lag: int) -> Floats:
    """Differences less their mean; those unknown are zero, which keeps the dates in place."""
    differences = values[lag:] - values[:-lag]
    return np.concatenate([np.zeros(lag), np.nan_to_num(differences - np.nanmean(differences))])


@lru_cache(maxsize=32)
def _basis(size: int, per_year: float, degree: int, harmonics: int) -> Floats:
    turns = np.arange(1, min(harmonics, int(per_year / 2)) + 1)
    angles = 2 * np.pi * np.outer(np.arange(size) / per_year, turns)
    trend = np.vander(np.linspace(-1, 1, size), degree + 1)
    vectors, scales, _ = np.linalg.svd(
        np.hstack([trend, np.cos(angles), np.sin(angles)]), full_matrices=False
    )
    return np.asarray(vectors[:, scales > 1e-8 * scales[0]])


@lru_cache(maxsize=256)
def _bridged_residuals(data: bytes, per_year: float, degree: int) -> Floats:
    """Remembered, because each table and chart of a region asks for them again."""
    values = np.frombuffer(data)
    return bridged(values - fit_trend_and_season(values, per_year, degree), per_year)
