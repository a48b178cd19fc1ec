"""The test of a cycle that regions have out of step, so that their mean does not show it.

The periodograms of their differences from the mean are added. The sum is too precise for the
backgrounds of the single test, whose least misfit would pass for a peak. Its background is any
smooth curve instead, and only a sharp peak counts.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles import rotations
from epirhythm.methods.cycles.peak_fit import Search, grid_of
from epirhythm.methods.significance import simulated_p_value

_PER_RESOLUTION = 4
_RESOLUTIONS_A_TERM = 3
_FEWEST_TERMS, _MOST_TERMS = 3, 12
# No smooth curve is exact. Chance spectra get this much error, in logs, however many regions.
_MISFIT = 0.04
_BATCH = 250


@dataclass(frozen=True)
class SharpPeak:
    """The best peak, whether or not it passes, and the regions' mean spectrum and background.

    `low` to `high` are the periods that the peak covers at half its height.
    """

    p_value: float
    period: float
    low: float
    high: float
    frequencies: Floats
    power: Floats
    background: Floats


def sharp_peak(differences: Floats, envelope: Floats, search: Search, seed: int) -> SharpPeak:
    """Test the regions' summed periodogram for a sharp peak.

    `differences` has a column a region, and zeros where it was not observed. `envelope` is the
    relative size of their noise through time, which gaps lower.
    """
    kept = grid_of(search).kept
    kept = kept[kept < 2 * search.years]
    fitted, step = kept / (2 * search.years), 1 / (_PER_RESOLUTION * search.years)
    coefficients = fft.dct(differences, axis=0, norm="ortho")[kept]
    spectrum = _smooth((coefficients**2).mean(axis=1), _curves(fitted, search))
    white = coefficients / np.sqrt(spectrum)[:, None]
    white /= np.maximum(np.linalg.norm(white, axis=0), 1e-300)

    frequencies = np.arange(fitted[0], fitted[-1] + 1e-9, step)
    curves = _curves(frequencies, search)
    outside = np.maximum(1 / search.longest - frequencies, frequencies - 1 / search.shortest)
    band = np.flatnonzero(outside <= max(outside.min(), 1e-9))
    waves, uneven = _waves(frequencies, kept, envelope, search)
    # What a peak adds to the score is its power, less what the smooth curve can follow.
    peaks = np.eye(frequencies.size)[band] - curves[band] @ curves.T
    peaks /= np.maximum(np.linalg.norm(peaks, axis=1, keepdims=True), 1e-9)

    def scores(power: Floats) -> Floats:
        return np.asarray((power / _smooth(power, curves) - 1) @ peaks.T)

    power = _power(waves @ white).sum(axis=1)
    seen, by_chance = scores(power), scores(_chance_spectra(white, waves @ uneven, seed))
    background = _smooth(power, curves)
    colour = np.interp(frequencies, fitted, spectrum) / power.mean() / search.observed
    # Overtones, and the beat with the season, can stand out more than the cycle that makes them.
    summits = np.flatnonzero(
        (seen > np.r_[-np.inf, seen[:-1]]) & (seen >= np.r_[seen[1:], -np.inf])
    )
    rivals = band[summits[seen[summits] >= min(seen.max() / 2, seen.max())]]
    top = rivals[((power - background) * colour)[rivals].argmax()]
    excess, peak = power / background - 1, frequencies[top]
    if band[0] < top < band[-1]:
        before, here, after = excess[top - 1 : top + 2]
        peak += step * np.clip(
            (after - before) / max(4 * here - 2 * (before + after), 1e-12), -1, 1
        )
    near = (frequencies > peak / np.sqrt(2)) & (frequencies < peak * np.sqrt(2))
    covered = np.r_[frequencies[near & (excess >= excess[top] / 2)], peak]
    return SharpPeak(
        simulated_p_value(seen.max(), by_chance.max(axis=1)),
        float(1 / peak),
        float(max(1 / (covered.max() + step / 2), 2 / search.per_year)),
        float(1 / (covered.min() - step / 2)),
        frequencies,
        power * colour,
        background * colour,
    )


def _waves(
    frequencies: Floats, kept: Ints, envelope: Floats, search: Search
) -> tuple[Floats, Floats]:
    """Cosines, then sines, in the coefficients, scaled so that noise has a power of 1; and the
    matrix that turns coefficients of steady noise into those of noise with the envelope.
    """
    cosines = np.zeros((search.size, kept.size))
    cosines[kept, np.arange(kept.size)] = 1
    cosines = fft.idct(cosines, axis=0, norm="ortho")
    uneven = cosines.T @ (envelope[:, None] * cosines)
    angles = 2 * np.pi * np.outer(frequencies, np.arange(search.size)) / search.per_year
    waves = np.array([np.cos(angles), np.sin(angles)]) @ cosines
    waves /= np.sqrt(((waves @ uneven) ** 2).sum(axis=(0, 2)))[:, None]
    return waves.reshape(-1, kept.size), uneven


def _power(projections: Floats) -> Floats:
    cosines, sines = np.split(projections, 2, axis=-2)
    return np.asarray(cosines**2 + sines**2)


def _chance_spectra(white: Floats, waves: Floats, seed: int) -> Floats:
    leading, rest = rotations.variances(white)
    turned, waves = rotations.directions(*white.shape, seed), waves.astype(np.float32)
    batches = np.split(turned, range(_BATCH, len(turned), _BATCH))
    power = np.concatenate([_power(waves @ part) @ leading.astype(np.float32) for part in batches])
    noise = seeded(seed, "misfit").standard_normal(power.shape)
    misfit = ndimage.gaussian_filter1d(noise, _PER_RESOLUTION / 2, axis=1)
    return np.asarray((power + rest) * np.exp(_MISFIT * misfit / misfit.std()))


def _curves(frequencies: Floats, search: Search) -> Floats:
    """An orthonormal basis of smooth log spectra: polynomials in the root of the frequency."""
    terms = np.clip(
        round(np.ptp(frequencies) * search.years / _RESOLUTIONS_A_TERM), _FEWEST_TERMS, _MOST_TERMS
    )
    roots = np.interp(np.sqrt(frequencies), np.sqrt(frequencies[[0, -1]]), [-1, 1])
    return np.asarray(np.linalg.qr(np.polynomial.legendre.legvander(roots, terms - 1))[0])


def _smooth(power: Floats, curves: Floats) -> Floats:
    """Whittle's fit of a log-linear spectrum to each row, by scoring."""
    power = np.maximum(power, 1e-9 * power.max(axis=-1, keepdims=True) + 1e-300)
    logs = np.log(power) @ curves @ curves.T
    for _ in range(3):
        ratios = power * np.exp(-logs)
        level = ratios.mean(axis=-1, keepdims=True)
        logs = logs + np.log(level) + (ratios / level - 1) @ curves @ curves.T
    return np.asarray(np.exp(logs))
