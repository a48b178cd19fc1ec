"""Fitting red noise, with and without a peak, to a series' spectrum, and that peak's period.

The series is expanded in cosines (DCT-II). For noise of any smooth spectrum S, a random walk
included, the coefficients are nearly independent and normal with variance S(k / 2T), T being the
years of data. Two models of those variances are compared: a background without a long
cycle, and the same times one resonance.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.cycles.backgrounds import shapes

SHORTEST_PERIOD = 1.2
QUANTILES = (np.arange(200) + 0.5) / 200

_WIDTHS = 3
_HEIGHTS = np.geomspace(4, 256, 4)
# A quadratic trend takes nearly all of the first three coefficients.
_FIRST = 3
_TOP_FREQUENCY = 6.0
_PER_RESOLUTION = 3
_BLUNTEST = 0.5
_STARTING_KINDS = ((0, 1), (1, 1), (2, 1), (2, 2), (3, 1))
_STEADY = 0.75
_DEEPEST = 1e-3
# A log likelihood ratio that well under 1% of red-noise series reach.
_BEYOND_DOUBT = 4
_ROWS_IN_CACHE = 128
_BACKGROUNDS_WEIGHED = 600
_BACKGROUNDS_AVERAGED = 40


@dataclass(frozen=True)
class Search:
    """A series' length and steps a year, and the periods, in years, to look between.

    `observed` is the share of the series that lies outside long gaps. With `lines` the test also
    looks for a sinusoid (see `lines.py`).
    """

    size: int
    per_year: float
    shortest: float
    longest: float
    observed: float = field(default=1, compare=False)
    lines: bool = False

    @property
    def years(self) -> float:
        return self.size / self.per_year


def search_within(
    size: int, per_year: float, band: tuple[float, float], observed: float = 1
) -> Search:
    """The part of `band` that a series can show: two steps a cycle, and three cycles."""
    # Whole years, so that series with different gaps share a search.
    years = (
        size / per_year
        if observed == 1
        else min(round(observed * size / per_year), size / per_year)
    )
    return Search(size, per_year, max(band[0], 2 / per_year), min(band[1], years / 3), observed)


@dataclass(frozen=True)
class Background:
    """Red noise fitted to a series: `level` times the shape numbered `shape`."""

    search: Search
    shape: int
    level: float

    def variance(self, frequencies: Floats) -> Floats:
        """The spectrum, scaled so that for white noise it is the variance.

        It is flat below the frequencies that were fitted, which the trend has taken.
        """
        fitted = np.maximum(frequencies, _FIRST / (2 * self.search.years))
        return np.asarray(self.level * shapes(fitted, self.search.per_year, self.shape))


@dataclass(frozen=True)
class Grid:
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

    @cached_property
    def single_precision(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        return self.backgrounds.astype(np.float32), self.peaks.astype(np.float32)

    def coefficients(self, series: Floats) -> Floats:
        """The kept cosine coefficients of a series, or of each row."""
        return np.asarray(fft.dct(series, norm="ortho")[..., self.kept])

    def power(self, series: Floats) -> Floats:
        """The sum of the squared coefficients in each bin."""
        return np.asarray(np.add.reduceat(self.coefficients(series) ** 2, self.bins))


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


def centres_of(search: Search, per_resolution: float) -> Floats:
    """The frequencies at which a peak is tried, so many to each step of 1 / T."""
    low, high = 1 / search.longest, 1 / search.shortest
    return np.linspace(low, high, int((high - low) * search.years * per_resolution) + 2)


@lru_cache(maxsize=16)
def grid_of(search: Search) -> Grid:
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
    peaks = _resonances(middles, centres_of(search, _PER_RESOLUTION), search.years, _HEIGHTS)
    backgrounds = shapes(middles, search.per_year)
    return Grid(
        kept, bins, sizes, middles, _reciprocals(backgrounds, sizes), _reciprocals(peaks, sizes)
    )


def evenness_of(series: Floats, search: Search) -> float:
    """Measure how evenly the noise is spread in time: 1, or less if it gathers in a few years.

    A few outbreaks, or years without cases, leave fewer independent coefficients than there seem
    to be, so the log likelihood is multiplied by this. It is the squared mean over the mean square
    of the whitened series' local power, relative to what steady noise seldom falls below.
    Gaps count in full.
    """
    grid = grid_of(search)
    slow = grid.kept[grid.kept < 4 * search.years]
    spectrum = _likeliest(grid.power(series), search).variance(slow / (2 * search.years))
    # Further down, a clean cycle has only the leakage of its two ends, which would look uneven.
    spectrum = np.maximum(spectrum, _DEEPEST * spectrum.max())
    whitened = np.zeros(search.size)
    whitened[slow] = fft.dct(series, norm="ortho")[slow] / np.sqrt(spectrum)
    window = round(8 * search.size / slow.size)
    local = ndimage.uniform_filter1d(fft.idct(whitened, norm="ortho") ** 2, window)
    return float(min(local.mean() ** 2 / (local**2).mean() / _STEADY, search.observed))


def fit_peak(power: Floats, grid: Grid, evenness: float = 1) -> tuple[Floats, Ints]:
    """For each row of `power`: the log likelihood ratio of a peak, and the best peak.

    The ratio is averaged over all the peaks, which finds a broad one sooner than its maximum does.
    A background fitted alone swallows part of any peak, so it is fitted again under the best peak
    of each of a few kinds, and the ratios on those backgrounds are added.
    """
    if len(power) > _ROWS_IN_CACHE:
        parts = np.array_split(power, -(-len(power) // _ROWS_IN_CACHE))
        found = [fit_peak(part, grid, evenness) for part in parts]
        return np.concatenate([one[0] for one in found]), np.concatenate([one[1] for one in found])
    rows, half = np.arange(len(power)), np.float32(evenness * grid.sizes.sum() / 2)
    scaled = (power / power.mean(axis=1, keepdims=True)).astype(np.float32)
    backgrounds, peaks = grid.single_precision
    misfit = scaled @ backgrounds.T
    without, alone = misfit.min(axis=1), misfit.argmin(axis=1)
    by_kind = peaks.reshape(-1, _WIDTHS + 1, _HEIGHTS.size, peaks.shape[1])
    kinds, whitened = (by_kind[:, *kind] for kind in _STARTING_KINDS), scaled * backgrounds[alone]
    starts = np.array([scaled * kind[(whitened @ kind.T).argmin(axis=1)] for kind in kinds])
    # Few rows are quickest in one product, and many in parts that fit the processor's cache.
    starts = starts.reshape(1 if len(rows) < 8 else len(starts), -1, scaled.shape[1])
    unders = np.reshape([(part @ backgrounds.T).argmin(axis=1) for part in starts], (-1, len(rows)))
    # Kinds often lead to the same background, which is then searched once.
    distinct, back = np.unique(np.ravel(unders * len(rows) + rows), return_inverse=True)
    under, row = np.divmod(distinct, len(rows))
    misfit = (scaled[row] * backgrounds[under]) @ peaks.T
    best = misfit.argmin(axis=1)
    least = misfit[np.arange(len(best)), best]
    logs = np.log(np.divide(least[:, None], misfit, out=misfit), out=misfit)
    logs *= half
    relative = np.exp(np.maximum(logs, -30, out=logs), out=logs)
    ratios = half * np.log(without[row] / least) + np.log(relative.mean(axis=1))
    ratios, best = (values[back].reshape(len(unders), -1) for values in (ratios, best))
    return np.logaddexp.reduce(ratios, dtype=np.float64), best[ratios.argmax(axis=0), rows]


def strongest_period(series: Floats, search: Search) -> float:
    """The period of the likeliest peak among all that the series can show, whatever the band."""
    whole = search_within(search.size, search.per_year, (SHORTEST_PERIOD, np.inf), search.observed)
    grid, centres = grid_of(whole), centres_of(whole, _PER_RESOLUTION)
    peak = fit_peak(grid.power(series)[None], grid)[1][0]
    return float(1 / centres[peak * centres.size // len(grid.peaks)])


def fit_background(series: Floats, search: Search) -> Background:
    """The red noise in a series without trend or season: under its peak, if that is certain."""
    grid = grid_of(search)
    power = grid.power(series)
    ratio, peak = fit_peak(power[None], grid, evenness_of(series, search))
    if ratio[0] > _BEYOND_DOUBT:
        power = power * grid.peaks[peak[0]] / grid.peaks[peak[0]].max()
    return _likeliest(power, search)


def _likeliest(power: Floats, search: Search) -> Background:
    grid = grid_of(search)
    best = int((grid.backgrounds @ power).argmin())
    ratios = power / shapes(grid.frequencies, search.per_year, best)
    return Background(search, best, float(ratios.sum() / grid.sizes.sum() / search.observed))


def period_quantiles(series: Floats, search: Search, evenness: float) -> Floats:
    """The `QUANTILES` of a peak's period, in years: its posterior with a flat prior on frequency,
    averaged over widths, heights and the likely backgrounds.
    """
    grid = grid_of(search)
    power = grid.power(series)
    half = evenness * grid.sizes.sum() / 2
    likely = grid.backgrounds[_likely_backgrounds(power, grid, half)]
    centres, peaks = _fine_peaks(search)
    logs = -half * np.log(peaks @ (power * likely).T)
    logs = logs.reshape(centres.size, _WIDTHS + 1, -1, len(likely))
    # Overtones are weaker than their fundamental. If not, they are the cycle.
    offsets = (grid.frequencies - np.multiply.outer([1, 2, 3], centres)[..., None]) * search.years
    near = np.exp(-(offsets**2)) @ power
    logs[near[0] < 0.7 * near[1:].max(axis=0), _WIDTHS] = -np.inf
    mass = special.softmax(logs, axis=(0, 1, 2)).sum(axis=(1, 2, 3))
    below = np.concatenate([[0], np.cumsum(mass[1:] + mass[:-1])])
    return np.asarray(1 / np.interp(1 - QUANTILES, below / below[-1], centres))


def _likely_backgrounds(power: Floats, grid: Grid, half: float) -> Ints:
    """An even sample from the backgrounds' posterior, given a moderate peak anywhere in the band.

    Those that suit the best peak alone would make its period look surer than it is.
    """
    backgrounds, peaks = grid.single_precision
    moderate = peaks.reshape(-1, _WIDTHS + 1, _HEIGHTS.size, power.size)[::2, :_WIDTHS, 1]
    misfit = (moderate.reshape(-1, power.size) * power / power.mean()).astype(np.float32)
    misfit = misfit @ backgrounds.T
    least = misfit.min(axis=0)
    best = np.flatnonzero(least <= np.partition(least, _BACKGROUNDS_WEIGHED)[_BACKGROUNDS_WEIGHED])
    best = best[np.argsort(least[best], kind="stable")[:_BACKGROUNDS_WEIGHED]]
    below = special.softmax(-half * np.log(misfit[:, best])).sum(axis=0).cumsum()
    marks = (np.arange(_BACKGROUNDS_AVERAGED) + 0.5) / _BACKGROUNDS_AVERAGED
    return np.asarray(best[np.searchsorted(below, marks)])


@lru_cache(maxsize=4)
def _fine_peaks(search: Search) -> tuple[Floats, Floats]:
    grid, centres = grid_of(search), centres_of(search, 8)
    peaks = _resonances(grid.frequencies, centres, search.years, np.geomspace(3, 3000, 7))
    return centres, _reciprocals(peaks, grid.sizes)
