"""Fitted coefficients with their uncertainty, and the intervals and tests that follow."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from epirhythm.core.arrays import Floats

NORMAL = 1e9
"""Degrees of freedom at which Student's t is the normal distribution."""


@dataclass(frozen=True)
class Estimates:
    """The drivers' coefficients in one region, or in all.

    Attributes:
        deviations: Rows whose cross-product is the covariance. In a jackknife, one for each year.
        df: Of Student's t.
    """

    coefficients: Floats
    deviations: Floats
    df: float

    def part(self, columns: slice) -> "Estimates":
        """Those of one driver."""
        return Estimates(self.coefficients[columns], self.deviations[:, columns], self.df)

    def intervals(self, contrasts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The estimate, the limits of its 95% interval and its p-value, for each row."""
        value = contrasts @ self.coefficients
        error = np.linalg.norm(self.deviations @ contrasts.T, axis=0)
        half = stdtrit(self.df, 0.975) * error
        p_value = 2 * stdtr(self.df, -np.abs(value) / np.maximum(error, 1e-150))
        return value, value - half, value + half, p_value

    def p_value(self, contrasts: Floats) -> float:
        """Hotelling's test that all of these independent contrasts are zero."""
        value, spread = contrasts @ self.coefficients, self.deviations @ contrasts.T
        count = len(value)
        df = self.df - count + 1
        if df < 1:
            return np.nan
        statistic = value @ np.linalg.pinv(spread.T @ spread) @ value
        return float(fdtrc(count, df, statistic * df / (count * self.df)))


def heterogeneity(effects: Floats, deviations: Floats, shared: bool) -> tuple[float, float]:
    """The standard deviation of the regions' effects beyond chance, and I squared.

    With `shared`, the columns of `deviations` (regions x years) are the same years in all regions,
    and chance that moves all regions together is not counted.
    """
    if len(effects) < 3:
        return np.nan, np.nan
    variance = (deviations**2).sum(axis=1)
    weights = 1 / (variance + np.median(variance) + 1e-300)
    weights /= weights.sum()
    seen = weights @ (effects - weights @ effects) ** 2
    common = ((weights @ deviations) ** 2).sum() if shared else weights**2 @ variance
    beyond = max(seen - (weights @ variance - common), 0.0)
    return float(np.sqrt(beyond / (1 - weights @ weights))), float(beyond / max(seen, 1e-300))
