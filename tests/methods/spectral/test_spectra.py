import numpy as np
import pytest

from epirhythm.methods.spectral import spectra


def test_the_density_integrates_to_the_variance_and_its_band_covers(rng):
    noise = rng.normal(size=(400, 312))
    frequencies = np.linspace(0, 6, 601)
    density = spectra.parzen_density(noise[0], 12, 72, frequencies)
    assert np.trapezoid(density, frequencies) == pytest.approx(noise[0].var())
    at_one = np.array([spectra.parzen_density(row, 12, 72, np.ones(1))[0] for row in noise])
    low, high = spectra.density_band(at_one, spectra.parzen_freedom(312, 72))
    assert 0.92 < np.mean((low < 2 / 12) & (high > 2 / 12)) < 0.98
