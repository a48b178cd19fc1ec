import numpy as np
import pytest
from scipy import stats

from epirhythm.methods.reporting.quantiles import quantile_with_interval


def test_the_interval_of_a_median_is_the_textbook_one():
    # Of 100 ordered values, the 40th and the 61st.
    within = np.arange(101) / 100
    assert quantile_with_interval(within, 100, 0.5) == (50, 40, 61)
    assert np.isnan(quantile_with_interval(within, 20, 0.95)[2])


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_the_ranks_are_scipys_binomial_quantiles(level):
    for size in [*range(72, 200), 52_987]:
        low, high = stats.binom.ppf([0.025, 0.975], size, level)
        within = np.arange(size + 1) / size
        assert quantile_with_interval(within, size, level)[1:] == (low, high + 1)
