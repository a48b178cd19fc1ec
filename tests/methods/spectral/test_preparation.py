import numpy as np
import pytest

from epirhythm.methods.spectral import spectra
from epirhythm.methods.spectral.preparation import Preparation


def test_differences_reshape_the_spectrum_by_their_gain(rng):
    noise, half = rng.normal(size=6000), np.array([0.5])

    def density(values):
        return spectra.parzen_density(values, 12, 120, half)[0]

    usual = density(Preparation().deseasonalised(noise, 12))
    first = density(Preparation(trend="difference").deseasonalised(noise, 12))
    yearly = density(Preparation(season="difference").deseasonalised(noise, 12))
    assert first / usual == pytest.approx(4 * np.sin(np.pi / 24) ** 2, rel=0.1)
    assert yearly / usual == pytest.approx(4, rel=0.1)
