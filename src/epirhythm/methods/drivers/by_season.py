"""Whether seasons are larger or earlier after a high value of a driver: one value a season.

Regions share their epidemic years and their weather, so they are averaged before the test and the
seasons are its only units. Neighbouring seasons are alike too. The variance of the slope therefore
grows, and its degrees of freedom shrink, by the factor that the autocorrelations of the two series
give a correlation between them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from epirhythm.core.arrays import Floats

FEWEST_SEASONS = 10
_SEASONS_A_DEGREE = 15
"""The trend is a straight line, and gains a degree for each so many seasons."""
_HIGHEST_DEGREE = 4


@dataclass(frozen=True)
class SeasonLink:
    """The change of an outcome for one unit more of the driver, with its 95% interval.

    Attributes:
        driver, outcome: For each season, its departure from the trend; NaN if it was not used.
    """

    slope: float
    low: float
    high: float
    p_value: float
    driver: Floats
    outcome: Floats

    @property
    def seasons(self) -> int:
        return int(np.isfinite(self.outcome).sum())


def season_link(driver: Floats, outcome: Floats) -> SeasonLink | None:
    """Regress the outcome on the driver beyond trend; None if too few seasons have both.

    Both have a row for each of consecutive seasons and a column for each region, with NaN in gaps.
    """
    pairs = np.where(np.isnan(driver + outcome), np.nan, [driver, outcome])
    pairs = pairs[:, :, np.isfinite(pairs[0]).sum(axis=0) >= FEWEST_SEASONS]
    if not pairs.size:
        return None
    by_region = np.stack([_beyond_trend(pair) for pair in pairs.T], axis=2)
    regions = np.isfinite(by_region).sum(axis=2)
    departures = _beyond_trend(np.nansum(by_region, axis=2) / np.where(regions, regions, np.nan))
    x, y = np.nan_to_num(departures.T)
    if min(x.std() / np.nanmax(np.abs(pairs[0]) + 1e-300), y.std()) < 1e-9:
        return None
    seasons = int(regions[:, 0].astype(bool).sum())
    slope = float(x @ y / (x @ x))
    rest = y - slope * x
    inflation = _inflation(x, y, seasons)
    freedom = max((seasons - _degree(seasons)) / inflation - 2, 1)
    error = float(np.sqrt(rest @ rest / (x @ x) / freedom)) + 1e-300
    reach = float(stdtrit(freedom, 0.975)) * error
    p_value = 2 * float(stdtr(freedom, -abs(slope) / error))
    return SeasonLink(slope, slope - reach, slope + reach, p_value, *departures.T)


def _degree(seasons: int) -> int:
    return min(1 + seasons // _SEASONS_A_DEGREE, _HIGHEST_DEGREE)


def _beyond_trend(series: Floats) -> Floats:
    """What a polynomial in time leaves of each column. All have the same gaps."""
    known = np.isfinite(series[:, 0])
    times = np.linspace(-1, 1, len(series))
    basis = np.polynomial.legendre.legvander(times, _degree(int(known.sum())))
    return np.asarray(series - basis @ np.linalg.lstsq(basis[known], series[known])[0])


def _inflation(x: Floats, y: Floats, seasons: int) -> float:
    """How many seasons are worth one independent season; never fewer than one."""
    lags = np.arange(1, max(seasons // 4, 3) + 1)
    alike = [(x[lag:] @ x[:-lag]) * (y[lag:] @ y[:-lag]) for lag in lags]
    return max(1 + 2 * float(np.sum(alike)) / float((x @ x) * (y @ y)), 1)
