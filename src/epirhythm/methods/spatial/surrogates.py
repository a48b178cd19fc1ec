"""P-values for association beyond the season, from phase-randomised copies of each target.

A pair's statistic is its largest h squared over the lags, between anomalies. Its own copies give
the level that chance reaches; Bartlett's formula gives the scale. So standardised, the copies of
pairs with a like scale are pooled, which resolves p-values far below one over the number of copies.
The real pair is first discounted for autocorrelation that comes and goes, which no copy has.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spatial.anomalies import Anomalies, gap_inflation
from epirhythm.methods.spatial.estimators import Polynomial
from epirhythm.methods.spatial.scan import Runner, Singles, blocks, overlap

DEGREE = 3
SMALLEST_P = 1e-30
_PHASES = np.exp(2j * np.pi * np.arange(256) / 256).astype(np.complex64)
_GRID = np.linspace(-30, 170, 10_001)
"""The edges of the histogram in which standardised copies are pooled."""
_BATCH = 1024
"""About as many series as are multiplied at once."""
_TRIALS = 16
"""The copies drawn first, to measure how their spectrum falls short."""
_POOL = 20_000
"""The fewest copies that a pool should hold."""
_TAIL = 200
"""The number of largest copies to which a pool's exponential tail is fitted."""


def operations(regions: int, periods: int, max_lag: int, copies: int) -> float:
    """The floating-point operations in the test's matrix products."""
    overlaps = (2 * max_lag + 1) * periods - max_lag * (max_lag + 1)
    return 2.0 * DEGREE * regions**2 * overlaps * (copies + 1)


def p_values(anomalies: Anomalies, max_lag: int, copies: int, seed: int, run: Runner) -> Singles:
    """Source by target: how often independent series with these spectra are as associated."""
    count = len(anomalies.scores)
    test = _Test(anomalies, max_lag, copies, seed)
    excess = np.empty((count, count), np.float32)
    pool = np.empty((count, count), np.int8)
    histograms = np.zeros((len(test.edges) + 1, len(_GRID)), np.int64)
    parts = blocks(count, min(_BATCH, 8_000_000 // count) // (copies + 1))
    for columns, part in zip(parts, run(test, parts, label="Surrogates"), strict=True):
        excess[:, columns], pool[:, columns] = part[:2]
        histograms += part[2]
    p = np.full((count, count), np.nan, np.float32)
    for number, histogram in enumerate(histograms):
        if histogram.any():
            members = pool == number
            p[members] = _survival(histogram, excess[members].astype(float))
    return p


class _Test:
    """The work on a block of targets.

    Attributes:
        basis: Source by polynomial by time, orthonormal; the same for all copies and lags.
        power: Each series' periodogram, scaled so that the product of two is Bartlett's variance.
        edges: The variances at which one pool ends and the next begins.
    """

    def __init__(self, anomalies: Anomalies, max_lag: int, copies: int, seed: int) -> None:
        self.anomalies, self.max_lag, self.copies, self.seed = anomalies, max_lag, copies, seed
        features = Polynomial(DEGREE).features(anomalies.scores)
        self.basis = np.ascontiguousarray(features[1:].transpose(1, 0, 2), np.float32)
        count, _, periods = self.basis.shape
        power = np.abs(fft.rfft(self.basis[:, 0])) ** 2 * (2**0.5 / periods)
        self.power = power.astype(np.float32)
        pools = int(np.clip(count * (count - 1) * copies // _POOL, 1, 16))
        sample = self.power[:: -(-count // 1000)]
        variances = (sample @ sample.T)[np.triu_indices(len(sample), 1)].astype(float)
        # A hair above the quantile, so that rounding cannot part a pair from its reverse.
        self.edges = np.quantile(variances, np.arange(1, pools) / pools) * (1 + 1e-4)

    def __call__(self, columns: slice) -> tuple[Singles, Ints, Ints]:
        targets = range(len(self.basis))[columns]
        largest = np.hstack([self._largest(batch) for batch in self._batches(targets)])
        largest = largest.reshape(len(self.basis), len(targets), -1)
        strength = -np.log1p(-np.minimum(largest, 1 - 1e-6))
        variance = self.power @ self.power[columns].T
        seen = (~np.isnan(self.anomalies.scores)).astype(np.float32)
        usable = (seen @ seen[columns].T >= Polynomial(DEGREE).fewest) & (variance > 0)
        usable[targets, range(len(targets))] = False
        scale = np.where(usable, variance * gap_inflation(seen, columns).T, 1)
        uneven = self.anomalies.unevenness
        strength[..., 0] /= 1 + np.maximum(uneven @ uneven[columns].T, 0) / scale
        strength -= strength[..., 1:].mean(-1, keepdims=True)
        strength /= scale[..., None]
        pool = np.where(usable, np.searchsorted(self.edges, variance), -1)
        # Like the real target, each copy is measured from the mean of copies other than itself.
        null = strength[usable, 1:] * (self.copies / (self.copies - 1))
        cells = np.clip((null - _GRID[0]) / (_GRID[1] - _GRID[0]), 0, len(_GRID) - 1).astype(int)
        cells += len(_GRID) * pool[usable, None]
        histograms = np.bincount(cells.ravel(), minlength=(len(self.edges) + 1) * len(_GRID))
        return strength[..., 0], pool, histograms.reshape(-1, len(_GRID))

    def _batches(self, targets: range) -> Iterator[Singles]:
        if self.copies < _BATCH:
            yield np.vstack([part for target in targets for part in self._versions(target)])
        else:
            for target in targets:
                yield from self._versions(target)

    def _versions(self, target: int) -> Iterator[Singles]:
        """The target and then its copies, a batch at a time, each of unit length."""
        series = self.basis[target, 0]
        rng = seeded(self.seed, "surrogates", self.anomalies.regions[target])
        spectrum = fft.rfft(series)
        seen = ~np.isnan(self.anomalies.scores[target])
        rhythm = self.anomalies.rhythm.basis(seen).astype(np.float32)

        def draw(count: int) -> Singles:
            turns = rng.integers(len(_PHASES), size=(count, len(spectrum)), dtype=np.uint8)
            copies: Singles = fft.irfft(spectrum * _PHASES[turns], len(series))
            copies *= seen
            copies -= (copies @ rhythm) @ rhythm.T
            copies /= np.sqrt(np.maximum(np.vecdot(copies, copies), 1e-30))[:, None]
            return copies

        # Giving a copy the gaps and taking out the season dents its spectrum a second time.
        got = (np.abs(fft.rfft(draw(_TRIALS))) ** 2).mean(0)
        spectrum *= np.sqrt(np.minimum(np.abs(spectrum) ** 2 / (got + 1e-20), 4))
        yield series[None]
        for batch in blocks(self.copies, _BATCH):
            yield draw(batch.stop - batch.start)

    def _largest(self, versions: Singles) -> Singles:
        """Source by version: the largest h squared over the lags."""
        count, _, periods = self.basis.shape
        largest = np.zeros((count, len(versions)), np.float32)
        by_time = np.ascontiguousarray(versions.T)  # BLAS is faster on this layout.
        for rows in blocks(count, 256):
            basis = self.basis[rows].reshape(-1, periods)
            share = np.empty_like(largest[rows])
            parts = np.empty((len(share), DEGREE, len(versions)), np.float32)
            for lag in range(-self.max_lag, self.max_lag + 1):
                early, late = overlap(periods, lag)
                np.matmul(basis[:, early], by_time[late], out=parts.reshape(len(basis), -1))
                np.einsum("skv,skv->sv", parts, parts, out=share)
                np.maximum(largest[rows], share, out=largest[rows])
        return largest


def _survival(histogram: Ints, excess: Floats) -> Floats:
    """The share of a pool at or above each value; past its largest few, an exponential tail.

    The tail's scale is taken three standard errors above its estimate: discoveries are decided far
    out in it, where an error in the scale is multiplied.
    """
    above = np.cumsum(histogram[::-1])[::-1]
    size = above[0]
    start = int(np.flatnonzero(above >= min(_TAIL, size / 10))[-1])
    beyond = _GRID[start:] - _GRID[start] + (_GRID[1] - _GRID[0]) / 2
    scale = histogram[start:] @ beyond / above[start] * (1 + 3 / np.sqrt(above[start]))
    tail = np.exp(-np.maximum(excess - _GRID[start], 0) / scale)
    body = np.interp(np.minimum(excess, _GRID[start]), _GRID, above / size)
    return np.asarray(np.maximum(body * tail, SMALLEST_P))
