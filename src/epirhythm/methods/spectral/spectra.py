"""Autocovariances and spectra of one series. Frequencies are in cycles a year."""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from epirhythm.core.arrays import Floats

# The equivalent degrees of freedom of a Parzen estimate, over (series length / truncation).
_PARZEN_FREEDOM = 560 / 151


def autocovariance(series: Floats, lags: int) -> Floats:
    """c(0) to c(lags), each divided by the length of the series."""
    size = fft.next_fast_len(series.size + lags, real=True)
    power = np.abs(fft.rfft(series - series.mean(), size)) ** 2
    return np.asarray(fft.irfft(power, size)[: lags + 1] / series.size)


@lru_cache(maxsize=32)
def parzen_window(lags: int) -> Floats:
    """The weights of lags 0 to `lags`."""
    u = np.arange(lags + 1) / lags
    return np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)


def parzen_density(series: Floats, per_year: float, lags: int, frequencies: Floats) -> Floats:
    """Estimate the spectrum, one-sided and per cycle a year, so its integral is the variance."""
    weighted = parzen_window(lags) * autocovariance(series, lags)
    weighted[1:] *= 2
    return np.asarray(
        2 / per_year * (_cosines((frequencies / per_year).tobytes(), lags) @ weighted)
    )


@lru_cache(maxsize=16)
def _cosines(frequencies: bytes, lags: int) -> Floats:
    """Frequency, in cycles a step, by lag from 0. Most regions share them."""
    turns = np.repeat(np.exp(2j * np.pi * np.frombuffer(frequencies))[:, None], lags + 1, axis=1)
    turns[:, 0] = 1
    return np.ascontiguousarray(turns.cumprod(axis=1).real)


def parzen_freedom(size: int, lags: int) -> float:
    return _PARZEN_FREEDOM * size / lags


def density_band(density: Floats, freedom: float) -> tuple[Floats, Floats]:
    """The 95% interval of a density estimated with that many degrees of freedom."""
    low, high = freedom / special.chdtri(freedom, [0.025, 0.975])
    return density * low, density * high


def parzen_peak(
    series: Floats, per_year: float, lags: int, shortest: float, longest: float
) -> float:
    """The period of the highest summit of the spectrum between two periods; NaN if none."""
    steps = 2 * fft.next_fast_len(max(int(500 * per_year), lags), real=True)
    density = fft.rfft(parzen_window(lags) * autocovariance(series, lags), steps).real
    rows = np.arange(1, min(int(steps / per_year / shortest) + 2, density.size))
    frequencies, after = rows / (steps * (1 / per_year)), np.minimum(rows + 1, steps - rows - 1)
    summits = (density[rows] > density[rows - 1]) & (density[rows] >= density[after])
    summits &= (frequencies >= 1 / longest) & (frequencies <= 1 / shortest)
    if not summits.any():
        return np.nan
    return float(1 / frequencies[summits][density[rows][summits].argmax()])


def variance_shares(series: Floats, per_year: float, frequencies: Floats) -> Floats:
    """The share of the variance close to each frequency; NaN for one the steps cannot show.

    Close is within 0.05 cycles a year, or the resolution of the series if that is coarser.
    """
    size = fft.next_fast_len(4 * series.size)
    power = np.abs(fft.fft(series, size)) ** 2
    grid = np.abs(fft.fftfreq(size, 1 / per_year))
    close = np.abs(grid - frequencies[:, None]) <= max(0.05, per_year / series.size)
    return np.where(frequencies <= per_year / 2, close @ power / power.sum(), np.nan)


def annual_p_value(detrended: Floats, per_year: float) -> float:
    """An F test of the power at one year against that at the frequencies on either side."""
    if per_year < 4:
        return np.nan
    power = np.abs(_waves_near_a_year(detrended.size, per_year) @ detrended) ** 2
    around = max(power[1:].mean(), 1e-30 * power[0])
    return float(special.fdtrc(2, 2 * (power.size - 1), power[0] / around))


@lru_cache(maxsize=4)
def _waves_near_a_year(size: int, per_year: float) -> Floats:
    years = size / per_year
    reach = np.arange(1, max(int(0.3 * years), 2) + 1) / years
    frequencies = 1 + np.concatenate([[0], -reach, reach])
    return np.asarray(np.exp(-2j * np.pi * np.outer(frequencies, np.arange(size) / per_year)))
