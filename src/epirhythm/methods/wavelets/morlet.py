"""The Morlet wavelet transform, its cone of influence, and wavelet coherence.

Conventions are those of Torrence and Compo (1998). A wavelet's band is narrow, so the transform is
computed only at about six instants a year, which loses nothing and saves most of the work.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from epirhythm.core.arrays import Bools, Floats, Ints

Complexes = NDArray[np.complexfloating[Any, Any]]
Smoother = Callable[[NDArray[Any]], NDArray[Any]]

OMEGA = 6.0
PERIOD_OF_SCALE = 4 * np.pi / (OMEGA + np.sqrt(2 + OMEGA**2))
VOICES = 8
"""Periods to an octave."""

_INSTANTS_A_YEAR = 6
_SMOOTHED_OCTAVES = 0.6


@dataclass(frozen=True)
class Morlet:
    """The transform of series of `size` steps, for periods from half a year up to `longest`."""

    size: int
    per_year: float
    longest: float

    @cached_property
    def periods(self) -> Floats:
        """In years. They have three steps or more, and fit three times in the series."""
        longest = min(self.longest, self.size / self.per_year / 3)
        periods = 2.0 ** (np.arange(-VOICES, VOICES * np.log2(longest) + 1e-9) / VOICES)
        return np.asarray(periods[periods * self.per_year >= 3])

    @cached_property
    def scales(self) -> Floats:
        """In steps, as a column."""
        return np.asarray(self.periods[:, None] * self.per_year / PERIOD_OF_SCALE)

    @property
    def stride(self) -> int:
        return max(int(self.per_year / _INSTANTS_A_YEAR), 1)

    @cached_property
    def rows(self) -> Ints:
        """The steps at which the transform is given."""
        return np.arange(0, self.size, self.stride)

    @cached_property
    def cone(self) -> Bools:
        """True where both ends of the series are over sqrt(2) scales away."""
        from_edge = np.minimum(self.rows, self.size - 1 - self.rows) + 0.5
        return np.asarray(from_edge >= np.sqrt(2) * self.scales)

    @cached_property
    def _padded(self) -> int:
        """The number of instants, with enough added that the ends do not meet."""
        return fft.next_fast_len(int(self.size + 4 * self.scales.max()) // self.stride + 1)

    @cached_property
    def _frequencies(self) -> Floats:
        return np.asarray(fft.rfftfreq(self._padded * self.stride)[: self._padded])

    @cached_property
    def _daughters(self) -> Floats:
        bell = np.exp(-((2 * np.pi * self.scales * self._frequencies - OMEGA) ** 2) / 2)
        bell[bell < 1e-12] = 0
        return np.asarray(np.sqrt(2 * np.pi * self.scales) * np.pi**-0.25 * bell)

    def transform(self, series: NDArray[np.floating[Any]]) -> Complexes:
        """Periods by instants, for each series on the last axis, in the series' precision."""
        spectrum = fft.rfft(series, self._padded * self.stride)[..., None, : self._padded]
        daughters = (self._daughters / self.stride).astype(series.dtype)
        return np.asarray(fft.ifft(spectrum * daughters, self._padded)[..., : self.rows.size])

    def power(self, transform: Complexes) -> Floats:
        """Power over scale (Liu and others 2007), so that equal amplitudes have equal power."""
        return np.asarray(np.abs(transform) ** 2 / self.scales)

    def expected_power(self, spectrum: Any) -> Floats:
        """The mean `power` of noise, given its spectrum as a function of cycles a year."""
        variances = self._daughters[:, 1:] ** 2 @ spectrum(self._frequencies[1:] * self.per_year)
        return np.asarray(variances[:, None] / (self._padded * self.stride) / self.scales)

    def coherence(
        self, one: Complexes, other: Complexes, smooth: Smoother | None = None
    ) -> tuple[Floats, Complexes]:
        """The modulus of the coherence, and the smoothed cross spectrum, whose angle is positive
        where `one` is earlier. `smooth` may be a `sampled_smoother`.
        """
        smooth, product = smooth or self._smoothed, one * other.conj()
        cross = smooth(product.real) + 1j * smooth(product.imag)
        powers = [np.maximum(smooth(w.real**2 + w.imag**2), 1e-15) for w in (one, other)]
        return np.minimum(np.abs(cross) / np.sqrt(powers[0] * powers[1]), 1), cross

    def sampled_smoother(self, every: int) -> Smoother:
        """Smooth only at `every` so many instants, in single precision: quicker for many series."""
        instants, boxcar = np.arange(self.rows.size), self._boxcar.astype(np.float32)
        kernels = fft.irfft(self._blur, self._padded).astype(np.float32)
        weights = kernels.take(instants[::every] - instants[:, None], axis=1)

        def smooth(field: NDArray[Any]) -> NDArray[Any]:
            rows = np.ascontiguousarray(field.reshape(-1, *field.shape[-2:]).swapaxes(0, 1))
            return np.asarray(np.tensordot(boxcar, rows @ weights, 1).swapaxes(0, 1))

        return smooth

    def _smoothed(self, field: Floats) -> Floats:
        """Divide by scale, then average over the wavelet's length and over 0.6 octaves."""
        in_time = fft.irfft(fft.rfft(field, self._padded) * self._blur, self._padded)
        return np.asarray(self._boxcar @ in_time[..., : self.rows.size])

    @cached_property
    def _blur(self) -> Floats:
        angles = 2 * np.pi * fft.rfftfreq(self._padded, self.stride)
        bell = np.exp(-((self.scales * angles) ** 2) / 2)
        return np.asarray(np.where(bell < 1e-12, 0, bell) * self.per_year / self.scales)

    @cached_property
    def _boxcar(self) -> Floats:
        voices = np.arange(self.periods.size)
        apart = np.abs(voices - voices[:, None])
        return np.asarray(np.clip(_SMOOTHED_OCTAVES * VOICES / 2 + 0.5 - apart, 0, 1))


def red_noise_surrogates(lag_one: float, size: int, count: int, rng: np.random.Generator) -> Floats:
    """Rows of stationary AR(1) noise with variance 1 and that lag-1 correlation."""
    shocks = rng.standard_normal((count, size))
    shocks[:, 1:] *= np.sqrt(1 - lag_one**2)
    for lag in 2 ** np.arange(size.bit_length()):  # Each pass doubles the shocks that are summed.
        shocks[:, lag:] += lag_one**lag * shocks[:, :-lag]
    return shocks


def dominant_periods(power: Floats, periods: Floats, allowed: Bools) -> tuple[Floats, Ints]:
    """For each column, the period and the row of the highest allowed summit; NaN without one.

    A parabola through the logs of three rows places the summit between them. Corrected power peaks
    at a scale of OMEGA / (2 pi) periods, which is not quite where raw power does.
    """
    logs = np.log(np.maximum(power, 1e-300))
    below, here, above = logs[:-2], logs[1:-1], logs[2:]
    summits = (here > below) & (here >= above) & allowed[1:-1]
    best = np.where(summits, here, -np.inf).argmax(axis=0)
    low, top, high = (side[best, np.arange(best.size)] for side in (below, here, above))
    shift = np.clip((high - low) / np.maximum(2 * (2 * top - low - high), 1e-12), -0.5, 0.5)
    period = periods[best + 1] * 2 ** (shift / VOICES) * 2 * np.pi / OMEGA / PERIOD_OF_SCALE
    return np.where(summits.any(axis=0), period, np.nan), best + 1
