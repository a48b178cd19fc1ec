"""From counts to series fit for a spectrum: gaps, transform, trend and season."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.periods import Periods
from epirhythm.core.text import plural
from epirhythm.methods.spectral.gaps import bridged, stretches
from epirhythm.methods.spectral.series import SLACK_YEARS, Series, worth_of_a_case

TRANSFORMS = ("log", "sqrt")
TRENDS = ("quadratic", "linear", "difference")
SEASONS = ("harmonics", "difference")
LONGEST_GAP_YEARS = 0.25
MOST_FILLED = 1 / 3

_HARMONICS = 6
_FEWEST_UNBROKEN = 12
_FEWEST_WITH_CASES = 10


@dataclass(frozen=True)
class Preparation:
    """The named choices of how to prepare a series.

    Trend and season are fitted to the values that are not NaN. In what is returned, a gap holds
    neither of them, nor any cycle.
    """

    transform: str = "log"
    trend: str = "quadratic"
    season: str = "harmonics"

    def detrended(self, values: Floats, per_year: float) -> Floats:
        if self.trend == "difference":
            return _centred_differences(values, 1)
        return self.with_season(values, per_year)

    def deseasonalised(self, values: Floats, per_year: float) -> Floats:
        """Without trend and without season."""
        gaps = np.where(np.isnan(values), np.nan, 0)
        if self.season == "difference":
            return _centred_differences(self.detrended(values, per_year) + gaps, round(per_year))
        if self.trend == "difference":
            return _centred_differences(self.residuals(values, per_year) + gaps, 1)
        return self.residuals(values, per_year)

    def residuals(self, values: Floats, per_year: float) -> Floats:
        """Without trend and season, by regression whatever the choices: differences make peaks."""
        if np.isnan(values).any():
            return _bridged_residuals(values.astype(float).tobytes(), per_year, self._degree).copy()
        return _residuals(values, per_year, self._degree, _HARMONICS)

    def with_season(self, values: Floats, per_year: float) -> Floats:
        """The residuals plus the mean season: without trend, by regression whatever the choices."""
        left = _residuals(values, per_year, self._degree, 0)
        gaps = np.isnan(left)
        return np.where(gaps, self.residuals(values, per_year), left) if gaps.any() else left

    def mean_season(self, values: Floats, per_year: float) -> Floats:
        """What `with_season` adds to the residuals, carried on through the gaps."""
        whole = _fitted(values, per_year, self._degree, _HARMONICS)
        return self.with_season(whole, per_year)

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
    rows = _longest_stretch(np.isfinite(counts), longest_filled(per_year))
    counts, stretch = counts[rows], periods[rows]
    known = np.isfinite(counts)
    if not known.any():
        raise UnsuitableDataError("no values")
    if stretch.years < years - SLACK_YEARS:
        broken = " without a long gap" if len(stretch) < len(periods) else ""
        raise UnsuitableDataError(f"only {stretch.years:.1f} years{broken}, {years:.0f} needed")
    if 1 - known.mean() > MOST_FILLED:
        raise UnsuitableDataError(f"{1 - known.mean():.0%} of the values missing")
    return series_of(region, counts, stretch, np.ones(known.size, bool), rates, transform)


def series_of(
    region: str, counts: Floats, periods: Periods, observed: Bools, rates: bool, transform: str
) -> Series:
    """Transformed counts, filled in where they are missing among the `observed` rows."""
    per_year, known = periods.calendar.per_year, np.isfinite(counts)
    evened = counts / periods.lengths
    if _monotone(counts[known]) or _monotone(evened[known]):
        raise UnsuitableDataError("constant, or only rising or falling")
    if (with_cases := int(np.count_nonzero(counts[known]))) < _FEWEST_WITH_CASES:
        raise UnsuitableDataError(f"cases in only {plural(with_cases, periods.calendar.unit)}")
    offset = np.nan if transform == "sqrt" else worth_of_a_case(counts) if rates else 1.0
    values = np.sqrt(evened) if transform == "sqrt" else np.log(evened + offset)
    values = _filled(values, known, observed, per_year)
    if np.nanstd(_residuals(values, per_year, 2, 0)) < 1e-9 * np.nanstd(values):
        raise UnsuitableDataError("nothing but a smooth trend")
    filled = int((observed & ~known).sum())
    return Series(region, periods, values, filled, offset, float(with_cases / known.sum()))


def longest_filled(per_year: float) -> int:
    """The most steps in a gap that is filled in."""
    return max(int(LONGEST_GAP_YEARS * per_year), 1)


def unbroken(series: Series) -> Floats | None:
    """The longest run of values, for the classical tests that allow no gap; None if it is too
    short to have a trend and season taken from it.
    """
    values = series.values[_longest_stretch(series.observed, 0)]
    return values if values.size >= max(3 * series.per_year - 1, _FEWEST_UNBROKEN) else None


def _longest_stretch(known: Bools, longest_gap: int) -> slice:
    return max(stretches(known, longest_gap), key=lambda run: known[run].sum(), default=slice(0, 0))


def _monotone(values: Floats) -> bool:
    steps, noise = np.diff(values), 1e-9 * values.max()
    return bool((steps >= -noise).all() or (steps <= noise).all())


def _filled(values: Floats, known: Bools, observed: Bools, per_year: float) -> Floats:
    """Gaps follow the trend and season, plus a straight line between the residuals beside them."""
    if known[observed].all():
        return values
    rows = np.arange(values.size)
    filled = np.where(observed, np.interp(rows, rows[known], values[known]), np.nan)
    for _ in range(3):
        usual = filled - _residuals(filled, per_year, 2, _HARMONICS)
        filled = usual + np.interp(rows, rows[known], (values - usual)[known])
    return np.asarray(filled)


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


def _fitted(values: Floats, per_year: float, degree: int, harmonics: int) -> Floats:
    basis, known = _basis(len(values), per_year, degree, harmonics), np.isfinite(values)
    if known.all():
        return np.asarray(basis @ (basis.T @ values))
    part = basis[known]
    # A time of year that was never observed leaves the equations singular.
    normal = part.T @ part + 1e-12 * np.eye(part.shape[1])
    return np.asarray(basis @ np.linalg.solve(normal, part.T @ values[known]))


@lru_cache(maxsize=64)
def _bridged_residuals(values: bytes, per_year: float, degree: int) -> Floats:
    """Remembered, because each table of a region asks for them again."""
    return bridged(_residuals(np.frombuffer(values), per_year, degree, _HARMONICS), per_year)


def _residuals(values: Floats, per_year: float, degree: int, harmonics: int) -> Floats:
    return values - _fitted(values, per_year, degree, harmonics)
