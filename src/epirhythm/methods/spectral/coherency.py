"""Coherency and phase between series, and how sure they are."""

from collections import defaultdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft, special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.spectral.series import shared_periods
from epirhythm.methods.spectral.spectra import parzen_freedom, parzen_window


def pair_coherency(
    series: Floats, per_year: float, lags: int, pairs: Ints, frequencies: Floats
) -> tuple[NDArray[np.complex128], Floats]:
    """Parzen coherency of pairs (source row, target row) of `series`, each at its own frequency.

    Returns the complex coherency, whose angle is positive when the source is earlier, and its
    degrees of freedom given the two periodograms: two sharp peaks at one frequency leave very few.

    Smoothing the cross-periodogram of padded series equals weighting the cross-covariances, and
    makes all the pairs at one frequency one matrix product.
    """
    length = series.shape[1]
    size = fft.next_fast_len(length + lags)
    transforms = fft.fft(series - series.mean(axis=1, keepdims=True), size)
    values, own = np.empty(len(pairs), complex), np.empty(len(pairs))
    for frequency in np.unique(frequencies):
        turning = np.exp(2j * np.pi * frequency / per_year * np.arange(lags + 1))
        weights = np.maximum(2 * fft.fft(parzen_window(lags) * turning, size).real - 1, 0)
        chosen = frequencies == frequency
        rows, places = np.unique(pairs[chosen], return_inverse=True)
        source, target = places.reshape(-1, 2).T
        weighted = transforms[rows] * np.sqrt(weights)
        weighted /= np.maximum(np.linalg.norm(weighted, axis=1, keepdims=True), 1e-300)
        power = np.abs(weighted) ** 2
        values[chosen] = (weighted @ weighted.conj().T)[source, target]
        own[chosen] = 2 * length / size / np.maximum((power @ power.T)[source, target], 1e-300)
    return values, np.clip(own, 2, parzen_freedom(length, lags))


def coherency_p_value(coherency: Floats, freedom: Floats | float) -> Floats:
    """The chance of a coherency this high between unrelated series (Goodman's distribution)."""
    return np.asarray(np.maximum(1 - coherency**2, 1e-16) ** (np.asarray(freedom) / 2 - 1))


def phase_margin(coherency: Floats, freedom: Floats | float) -> Floats:
    """Half the width of a phase's 95% interval, in radians; NaN if it could be anything."""
    left = np.maximum(np.asarray(freedom) - 2, 1e-9)
    noise = np.sqrt(np.maximum(1 - coherency**2, 0) / left) / np.maximum(coherency, 1e-12)
    sine = special.stdtrit(left, 0.975) * noise
    return np.asarray(np.arcsin(np.where(sine < 1, sine, np.nan)))


def phase_p_value(coherency: float, phase: float, freedom: float) -> float:
    """The two-sided p-value of a phase of zero: below 0.05 where `phase_margin` leaves zero out."""
    left = max(freedom - 2, 1e-9)
    noise = np.sqrt(max(1 - coherency**2, 1e-12) / left)
    t = coherency * np.sin(min(abs(phase), np.pi / 2)) / noise
    return float(2 * special.stdtr(left, -t))


def pairs_by_overlap(stretches: list[Periods], whole: Periods) -> dict[Periods, Ints]:
    """Every pair of stretches, grouped by the periods that the two share."""
    kinds = {stretch: kind for kind, stretch in enumerate(dict.fromkeys(stretches))}
    distinct = list(kinds)
    pairs = np.column_stack(np.triu_indices(len(stretches), 1))
    codes = np.array([kinds[stretch] for stretch in stretches], int)[pairs] @ [len(kinds), 1]
    groups = defaultdict(list)
    for rows in pd.Series(codes).groupby(codes).indices.values():
        one, other = divmod(codes[rows[0]], len(kinds))
        groups[shared_periods(distinct[one], distinct[other], whole)].append(pairs[rows])
    return {shared: np.concatenate(parts) for shared, parts in groups.items()}
