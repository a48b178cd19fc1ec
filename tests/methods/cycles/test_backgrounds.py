import numpy as np
import pytest

from epirhythm.methods.cycles.backgrounds import shapes


@pytest.mark.parametrize("per_year", [1, 4, 12, 52])
def test_no_background_rises_with_frequency(per_year):
    spectra = shapes(np.linspace(0.01, per_year / 2, 300), per_year)
    assert (np.diff(np.log(spectra)) < 1e-9).all()
