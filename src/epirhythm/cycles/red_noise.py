"""Whether a spectrum has a peak above red noise, and at what period.

The series is expanded in cosines (DCT-II). For noise of any smooth spectrum S, a random walk
included, the coefficients are nearly independent and normal with variance S(k / 2T), T being the
years of data. Two models of those variances are compared: a background that only falls with
frequency, and the same times one resonance.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.parallel import seeded

SIMULATIONS = 4999
QUANTILES = (np.arange(200) + 0.5) / 200

# A quadratic trend takes nearly all of the first three coefficients.
_FIRST = 3
_TOP_FREQUENCY = 6.0
# Backgrounds: the frequency of the bend, its order, and white noise over red at three years.
_SHAPES = np.array(
    [
        (knee, order, floor)
        for floor in (0, *np.geomspace(0.0005, 0.5, 9))
        for order in (1, 2)
        for knee in np.geomspace(0.03, 4, 16)
        if order == 1 or knee > 0.1
    ]
)
_BLUNTEST = 0.5
_WIDTHS = 3
_HEIGHTS = np.geomspace(4, 256, 4)
_STARTING_KINDS = ((0, 1), (1, 1), (2, 1), (2, 2), (3, 1))
_BACKGROUNDS_AVERAGED = 40
_STEADY = 0.75
# A log likelihood ratio that well under 1% of red-noise series reach.
_BEYOND_DOUBT = 4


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
        return np.asarray(self.level * _shapes(frequencies, self.search.per_year, [self.shape])[0])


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


def _shapes(frequencies: Floats, per_year: float, rows: list[int] | slice = slice(None)) -> Floats:
    """Spectra of an AR(1) process, or two in a row, plus white noise such as that of counting."""
    felt = np.sin(np.pi * frequencies / per_year) * per_year / np.pi
    knee, order, floor = _SHAPES[rows].T[..., None]
    red, at_three_years = ((1 + (f / knee) ** 2) ** -order for f in (felt, 1 / 3))
    return np.asarray(red + floor * at_three_years)


def _resonances(frequencies: Floats, centres: Floats, years: float, heights: Floats) -> Floats:
    """Factors 1 + height * resonance, by centre, then width, then height.

    After the widths comes the sharpest again with two overtones. Short epidemics at regular
    intervals have those, and would otherwise be given a half or a third of their period.
    """
    sharpest = 0.4 / years
    bluntest = np.maximum(_BLUNTEST * centres, sharpest)
    widths = sharpest * (bluntest[:, None] / sharpest) ** np.linspace(0, 1, _WIDTHS)
    detuning = frequencies - np.multiply.outer([1, 2, 3], centres)[..., None] ** 2 / frequencies
    single = 1 / (1 + (detuning[0, :, None] / widths[..., None]) ** 2)
    comb = (1 / (1 + (detuning / sharpest) ** 2)).sum(axis=0)
    factors = 1 + heights[:, None] * np.hstack([single, comb[:, None]])[:, :, None]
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
    peaks = _resonances(middles, _centres(search, 3), search.years, _HEIGHTS)
    backgrounds = _shapes(middles, search.per_year)
    return _Grid(
        kept, bins, sizes, middles, _reciprocals(backgrounds, sizes), _reciprocals(peaks, sizes)
    )


def _evenness(series: Floats, search: Search) -> float:
    """1 for noise that is as strong throughout, and less as it gathers in part of the record.

    A few outbreaks, or years without cases, leave fewer independent coefficients than there seem
    to be, so the log likelihood is multiplied by this. It is the squared mean over the mean square
    of the whitened series' local power, relative to what steady noise seldom falls below.
    """
    grid = _grid(search)
    slow = grid.kept[grid.kept < 4 * search.years]
    spectrum = _likeliest(grid.power(series), search).variance(slow / (2 * search.years))
    whitened = np.zeros(search.size)
    whitened[slow] = fft.dct(series, norm="ortho")[slow] / np.sqrt(spectrum)
    window = round(8 * search.size / slow.size)
    local = ndimage.uniform_filter1d(fft.idct(whitened, norm="ortho") ** 2, window)
    return float(min(local.mean() ** 2 / (local**2).mean() / _STEADY, 1))


def _fit(power: Floats, grid: _Grid, evenness: float = 1) -> tuple[Floats, Ints]:
    """For each row of `power`: the log likelihood ratio of a peak, and the best peak.

    The ratio is averaged over all the peaks, which finds a broad one sooner than its maximum does.
    A background fitted alone swallows part of any peak, so it is fitted again under the best peak
    of each of a few kinds, and the ratios on those backgrounds are added.
    """
    rows, half = np.arange(len(power)), np.float32(evenness * grid.sizes.sum() / 2)
    scaled = (power / power.mean(axis=1, keepdims=True)).astype(np.float32)
    backgrounds, peaks = grid.backgrounds.astype(np.float32), grid.peaks.astype(np.float32)
    misfit = scaled @ backgrounds.T
    without, alone = misfit.min(axis=1), misfit.argmin(axis=1)
    kinds = (_WIDTHS + 1, _HEIGHTS.size)
    by_kind = ((scaled * backgrounds[alone]) @ peaks.T).reshape(len(power), -1, *kinds)
    ratios, best = [], []
    for width, height in _STARTING_KINDS:
        centre = by_kind[:, :, width, height].argmin(axis=1)
        start = peaks.reshape(-1, *kinds, peaks.shape[1])[centre, width, height]
        under = ((scaled * start) @ backgrounds.T).argmin(axis=1)
        misfit = (scaled * backgrounds[under]) @ peaks.T
        best.append(misfit.argmin(axis=1))
        least = misfit[rows, best[-1]]
        relative = np.exp(np.maximum(half * np.log(least[:, None] / misfit), -30))
        ratios.append(half * np.log(without / least) + np.log(relative.mean(axis=1)))
    peak = np.array(best)[np.argmax(ratios, axis=0), rows]
    return np.logaddexp.reduce(ratios, dtype=np.float64), peak


@lru_cache(maxsize=256)
def _ratios_by_chance(search: Search, seed: int) -> Floats:
    """Ratios for draws from the backgrounds that pass for a peak most easily: those that bend
    within or near the band and have little white noise. Other backgrounds give lower ratios.
    """
    grid, rng = _grid(search), seeded(seed, "red noise")
    knees, _, floors = _SHAPES.T
    bending = (knees > 0.35 / search.shortest) & (knees < 2 / search.shortest) & (floors < 0.05)
    draws = rng.chisquare(grid.sizes, (SIMULATIONS, grid.sizes.size))
    draws /= grid.backgrounds[rng.choice(np.flatnonzero(bending), SIMULATIONS)]
    return np.concatenate([_fit(batch, grid)[0] for batch in np.array_split(draws, 20)])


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
    peak = _fit(power[None], grid)[1][0]
    likely = np.argsort(grid.backgrounds @ (power * grid.peaks[peak]))[:_BACKGROUNDS_AVERAGED]
    centres, peaks = _fine_peaks(search)
    misfit = peaks @ (power * grid.backgrounds[likely]).T
    logs = -_evenness(series, search) * grid.sizes.sum() / 2 * np.log(misfit)
    logs = logs.reshape(centres.size, _WIDTHS + 1, -1)
    # Overtones are weaker than their fundamental. If not, they are the cycle.
    offsets = (grid.frequencies - np.multiply.outer([1, 2, 3], centres)[..., None]) * search.years
    near = np.exp(-(offsets**2)) @ power
    logs[near[0] < 0.7 * near[1:].max(axis=0), _WIDTHS] = -np.inf
    mass = special.softmax(logs).sum(axis=(1, 2))
    below = np.concatenate([[0], np.cumsum(mass[1:] + mass[:-1])])
    return np.asarray(1 / np.interp(1 - QUANTILES, below / below[-1], centres))


def fit_background(series: Floats, search: Search) -> Background:
    """The red noise in a series without trend or season: under its peak, if that is certain."""
    grid = _grid(search)
    power = grid.power(series)
    ratio, peak = _fit(power[None], grid, _evenness(series, search))
    if ratio[0] > _BEYOND_DOUBT:
        power = power * grid.peaks[peak[0]] / grid.peaks[peak[0]].max()
    return _likeliest(power, search)


def _likeliest(power: Floats, search: Search) -> Background:
    grid = _grid(search)
    shape = int((grid.backgrounds @ power).argmin())
    ratios = power / _shapes(grid.frequencies, search.per_year, [shape])
    return Background(search, shape, float(ratios.sum() / grid.sizes.sum()))


def peak_p_value(series: Floats, search: Search, seed: int) -> float:
    """Test a series without trend or season for a cycle.

    The p-value is the share of red-noise draws in which the same search finds a peak as
    convincing. Series of about the same length, to the year, share those draws.
    """
    grid = _grid(search)
    ratio = _fit(grid.power(series)[None], grid, _evenness(series, search))[0][0]
    size = round(round(search.years) * search.per_year)
    alike = Search(size, search.per_year, search.shortest, round(3 * search.longest) / 3)
    as_high = np.count_nonzero(_ratios_by_chance(alike, seed) >= ratio)
    return float(as_high + 1) / (SIMULATIONS + 1)
