"""From counts to series fit for a spectrum: gaps, transform, trend and season."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.eras.series import SLACK_YEARS, Series
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.periods import Periods
from epirhythm.core.text import plural

TRANSFORMS = ("log", "sqrt")
TRENDS = ("quadratic", "linear", "difference")
SEASONS = ("harmonics", "difference")
LONGEST_GAP_YEARS = 0.25

_HARMONICS = 6
_FEWEST_WITH_CASES = 10
_MOST_FILLED = 1 / 3


@dataclass(frozen=True)
class Preparation:
    """The named choices of how to prepare a series."""

    transform: str = "log"
    trend: str = "quadratic"
    season: str = "harmonics"

    def detrended(self, values: Floats, per_year: float) -> Floats:
        if self.trend == "difference":
            return _centred_differences(values, 1)
        return self.with_season(values, per_year)

    def deseasonalised(self, values: Floats, per_year: float) -> Floats:
        """Without trend and without season."""
        if self.season == "difference":
            return _centred_differences(self.detrended(values, per_year), round(per_year))
        if self.trend == "difference":
            return _centred_differences(self.residuals(values, per_year), 1)
        return self.residuals(values, per_year)

    def residuals(self, values: Floats, per_year: float) -> Floats:
        """Without trend and season, by regression whatever the choices: differences make peaks."""
        return _residuals(values, per_year, self._degree, _HARMONICS)

    def with_season(self, values: Floats, per_year: float) -> Floats:
        """The residuals plus the mean season: without trend, by regression whatever the choices."""
        return _residuals(values, per_year, self._degree, 0)

    @property
    def _degree(self) -> int:
        return 1 if self.trend == "linear" else 2


def usable_series(
    region: str, counts: Floats, periods: Periods, *, rates: bool, transform: str, years: float
) -> Series:
    """A region's longest stretch without a long gap, if it lasts `years` and has some rhythm to
    look for. Otherwise the cause of an UnsuitableDataError says why not.
    """
    per_year = periods.calendar.per_year
    rows = _longest_stretch(np.isfinite(counts), max(int(LONGEST_GAP_YEARS * per_year), 1))
    counts, stretch = counts[rows], periods[rows]
    known = np.isfinite(counts)
    if not known.any():
        raise UnsuitableDataError("no values")
    if stretch.years < years - SLACK_YEARS:
        broken = " without a long gap" if len(stretch) < len(periods) else ""
        raise UnsuitableDataError(f"only {stretch.years:.1f} years{broken}, {years:.0f} needed")
    if 1 - known.mean() > _MOST_FILLED:
        raise UnsuitableDataError(f"{1 - known.mean():.0%} of the values missing")
    evened = counts / stretch.lengths
    if _monotone(counts[known]) or _monotone(evened[known]):
        raise UnsuitableDataError("constant, or only rising or falling")
    if (with_cases := int(np.count_nonzero(counts[known]))) < _FEWEST_WITH_CASES:
        raise UnsuitableDataError(f"cases in only {plural(with_cases, periods.calendar.unit)}")
    offset = np.nan if transform == "sqrt" else _one_case(counts[known]) if rates else 1.0
    values = np.sqrt(evened) if transform == "sqrt" else np.log(evened + offset)
    values = _filled(values, known, per_year)
    if np.std(_residuals(values, per_year, 2, 0)) < 1e-9 * np.std(values):
        raise UnsuitableDataError("nothing but a smooth trend")
    return Series(region, stretch, values, int((~known).sum()), offset)


def _longest_stretch(known: Bools, longest_gap: int) -> slice:
    rows = np.flatnonzero(known)
    if rows.size == 0:
        return slice(0, 0)
    stretches = np.split(rows, np.flatnonzero(np.diff(rows) > longest_gap + 1) + 1)
    best = max(stretches, key=len)
    return slice(int(best[0]), int(best[-1]) + 1)


def _monotone(values: Floats) -> bool:
    steps, noise = np.diff(values), 1e-9 * values.max()
    return bool((steps >= -noise).all() or (steps <= noise).all())


def _one_case(rates: Floats) -> float:
    """What one case is worth in a series of rates, so that their unit changes nothing."""
    steps = np.diff(np.unique(rates))
    return float(steps[0] if rates.min() == 0 else steps.min())


def _filled(values: Floats, known: Bools, per_year: float) -> Floats:
    """Gaps follow the trend and season, plus a straight line between the residuals beside them."""
    if known.all():
        return values
    rows = np.arange(values.size)
    filled = np.interp(rows, rows[known], values[known])
    for _ in range(3):
        usual = filled - _residuals(filled, per_year, 2, _HARMONICS)
        filled = usual + np.interp(rows, rows[known], (values - usual)[known])
    return np.asarray(filled)


def _centred_differences(values: Floats, lag: int) -> Floats:
    """Differences less their mean; the first `lag` are zero, which keeps the dates in place."""
    differences = values[lag:] - values[:-lag]
    return np.concatenate([np.zeros(lag), differences - differences.mean()])


@lru_cache(maxsize=32)
def _basis(size: int, per_year: float, degree: int, harmonics: int) -> Floats:
    turns = np.arange(1, min(harmonics, int(per_year / 2)) + 1)
    angles = 2 * np.pi * np.outer(np.arange(size) / per_year, turns)
    trend = np.vander(np.linspace(-1, 1, size), degree + 1)
    vectors, scales, _ = np.linalg.svd(
        np.hstack([trend, np.cos(angles), np.sin(angles)]), full_matrices=False
    )
    return np.asarray(vectors[:, scales > 1e-8 * scales[0]])


def _residuals(values: Floats, per_year: float, degree: int, harmonics: int) -> Floats:
    basis = _basis(len(values), per_year, degree, harmonics)
    return np.asarray(values - basis @ (basis.T @ values))
