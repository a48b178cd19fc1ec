"""Testing one series for a cycle of several years, and measuring its period."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from scipy import ndimage

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.commands import CYCLES
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.flags import Flag, Flags, flags_where
from epirhythm.methods.cycles import peak_fit
from epirhythm.methods.cycles.cycle_test import peak_p_value
from epirhythm.methods.cycles.peak_fit import QUANTILES, Search
from epirhythm.methods.cycles.season_shifts import without_shifts
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.spectral import spectra
from epirhythm.methods.spectral.fisher import Ordinate, fisher_peaks
from epirhythm.methods.spectral.gaps import has_aliases, without_side_peaks
from epirhythm.methods.spectral.preparation import Preparation
from epirhythm.methods.spectral.series import Series
from epirhythm.methods.spectral.usable import longest_run

BAND: tuple[float, float] = CYCLES.defaults["band"]

_NEGLIGIBLE_SHARE = 0.002
_MUCH_FILLED = 0.15
_FEWEST_WITH_CASES = 0.1
_FEWEST_RETURNS = 2.5
_WIDEST_INTERVAL = 3
_OVERTONE = 1.9


class Doubt(Enum):
    """Why a period should not be quoted."""

    RIPPLE = auto()
    AT_THE_EDGE = auto()
    ALIASED = auto()
    STRONGER_OUTSIDE = auto()
    UNCERTAIN = auto()
    FEW_SWINGS = auto()
    MUCH_FILLED = auto()


@dataclass(frozen=True)
class Method:
    """How every series is analysed. Truncations are in years; none means by the series' length.

    `lines` is as in `Search`.
    """

    preparation: Preparation
    test: str
    band: tuple[float, float]
    truncation: tuple[float, ...]
    seed: int
    lines: bool = False

    def lags(self, size: int, per_year: float) -> list[int]:
        """The truncation points of a series of that size, in steps, rising."""
        years = self.truncation or [max(round(size / per_year / part), 1) for part in (8, 4, 2)]
        return sorted({int(np.clip(round(year * per_year), 2, size - 1)) for year in years})

    def search(self, series: Series) -> Search:
        """The part of the band that this series can show."""
        found = peak_fit.search_within(
            series.values.size, series.per_year, self.band, series.observed_share
        )
        return replace(found, lines=self.lines)

    def steady(self, series: Series) -> Floats:
        """Remove trend, season and random shifts of the season, for the red-noise tests."""
        values, per_year = series.values, series.per_year
        season = self.preparation.mean_season(values, per_year)
        residuals = self.preparation.residuals(values, per_year)
        return without_shifts(residuals, season, series.observed, per_year)

    def middle_lags(self, size: int, per_year: float) -> int:
        lags = self.lags(size, per_year)
        return lags[len(lags) // 2]


@dataclass(frozen=True)
class Cycle:
    """The rhythms of one series. Without a long cycle `period` is NaN and `quantiles` is empty.

    `quantiles` are those of the period, the shares are of the variance, and `ordinates` are the
    peaks that Fisher's test looked at. `steady` are the residuals that `Method.steady` leaves.
    """

    period: float
    quantiles: Floats
    p_value: float
    annual_p_value: float
    annual_share: float
    half_year_share: float
    long_share: float
    parzen_period: float
    ordinates: list[Ordinate]
    flags: Flags
    nearly_empty: bool
    steady: Floats

    @property
    def interval(self) -> tuple[float, float]:
        return _interval(self.quantiles)

    @property
    def dominant(self) -> str:
        if self.nearly_empty:
            return "none"
        annual = self.annual_share if self.annual_p_value <= LEVEL else 0
        if self.long_share > annual:
            return "long"
        return "annual" if annual else "none"


def years_needed(band: tuple[float, float], per_year: float) -> float:
    """The years needed for three cycles of a period well inside the band, and for twelve steps."""
    if band[1] <= 2.2 / per_year:
        raise UnsuitableDataError(
            f"Steps of {1 / per_year:.2g} years cannot show periods of {band[1]:g} years or less.",
            "Widen --band, or use finer data.",
        )
    return float(np.ceil(max(3 * min(1.4 * band[0], band[1]), 12 / per_year)))


def find_cycle(series: Series, method: Method) -> Cycle:
    """Test a series for a long cycle."""
    values, per_year = series.values, series.per_year
    search, steady = method.search(series), method.steady(series)
    detrended = method.preparation.detrended(values, per_year)
    residuals = method.preparation.residuals(values, per_year)
    seasonal = method.preparation.with_season(values, per_year)
    if method.test == "fisher":
        p_value, period, quantiles = _against_white_noise(series, search, method)
    else:
        tested = without_side_peaks(
            steady, series.observed, per_year, search.shortest, search.longest
        )
        p_value, period, quantiles = _against_red_noise(tested, search, method.seed)
    annual, half_year, long = spectra.variance_shares(
        detrended, per_year, np.array([1, 2, 1 / period])
    )
    summit = spectra.parzen_peak(
        residuals, per_year, values.size // 3, search.shortest, search.longest
    )
    if np.isnan(period):
        flags: Flags = ()
    elif spectra.variance_shares(seasonal, per_year, np.array([1 / period]))[0] < _NEGLIGIBLE_SHARE:
        # Rounding and leap days repeat exactly, and pass any test when nothing else varies.
        period, long, quantiles = np.nan, np.nan, np.empty(0)
        flags = (Flag.of(Doubt.RIPPLE, share=_NEGLIGIBLE_SHARE),)
    else:
        flags = band_flags(period, search, series.observed)
        flags += _peak_flags(residuals, search, period, quantiles, summit)
    ordinates = []
    if (unbroken := longest_run(series)) is not None:
        ordinates = fisher_peaks(method.preparation.detrended(unbroken, per_year), per_year)
    return Cycle(
        period,
        quantiles,
        p_value,
        spectra.annual_p_value(detrended, per_year),
        annual,
        half_year,
        long,
        summit,
        ordinates,
        flags + filling_flags(series),
        series.with_cases < _FEWEST_WITH_CASES,
        steady,
    )


def filling_flags(series: Series) -> Flags:
    """The share is rounded, so that flags which read the same are counted as one reason."""
    share = series.filled / series.observed.sum()
    flag = Flag.of(Doubt.MUCH_FILLED, share=round(100 * share) / 100)
    return (flag,) if share > _MUCH_FILLED else ()


def _interval(quantiles: Floats) -> tuple[float, float]:
    if quantiles.size == 0:
        return np.nan, np.nan
    low, high = np.interp([0.025, 0.975], QUANTILES, quantiles)
    return float(low), float(high)


def _against_red_noise(residuals: Floats, search: Search, seed: int) -> tuple[float, float, Floats]:
    """The period is the summit of the Parzen spectrum within the interval, or else its median.

    A summit far from the median is passed over: it is an overtone's.
    """
    if np.std(residuals) < 1e-9:
        return 1.0, np.nan, np.empty(0)
    evenness = peak_fit.evenness_of(residuals, search)
    p_value = peak_p_value(residuals, search, evenness, seed)
    if p_value > LEVEL:
        return p_value, np.nan, np.empty(0)
    quantiles = peak_fit.period_quantiles(residuals, search, evenness)
    # A period of two steps ends the spectrum, so no central interval could ever hold it.
    if search.shortest == 2 / search.per_year and _beside(quantiles[0], search.shortest, search):
        quantiles[QUANTILES < 0.03] = search.shortest
    (low, high), median = _interval(quantiles), float(np.median(quantiles))
    ends = max(low, median / np.sqrt(2)), min(high, median * np.sqrt(2))
    summit = spectra.parzen_peak(residuals, search.per_year, search.size // 3, *ends)
    return p_value, median if np.isnan(summit) else summit, quantiles


def _against_white_noise(
    series: Series, search: Search, method: Method
) -> tuple[float, float, Floats]:
    """The paper's way: Fisher's test finds a cycle, and the Parzen spectrum gives its period."""
    values = method.preparation.deseasonalised(series.values, series.per_year)
    ends = search.shortest, search.longest
    peaks = fisher_peaks(values, series.per_year)
    p_value = next((p.p_value for p in peaks if ends[0] <= p.period_years <= ends[1]), 1.0)
    lags = method.middle_lags(values.size, series.per_year)
    summit = spectra.parzen_peak(values, series.per_year, lags, *ends)
    return p_value, summit if p_value <= LEVEL else np.nan, np.empty(0)


def _beside(period: float, end: float, search: Search) -> bool:
    """Whether the series is too short to tell the two periods apart."""
    return abs(1 / period - 1 / end) < 0.5 / search.years


def band_flags(period: float, search: Search, observed: Bools) -> Flags:
    """Doubts that lie in the band and the gaps, whatever the values."""
    edges = [end for end in (search.shortest, search.longest) if end > 2 / search.per_year]
    at_the_edge = any(_beside(period, end, search) for end in edges)
    aliased = has_aliases(observed, search.per_year)
    return flags_where({Doubt.AT_THE_EDGE: at_the_edge, Doubt.ALIASED: aliased})


def _peak_flags(
    residuals: Floats, search: Search, period: float, quantiles: Floats, summit: float
) -> Flags:
    """Doubts about a peak that passed the test."""
    strongest = peak_fit.strongest_period(residuals, search)
    inside = min(max(strongest, search.shortest), search.longest)
    low, high = _interval(quantiles)
    steps = period * search.per_year
    swings = ndimage.gaussian_filter1d(residuals, steps / 12)
    swings -= ndimage.gaussian_filter1d(residuals, steps / 2)
    energy = ndimage.uniform_filter1d(swings**2, round(steps))
    wide = high > _WIDEST_INTERVAL * low or high > _OVERTONE * period or period > _OVERTONE * low
    return flags_where(
        {
            Doubt.STRONGER_OUTSIDE: np.isnan(summit) or not _beside(strongest, inside, search),
            Doubt.UNCERTAIN: wide,
            Doubt.FEW_SWINGS: energy.sum() ** 2 / (energy**2).sum() < _FEWEST_RETURNS * steps,
        }
    )
