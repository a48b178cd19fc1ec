"""R-hat, effective sample size and leave-one-out, against ArviZ and a closed form."""

import warnings

import numpy as np
import pytest
from scipy import signal, special, stats

from epirhythm.methods.posterior.diagnostics import convergence, leave_one_out

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz


@pytest.mark.parametrize("persistence", [-0.3, 0.0, 0.9])
def test_r_hat_and_effective_size_are_arvizs(persistence):
    chains = signal.lfilter([1], [1, -persistence], np.random.default_rng(0).normal(size=(4, 501)))
    chains[0] *= 1.3
    (r_hat,), (size,) = convergence(chains[..., None])
    assert r_hat == pytest.approx(float(arviz.rhat(chains)), abs=1e-4)
    assert size == pytest.approx(float(arviz.ess(chains)), rel=0.01)


def test_leave_one_out_of_a_normal_mean_is_the_closed_form():
    rng = np.random.default_rng(0)
    y = np.append(rng.normal(size=19), 3.5)
    means = rng.normal(y.mean(), 20**-0.5, (4000, 1))
    density, k = leave_one_out(stats.norm.logpdf(y, means))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    np.testing.assert_allclose(density, exact, atol=0.04)
    assert k.max() < 0.7


@pytest.mark.skipif(not hasattr(arviz, "psislw"), reason="ArviZ 1 has no psislw")
def test_leave_one_out_is_arvizs():
    values = -np.random.default_rng(0).exponential([0.1, 0.5, 0.9], (1000, 3))
    weights, k = arviz.psislw(-values.T.copy())
    expected = special.logsumexp(weights + values.T, axis=1), k
    np.testing.assert_allclose(leave_one_out(values), expected, atol=1e-6)
