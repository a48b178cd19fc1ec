"""What is left of each series without its trend, its season and any slower wave.

Independent places that keep the same calendar are associated in every way that a calendar can
shape a series: its mean, its noise and its zeros. Each step here removes one of those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spatial.scan import Singles, overlap

_WHITENING = 0.5
"""How far the spectrum is flattened: 0 not at all, 1 fully."""
_ORDER = 3


class Regressors:
    """A polynomial trend of some `degree` over `years`, and waves of so many cycles a year.

    A wave is skipped if the record can hardly tell it from one listed before it.
    """

    def __init__(self, years: Floats, degree: int, frequencies: Floats) -> None:
        kept: list[float] = []
        for frequency in frequencies:
            if all(abs(frequency - other) * np.ptp(years) > 0.5 for other in kept):
                kept.append(frequency)
        trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(years)), degree)
        angles = 2 * np.pi * np.outer(years, kept)
        self._columns = np.hstack([trend, np.cos(angles), np.sin(angles)])
        self._whole = _orthonormal(self._columns)

    def basis(self, seen: Bools) -> Floats:
        """An orthonormal basis of the curves on the periods that were `seen`."""
        return self._whole if seen.all() else _orthonormal(self._columns * seen[:, None])


def _orthonormal(columns: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(columns.T @ columns)
    kept = sizes > 1e-8 * sizes[-1]
    return np.asarray(columns @ (directions[:, kept] / np.sqrt(sizes[kept])))


@dataclass(frozen=True)
class Anomalies:
    """Normal scores of unit variance, a row for each of `regions`, with `rhythm` taken out.

    `unevenness` has a row for each too: see `_unevenness`.
    """

    scores: Floats
    regions: tuple[str, ...]
    rhythm: Regressors
    unevenness: Singles


def _frequencies(per_year: float, cycle: float) -> tuple[Floats, Floats, Floats]:
    """Those of the season, of the cycle and of the days of the week, in cycles a year."""
    return (
        np.arange(1.0, min(per_year // 2, 26) + 1),
        np.arange(1, 4) / cycle if cycle else np.empty(0),
        np.asarray(per_year / 7 * np.arange(1, 4 if per_year > 300 else 1)),
    )


def rhythm_of(periods: int, per_year: float, cycle: float) -> Regressors:
    """The trend and all the waves that the tests take out."""
    years = np.arange(periods) / per_year
    season, slow, weekdays = _frequencies(per_year, cycle)
    beats = np.abs(np.add.outer([1, -1, 2, -2, 3, -3], slow[:1])).ravel()
    degree = int(np.clip(years[-1] / 2, 3, 30))
    return Regressors(years, degree, np.r_[season, slow, beats, weekdays])


def anomalies(
    series: Floats, regions: tuple[str, ...], per_year: float, cycle: float, seed: int
) -> Anomalies:
    """The anomalies of each row. `cycle` is a period in years to remove with the season, or 0."""
    years = np.arange(series.shape[1]) / per_year
    season, slow, weekdays = _frequencies(per_year, cycle)
    rhythm = rhythm_of(len(years), per_year, cycle)
    noise = Regressors(years, 2, np.r_[season[:3], slow, weekdays])
    scores = np.full(series.shape, np.nan)
    for row, values, region in zip(scores, series, regions, strict=True):
        seen = ~np.isnan(values)
        # A zero stands for a whole range of incidence. Left tied, the zeros of every place would
        # all become the same function of the season.
        logs = _log_counts(values, seeded(seed, "ties", region).random(len(values)))
        mean = rhythm.basis(seen)
        if (spike := _lone_spike(logs - mean @ (logs @ mean), per_year)).any():
            seen &= ~spike
            logs, mean = logs * seen, rhythm.basis(seen)
        spread = noise.basis(seen)
        left = _levelled(logs - mean @ (logs @ mean), spread)
        left = _levelled(_whitened(left) * seen, spread)
        left[seen] = special.ndtri((left[seen].argsort().argsort() + 0.5) / seen.sum())
        left -= mean @ (left @ mean)
        # With hardly more periods than curves, what is left is rounding error.
        if seen.sum() >= 1.4 * mean.shape[1]:
            row[seen] = left[seen] / left[seen].std()
    drift = Regressors(years, 3, np.r_[season[:4], slow])
    reach = int(np.clip(per_year // 4, 2, 13))
    return Anomalies(scores, regions, rhythm, _unevenness(scores, drift, reach))


def _unevenness(scores: Floats, drift: Regressors, reach: int) -> Singles:
    """How each row's autocovariances, to lag `reach`, change with the season and over the years.

    An early or a large epidemic makes a long run of like anomalies, while between epidemics there
    is only noise. Places whose runs come at the same time of year match by chance more often than
    their spectra say: the product of two rows is what that adds to Bartlett's variance.
    """
    values, seen = np.nan_to_num(scores), ~np.isnan(scores)
    periods = values.shape[1]
    basis = drift.basis(np.ones(periods, bool))
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)
    parts = []
    for lag in range(reach + 1):
        early, late = overlap(periods, lag)
        products, both = values[:, early] * values[:, late], seen[:, early] & seen[:, late]
        products -= both * (products.sum(1) / np.maximum(both.sum(1), 1))[:, None]
        weight = 2 * (1 - lag / (reach + 1)) if lag else 1
        parts.append(weight**0.5 * products @ basis[lag // 2 :][: periods - lag])
    return np.hstack(parts).astype(np.float32)


def gap_inflation(seen: Singles, rows: slice) -> Singles:
    """For some rows against all, how many times more periods they share than by chance."""
    unrelated = np.outer(seen[rows].sum(1), seen.sum(1)) / seen.shape[1]
    return np.asarray(seen[rows] @ seen.T / np.maximum(unrelated, 1))


def log_residuals(values: Floats, regressors: Regressors) -> Floats:
    """The logarithms less their least-squares fit; 0 in the gaps."""
    basis, logs = regressors.basis(~np.isnan(values)), _log_counts(values, 0.5)
    return np.asarray(logs - basis @ (logs @ basis))


def _log_counts(values: Floats, within: Floats | float) -> Floats:
    """log(x + 1/2 + `within`), in units of one case, or of the smallest rate; 0 in the gaps."""
    unit = min(values[values > 0].min(), 1.0)
    return np.where(np.isnan(values), 0.0, np.log(values / unit + 0.5 + within))


def _lone_spike(residuals: Floats, per_year: float) -> Bools:
    """The periods of one excursion that goes a third further than any over half a year from it."""
    size = np.abs(residuals)
    near = np.abs(np.arange(len(size)) - size.argmax()) <= per_year / 2
    elsewhere = size[~near].max()
    return np.asarray((size > elsewhere) & (size.max() > 4 / 3 * elsewhere))


def _levelled(residuals: Floats, basis: Floats) -> Floats:
    """Divide residuals by their size, which is fitted as a gamma regression with a log link."""
    size = np.abs(residuals)
    size += 0.02 * size.mean() + 1e-300
    fit = np.full(len(size), np.log(size.mean()))
    for _ in range(6):
        fit += basis @ (np.minimum(size / np.exp(fit) - 1, 3) @ basis)
    return np.asarray(residuals / np.exp(fit))


def _whitened(residuals: Floats) -> Floats:
    """Flatten the spectrum of a fitted autoregression, with a filter that shifts nothing in time.

    The usual one-sided filter would move each series by an amount of its own, and so invent leads.
    """
    padded = fft.next_fast_len(2 * len(residuals), real=True)
    spectrum = fft.rfft(residuals, padded)
    covariances = fft.irfft(np.abs(spectrum) ** 2, padded)[: _ORDER + 1]
    covariances[0] += 1e-300
    weights = linalg.solve_toeplitz(covariances[:-1], covariances[1:])
    gain = np.abs(fft.rfft(np.r_[1, -weights], padded)) ** _WHITENING
    return np.asarray(fft.irfft(spectrum * gain, padded)[: len(residuals)])
