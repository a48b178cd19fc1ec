"""Whether a spectrum has a peak above red noise, and at what period.

The series is expanded in cosines (DCT-II). For noise of any smooth spectrum S, a random walk
included, the coefficients are nearly independent and normal with variance S(k / 2T), T being the
years of data. Two models of those variances are compared: a background that only falls with
frequency, and the same times one resonance.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.parallel import seeded

SIMULATIONS = 1999
QUANTILES = (np.arange(200) + 0.5) / 200

# A quadratic trend takes nearly all of the first three coefficients.
_FIRST = 3
_TOP_FREQUENCY = 6.0
_KNEES = np.geomspace(0.03, 4, 11)
_FLOORS = (0, 0.003, 0.012, 0.04, 0.12, 0.35)
_BLUNTEST = 0.5
_BACKGROUNDS_AVERAGED = 24


@dataclass(frozen=True)
class Search:
    """A series' length and steps a year, and the periods, in years, to look between."""

    size: int
    per_year: float
    shortest: float
    longest: float

    @property
    def years(self) -> float:
        return self.size / self.per_year


def search_within(size: int, per_year: float, band: tuple[float, float]) -> Search:
    """The part of `band` that a series can show: two steps a cycle, and three cycles."""
    return Search(size, per_year, max(band[0], 2 / per_year), min(band[1], size / per_year / 3))


@dataclass(frozen=True)
class Background:
    """Red noise fitted to a series: `level` times the shape numbered `shape`."""

    search: Search
    shape: int
    level: float

    def variance(self, frequencies: Floats) -> Floats:
        """The spectrum, scaled so that for white noise it is the variance."""
        return np.asarray(self.level * _shapes(frequencies, self.search.per_year)[self.shape])


@dataclass(frozen=True)
class _Grid:
    """The coefficients that are used, pooled in bins, and the candidate spectra at those bins.

    Candidates are stored as reciprocals with a geometric mean of 1. The likeliest is then the one
    with the least dot product with the power, whatever the level.
    """

    kept: Ints
    bins: Ints
    sizes: Floats
    frequencies: Floats
    backgrounds: Floats
    peaks: Floats

    def power(self, series: Floats) -> Floats:
        coefficients = fft.dct(series, norm="ortho")[self.kept]
        return np.asarray(np.add.reduceat(coefficients**2, self.bins))


def _shapes(frequencies: Floats, per_year: float) -> Floats:
    """Spectra of an AR(1) process, or two in a row, plus white noise such as that of counting."""
    felt = np.sin(np.pi * frequencies / per_year) * per_year / np.pi
    red = 1 / (1 + (felt / _KNEES[:, None]) ** 2)
    reds = np.concatenate([red, red[3:] ** 2])
    at_three_years = 1 / (1 + (1 / 3 / _KNEES[:, None]) ** 2)
    heights = np.concatenate([at_three_years, at_three_years[3:] ** 2])
    return np.concatenate([reds + floor * heights for floor in _FLOORS])


def _resonances(frequencies: Floats, centres: Floats, years: float, heights: Floats) -> Floats:
    """Factors 1 + height * resonance, by centre, then width, then height."""
    sharpest = 0.4 / years
    bluntest = np.maximum(_BLUNTEST * centres, sharpest)
    widths = sharpest * (bluntest[:, None] / sharpest) ** np.linspace(0, 1, 3)
    detuning = frequencies - centres[:, None] ** 2 / frequencies
    resonance = 1 / (1 + (detuning[:, None] / widths[..., None]) ** 2)
    factors = 1 + heights[:, None] * resonance[:, :, None]
    return np.asarray(factors.reshape(-1, frequencies.size))


def _reciprocals(spectra: Floats, sizes: Floats) -> Floats:
    logs = np.log(spectra)
    return np.asarray(np.exp((logs @ sizes / sizes.sum())[:, None] - logs))


def _centres(search: Search, per_resolution: float) -> Floats:
    low, high = 1 / search.longest, 1 / search.shortest
    return np.linspace(low, high, int((high - low) * search.years * per_resolution) + 2)


@lru_cache(maxsize=16)
def _grid(search: Search) -> _Grid:
    numbers = np.arange(_FIRST, search.size)
    frequencies = numbers / (2 * search.years)
    # Removing the season empties the coefficients beside it, and a changing season fills them.
    seasonal = (abs(frequencies - frequencies.round()) < max(0.08, 0.75 / search.years)) & (
        frequencies > 0.8
    )
    used = ~seasonal & (frequencies < _TOP_FREQUENCY)
    kept, frequencies = numbers[used], frequencies[used]
    labels = np.where(frequencies < 1, kept, search.size + np.floor(np.log(frequencies) * 10))
    _, bins, counts = np.unique(labels, return_index=True, return_counts=True)
    sizes = counts.astype(float)
    middles = np.add.reduceat(frequencies, bins) / sizes
    peaks = _resonances(middles, _centres(search, 3), search.years, np.geomspace(4, 256, 4))
    backgrounds = _shapes(middles, search.per_year)
    return _Grid(
        kept, bins, sizes, middles, _reciprocals(backgrounds, sizes), _reciprocals(peaks, sizes)
    )


def _fit(power: Floats, grid: _Grid) -> tuple[Floats, Ints, Ints]:
    """For each row of `power`: the log likelihood ratio of a peak, the background that is best
    without a peak, and the best peak.

    The ratio is averaged over all the peaks, which finds a broad one sooner than its maximum does.
    Under them lies the background that suits the best peak.
    """
    misfit = power @ grid.backgrounds.T
    without, alone = misfit.min(axis=1), misfit.argmin(axis=1)
    peak = ((power * grid.backgrounds[alone]) @ grid.peaks.T).argmin(axis=1)
    under = ((power * grid.peaks[peak]) @ grid.backgrounds.T).argmin(axis=1)
    misfit = (power * grid.backgrounds[under]) @ grid.peaks.T
    least, half = misfit.min(axis=1), grid.sizes.sum() / 2
    spread = np.mean((least[:, None] / misfit) ** half, axis=1)
    return half * np.log(without / least) + np.log(spread), alone, misfit.argmin(axis=1)


@lru_cache(maxsize=512)
def _ratios_by_chance(search: Search, shape: int, seed: int) -> Floats:
    grid = _grid(search)
    draws = seeded(seed, "red noise").chisquare(grid.sizes, (SIMULATIONS, grid.sizes.size))
    return _fit(draws / grid.backgrounds[shape], grid)[0]


@lru_cache(maxsize=4)
def _fine_peaks(search: Search) -> tuple[Floats, Floats]:
    grid, centres = _grid(search), _centres(search, 8)
    peaks = _resonances(grid.frequencies, centres, search.years, np.geomspace(3, 3000, 7))
    return centres, _reciprocals(peaks, grid.sizes)


def period_quantiles(series: Floats, search: Search) -> Floats:
    """The `QUANTILES` of a peak's period, in years: its posterior with a flat prior on frequency,
    averaged over widths, heights and the likely backgrounds.
    """
    grid = _grid(search)
    power = grid.power(series)
    peak = _fit(power[None], grid)[2][0]
    likely = np.argsort(grid.backgrounds @ (power * grid.peaks[peak]))[:_BACKGROUNDS_AVERAGED]
    centres, peaks = _fine_peaks(search)
    misfit = peaks @ (power * grid.backgrounds[likely]).T
    weights = special.softmax(-grid.sizes.sum() / 2 * np.log(misfit))
    mass = weights.reshape(centres.size, -1).sum(axis=1)
    below = np.concatenate([[0], np.cumsum(mass[1:] + mass[:-1])])
    return np.asarray(1 / np.interp(1 - QUANTILES, below / below[-1], centres))


def fit_background(series: Floats, search: Search) -> Background:
    """The red noise that best explains a series without trend or season, peaks and all."""
    grid = _grid(search)
    power = grid.power(series)
    shape = int((grid.backgrounds @ power).argmin())
    ratios = power / _shapes(grid.frequencies, search.per_year)[shape]
    return Background(search, shape, float(ratios.sum() / grid.sizes.sum()))


def peak_p_value(series: Floats, search: Search, seed: int) -> float:
    """Test a series without trend or season for a cycle.

    The p-value is the share of draws from the fitted background in which the same search, with the
    background fitted anew, finds a peak as convincing.
    """
    grid = _grid(search)
    ratio, shape, _ = _fit(grid.power(series)[None], grid)
    as_high = np.count_nonzero(_ratios_by_chance(search, int(shape[0]), seed) >= ratio[0])
    return float(as_high + 1) / (SIMULATIONS + 1)
