import numpy as np

from epirhythm.methods.reporting.quantiles import quantile_with_interval


def test_the_interval_of_a_median_is_the_textbook_one():
    # Of 100 ordered values, the 40th and the 61st.
    within = np.arange(101) / 100
    assert quantile_with_interval(within, 100, 0.5) == (50, 40, 61)
    assert np.isnan(quantile_with_interval(within, 20, 0.95)[2])
