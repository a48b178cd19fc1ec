import numpy as np
import pytest

import epirhythm as er
from epirhythm.methods.spatial.distances import distances_km
from simulators.cyclic import cyclic_panel, filtered_noise, sine_cycles


def test_half_a_cycle_apart_is_neither_ahead_nor_behind(simulate):
    panel = simulate([2, 2], [0, 1])
    assert "half a cycle apart and so neither" in er.waves(panel, surrogates=99).summary()


def test_no_speed_is_fitted_to_lags_that_wrap_round(simulate, place, rng):
    radii, angles = np.append(0, np.geomspace(0.02, 3, 120)), rng.uniform(0, 7, 121)
    places = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    lags = 2 * distances_km(places, places[0]) / 365.25
    panel = place(simulate(np.full(121, 2), -lags), *places.T)
    speeds = er.waves(panel, reference="Simulated 1", surrogates=99).to_frame("wave_speed")
    assert speeds["within_km"].max() == 100
    assert speeds["lag_days_per_km"].iloc[-1] == pytest.approx(2, rel=0.1)


def test_a_slow_cycle_is_followed_only_where_it_is_in_sight(rng):
    cycle = sine_cycles(np.arange(360) / 12, [6], 0, 1.5) + filtered_noise(rng, 360, 1, 0.5, 0.2)
    result = er.waves(cyclic_panel(rng, cycle), level=0.5)
    assert result.to_frame("dominant_periods")["long_period_years"].quantile(0.1) < 5
    low = result.summary().split("with a period of ")[1].split()[1]
    assert float(low) == pytest.approx(6, rel=0.1)
