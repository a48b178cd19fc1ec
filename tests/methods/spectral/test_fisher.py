from fractions import Fraction
from math import comb

import numpy as np
import pytest

from epirhythm.methods.spectral.fisher import fisher_p_value, fisher_peaks


@pytest.mark.parametrize(("g", "n"), [(0.3, 10), (0.02, 500), (0.008, 500), (0.006, 500)])
def test_fishers_p_value_is_the_exact_sum(g, n):
    terms = range(1, int(1 / g) + 1)
    share = Fraction(str(g))
    exact = sum((-1) ** (j - 1) * comb(n, j) * (1 - j * share) ** (n - 1) for j in terms)
    assert fisher_p_value(g, n) == pytest.approx(float(exact), 1e-12)


def test_fishers_test_at_its_extremes_and_on_white_noise(rng):
    assert fisher_p_value(0.004, 500) == 1
    assert fisher_p_value(1.0, 50) == 0
    rejected = [fisher_peaks(row, 12)[0].p_value <= 0.05 for row in rng.normal(size=(1000, 120))]
    assert 0.03 < np.mean(rejected) < 0.07


def test_fishers_test_goes_on_to_further_peaks(rng):
    turns = 2 * np.pi * np.arange(288) / 12
    peaks = fisher_peaks(2 * np.cos(turns) + np.cos(turns / 3) + rng.normal(size=288), 12)
    assert [peak.period_years for peak in peaks if peak.p_value <= 0.05] == [1, 3]
