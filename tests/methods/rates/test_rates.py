import numpy as np
import pytest

from epirhythm.methods.rates.intervals import exact_rate, rate_ratio, standardised_rate


def test_exact_intervals_agree_with_r():
    # poisson.test(10, 1e5), poisson.test(0, 1e5) and poisson.test(c(11, 23), c(800, 3011))
    found = np.array(exact_rate(np.array([10.0, 0]), np.full(2, 1e5))).T
    assert found.ravel() == pytest.approx([10, 4.795389, 18.390356, 0, 0, 3.688879])
    ratio = rate_ratio(np.array([11.0, 23]), np.array([800.0, 3011]))
    assert ratio == pytest.approx((1.80005435, 0.792205086, 3.843862740))


def test_standardisation_agrees_with_the_example_of_fay_and_feuer():
    # Down syndrome by mother's age, for first and for fifth or later births (Fleiss 1981). The
    # answers are those printed in the manual of the R package tidyrates.
    cases = np.array([[107.0, 141, 60, 40, 39, 25], [0, 8, 63, 112, 262, 295]])
    births = np.array(
        [
            [230061.0, 329449, 114920, 39487, 14208, 3052],
            [327, 30666, 123419, 149919, 104088, 34392],
        ]
    )
    standard = np.array([63986.6, 186263.6, 157302.2, 97647.0, 47572.6, 12262.6])
    found = np.array(standardised_rate(cases, births, standard)).T.ravel()
    assert [float(f"{value:.3g}") for value in found] == [92.3, 80.4, 106, 75.5, 67.7, 188]


def test_intervals_cover():
    rng = np.random.default_rng(0)
    years, risks, standard = np.array([5e3, 4e4, 2e4]), np.array([60, 10, 30]), np.ones(3)
    cases = rng.poisson(years * risks / 1e5, (4000, 3)).astype(float)
    _, low, high = standardised_rate(cases, years, standard)
    assert 0.95 <= ((low <= risks.mean()) & (risks.mean() <= high)).mean() < 0.995
    _, low, high = exact_rate(cases, years)
    assert (((low <= risks) & (risks <= high)).mean(axis=0) >= 0.95).all()
