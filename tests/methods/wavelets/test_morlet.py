import json

import numpy as np
import pytest

from epirhythm.methods.wavelets.morlet import Morlet, red_noise_surrogates
from simulators.cyclic import sine_cycles


def test_power_phase_and_cone_match_pycwt(reference):
    pycwt = json.loads((reference / "peers" / "cycles_wavelet.json").read_text(encoding="utf-8"))
    morlet = Morlet(520, 26, 8)
    transform = morlet.transform(np.array(pycwt["series"]))
    cells = np.ix_(np.isin(morlet.periods, pycwt["periods"]), np.isin(morlet.rows, pycwt["rows"]))
    expected = np.array(pycwt["power_over_scale_in_steps"])
    assert morlet.power(transform)[cells] == pytest.approx(expected, rel=1e-4)
    assert np.angle(transform)[cells] == pytest.approx(np.array(pycwt["phase"]), abs=1e-4)
    assert np.array_equal(morlet.cone, morlet.periods[:, None] <= pycwt["cone"])


def test_equal_amplitudes_have_equal_power():
    morlet = Morlet(1200, 12, 8)
    series = sine_cycles(np.arange(1200) / 12, [1, 4], 0, 1).sum(axis=1)
    power = morlet.power(morlet.transform(series))[:, morlet.rows.size // 2]
    assert power[morlet.periods == 1] == pytest.approx(power[morlet.periods == 4], rel=0.01)


def test_surrogates_have_the_lag_one_correlation_asked_for(rng):
    noise = red_noise_surrogates(0.9, 500, 200, rng)
    assert np.mean(noise[:, 1:] * noise[:, :-1]) / noise.var() == pytest.approx(0.9, abs=0.01)
    assert noise[:, 0].var() == pytest.approx(1, abs=0.25)
