import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from epirhythm.methods.significance import q_values
from epirhythm.methods.spectral.unit_roots import unit_root_tests


@pytest.mark.parametrize("case", range(4))
def test_statistics_lags_and_p_values_match_arch(reference, case):
    file = reference / "peers" / "cycles_unit_roots.json"
    expected = json.loads(file.read_text(encoding="utf-8"))["cases"][case]
    dickey_fuller, _, kpss = unit_root_tests(np.array(expected["series"]))
    for test in (dickey_fuller, kpss):
        statistic, lags, p_value = expected[test.name]
        assert (test.statistic, test.lags) == (pytest.approx(statistic, 1e-9), lags)
        # arch's p-values come from simulations of its own.
        assert test.p_value == pytest.approx(p_value, rel=0.01, abs=2e-4)


def test_each_test_rejects_its_own_hypothesis_at_the_stated_rate(rng):
    noise = rng.normal(size=(400, 200))
    walks = np.array([[t.p_value for t in unit_root_tests(row.cumsum())[:2]] for row in noise])
    levels = [unit_root_tests(row)[2].p_value for row in noise]
    assert (np.c_[walks, levels] <= 0.05).mean(axis=0) == pytest.approx([0.05] * 3, abs=0.025)


def test_a_constant_cannot_be_tested():
    assert np.isnan([test.p_value for test in unit_root_tests(np.ones(40))]).all()


def test_q_values_match_scipy_and_skip_what_was_not_tested(rng):
    p_values = rng.random(200).round(2) ** 3
    found = q_values(np.r_[np.nan, p_values])
    assert np.isnan(found[0])
    assert found[1:] == pytest.approx(stats.false_discovery_control(p_values), 1e-12)


def test_cycles_and_waves_import_no_slow_library():
    code = "import sys, epirhythm as er; er.cycles, er.waves; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.split())
    assert "scipy.fft" in loaded
    assert not loaded & {"scipy.stats", "scipy.signal", "arch", "statsmodels"}
