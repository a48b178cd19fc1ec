"""Columns of a regression that stand for a smooth curve, the season or the weekday."""

import numpy as np
from scipy.interpolate import CubicSpline

from epirhythm.core.arrays import Bools, Floats

HARMONICS = 8
"""The most that a season gets. Monthly data has 6, which leave every month free."""


def natural_spline(sample: Floats, df: int) -> CubicSpline:
    """A function that gives the columns of R's `ns(sample, df, intercept = TRUE)`, recombined.

    Each column is 1 at one knot and 0 at the others. Tied knots count once.
    """
    knots = np.unique(np.nanquantile(sample, np.linspace(0, 1, df)))
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")


def periods_a_year(time: Floats) -> float:
    """How many periods make a year, from their times in years."""
    return float((len(time) - 1) / (time[-1] - time[0])) if len(time) > 1 else 1.0


def season(time: Floats) -> Floats:
    """Harmonics of the year and, for daily data, the weekdays. There is no constant."""
    per_year = periods_a_year(time)
    whole = round(per_year)
    if whole <= 2 * HARMONICS:
        return _factor(len(time), max(whole, 1))
    angles = 2 * np.pi * time[:, None] * np.arange(1, HARMONICS + 1)
    return np.hstack([np.cos(angles), np.sin(angles), weekdays(time)])


def weekdays(time: Floats) -> Floats:
    """Six columns for daily data, and none for any other."""
    return _factor(len(time), 7 if periods_a_year(time) > 300 else 1)


def trend(time: Floats, df: int = 1) -> Floats:
    """A constant and a natural spline of time, which for one degree of freedom is a line."""
    return np.asarray(natural_spline(time, df + 1)(time))


def fitted(columns: Floats, values: Floats, known: Bools) -> Floats:
    """The least-squares fit to each region's known values (regions x periods x series)."""
    masked = columns.T * known[:, None, :]
    gram = masked @ columns + 1e-9 * np.eye(columns.shape[1])
    return columns @ np.linalg.solve(gram, masked @ np.where(known[..., None], values, 0))


def _factor(length: int, levels: int) -> Floats:
    return np.eye(levels)[np.arange(length) % levels, 1:]
