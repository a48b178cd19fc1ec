"""Seasons that come early or late, which would otherwise pass for a cycle of about 1.5 years.

A shift of one season adds a multiple of the mean season's slope to that year. Independent shifts
have a spectrum with a real summit, so only their place in the year tells them from a cycle.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints

_FEWEST_STEPS = 4
# Noise that is alike all year seldom puts this many times as much along the season's slope as
# along the same curve at other times of year.
_EXCESS = 1.5
# Shifts leak into those other times too, so shrinking goes on past an excess of 1.
_LEFT = 0.5
_OTHER_TIMES = (0.25, 0.5, 0.75)


def without_shifts(residuals: Floats, season: Floats, observed: Bools, per_year: float) -> Floats:
    """The residuals with each season's shift shrunk, if they stand out from the noise."""
    if per_year < _FEWEST_STEPS:
        return residuals
    slope, steps = np.gradient(season) * observed, np.arange(season.size)
    years = ((steps - season[: round(per_year)].argmax()) / per_year + 1.5).astype(int)
    shifts = _along(residuals, slope, years)
    moves = [round(share * per_year) for share in _OTHER_TIMES]

    def excess(series: Floats) -> float:
        here, *others = (
            np.mean(_along(series[move:], slope[: -move or None], years[: -move or None]) ** 2)
            for move in (0, *moves)
        )
        return float(here / max(np.mean(others), 1e-300))

    if excess(residuals) < _EXCESS:
        return residuals
    shrunk = (residuals - share * shifts for share in np.linspace(0.05, 1, 20))
    return next((series for series in shrunk if excess(series) <= _LEFT), residuals - shifts)


def _along(series: Floats, curve: Floats, years: Ints) -> Floats:
    """Each year's least-squares multiple of the curve."""
    sizes = np.bincount(years, curve * series) / np.maximum(np.bincount(years, curve**2), 1e-300)
    return np.asarray(sizes[years] * curve)
