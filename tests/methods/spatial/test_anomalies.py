import numpy as np

from epirhythm.methods.spatial.anomalies import fixed_cycle
from simulators.towns import unlinked_towns


def test_a_fixed_cycle_is_found_only_where_there_is_one():
    def found(**null):
        panels = (unlinked_towns(seed=seed, **null) for seed in range(10))
        return np.array([fixed_cycle(panel.counts.T, 26) for panel in panels])

    assert (found(cycle="alternating") == 2).all()
    np.testing.assert_allclose(found(cycle="longer"), 2.3, atol=0.03)
    assert np.count_nonzero([found(), found(shared=0.9)]) <= 2
