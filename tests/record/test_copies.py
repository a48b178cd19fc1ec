import numpy as np
import pytest

from epirhythm.record.copies import find_originals
from simulators.towns import unlinked_towns


def test_exact_scaled_and_rounded_copies_lead_to_the_largest():
    one, other = unlinked_towns(towns=2).counts.T
    gappy = np.where(np.arange(len(one)) % 9 == 0, np.nan, one)
    series = [one, other, 3 * one, (one * 0.37).round(), other, gappy / 7.3, np.roll(one, 1)]
    assert find_originals(np.array(series)).tolist() == [2, 1, 2, 2, 1, 2, 6]


@pytest.mark.parametrize("mean", [0.02, 0.3, 3, 5000])
def test_regions_that_differ_only_by_counting_noise_are_no_copies(mean):
    series = unlinked_towns(towns=300, years=4, per_year=12, mean=mean, shared=1).counts.T.copy()
    series[:2], series[2:4], series[4] = 0, 7, np.nan
    assert (find_originals(series) == np.arange(300)).all()
