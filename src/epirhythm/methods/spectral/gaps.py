"""Long gaps: what stands in for them, and which periods they confuse.

What stands in must hold no rhythm of its own. Zeros would: slow drift, cut at regular intervals,
has a peak at that interval.
"""

import numpy as np
from scipy import fft

from epirhythm.core.arrays import Bools, Floats

_DRIFT_YEARS = 2
# From how many cycles a year away, an alias of what relative height misleads.
_ALIASES = ((0.1, 0.55), (0.2, 0.35))


def stretches(known: Bools, longest_gap: int = 0) -> list[slice]:
    """The runs of known rows that no gap of more than `longest_gap` rows breaks."""
    rows = np.flatnonzero(known)
    breaks = np.flatnonzero(rows[1:] - rows[:-1] > longest_gap + 1)
    firsts, lasts = [*rows[:1], *rows[breaks + 1]], [*rows[breaks], *rows[-1:]]
    return [slice(int(first), int(last) + 1) for first, last in zip(firsts, lasts, strict=True)]


def bridged(residuals: Floats, per_year: float) -> Floats:
    """Each NaN replaced by what red noise expects: the values beside the gap, fading to the drift
    of the years around. A cycle is not carried on, so the gap is no evidence of one.
    """
    known, steps = np.isfinite(residuals), np.arange(residuals.size)
    reach = np.arange(-round(3 * _DRIFT_YEARS * per_year), round(3 * _DRIFT_YEARS * per_year) + 1)
    kernel = np.exp(-((reach / (_DRIFT_YEARS * per_year)) ** 2) / 2)
    size = fft.next_fast_len(steps.size + reach.size, real=True)
    spectra = fft.rfft([np.nan_to_num(residuals), known], size) * fft.rfft(kernel, size)
    sums, weights = fft.irfft(spectra / kernel.sum(), size)[:, steps + reach[-1]]
    drift = sums / np.maximum(weights, 0.25)
    fast = np.nan_to_num(residuals - drift)
    memory = np.clip(fast[1:] @ fast[:-1] / max(fast @ fast, 1e-300), 1e-3, 0.999)
    gaps = steps[~known]
    ends = np.r_[-np.inf, steps[known], np.inf]
    after = np.searchsorted(ends, gaps)
    left, right = memory ** (gaps - ends[after - 1]), memory ** (ends[after] - gaps)
    beside = np.r_[0, fast[known], 0]
    fading = left * (1 - right**2) * beside[after - 1] + right * (1 - left**2) * beside[after]
    filled = residuals.copy()
    filled[gaps] = drift[gaps] + fading / (1 - (left * right) ** 2)
    return filled


def strongest_sinusoid(
    residuals: Floats, observed: Bools, per_year: float, shortest: float, longest: float
) -> Floats:
    """Fit a sinusoid of a period between those years where `observed`, and carry it on."""
    size = fft.next_fast_len(16 * residuals.size, real=True)
    frequencies = fft.rfftfreq(size, 1 / per_year)
    inside = (frequencies >= 1 / longest) & (frequencies <= 1 / shortest)
    best = frequencies[(abs(fft.rfft(np.where(observed, residuals, 0), size)) * inside).argmax()]
    angles = 2 * np.pi * best * np.arange(residuals.size) / per_year
    waves = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(waves @ np.linalg.lstsq(waves[observed], residuals[observed], rcond=0.1)[0])


def without_side_peaks(
    residuals: Floats, observed: Bools, per_year: float, shortest: float, longest: float
) -> Floats:
    """Bridged residuals, less what the gaps scatter from their strongest sinusoid in a band.

    A gap gives a cycle side peaks, which raise the background and hide it. So the sinusoid is taken
    out and put back unbroken, at the observed share of its size: its own peak grows no higher.
    """
    if observed.all():
        return residuals
    cycle = strongest_sinusoid(residuals, observed, per_year, shortest, longest)
    rest = bridged(np.where(observed, residuals - cycle, np.nan), per_year)
    return np.asarray(rest + observed.mean() * cycle)


def has_aliases(observed: Bools, per_year: float) -> bool:
    """Whether the gaps make a cycle look much like one of a clearly different period, as when
    every other year is missing, or most of the record.
    """
    if observed.all() or observed.mean() < 0.5:
        return not observed.all()
    size = fft.next_fast_len(8 * observed.size, real=True)
    window = np.abs(fft.rfft(observed, size)) / observed.sum()
    offsets = fft.rfftfreq(size, 1 / per_year)
    return any((window[(offsets >= near) & (offsets < 1)] > most).any() for near, most in _ALIASES)
