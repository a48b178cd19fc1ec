import numpy as np
import pytest

from epirhythm.methods.reporting import completeness


def test_chain_ladder_by_hand():
    rows = np.tile([20.0, 60, 80], (400, 1))
    assert completeness.shares(completeness.ratios(rows, 10)[-1]) == pytest.approx(
        [0.25, 0.75, 1], abs=0.001
    )
