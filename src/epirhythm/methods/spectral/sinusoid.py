"""The sinusoid that best fits a series with gaps."""

import numpy as np
from scipy import fft

from epirhythm.core.arrays import Bools, Floats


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
