import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.methods.outlook.driver_shifts import features
from simulators.driven_forecasts import weather_and_cases


@pytest.fixture(scope="module")
def driven():
    return weather_and_cases(1, 0.8, regions=2, years=15)[:2]


def medians(result):
    return result.to_frame("forecast").query("output_type_id == 0.5")["value"].to_numpy()


def test_a_strong_driver_is_used_and_a_hot_last_month_raises_the_forecast(driven):
    panel, heat = driven
    last = heat.index == heat.index[-1]
    cold, hot = (
        er.outlook(panel, drivers=heat.assign(heat=heat["heat"] + change * last), jobs=1)
        for change in (-1, 1)
    )
    assert "The forecasts use heat: over" in hot.summary()
    assert "they were shifted" in hot.methods()
    # Two degrees, two months on, were planted as e ** 1.6, which shrinkage may halve.
    ratios = np.log(medians(hot) / medians(cold)).reshape(3, 4)[:, 1]
    assert ((ratios > 0.6) & (ratios < 1.8)).all()


def test_drivers_that_cannot_help_change_nothing_and_say_why(driven):
    panel, heat = driven
    other = weather_and_cases(2, 0, years=15)[1]["heat"]
    season = np.cos(2 * np.pi * heat["date"].dt.month / 12)
    old = heat["heat"].where(heat["date"] < "2014")
    table = pd.DataFrame({"date": heat["date"], "other": other, "sun": season, "old": old})
    result = er.outlook(panel, drivers=table, jobs=1)
    for said in ("other: over", "sun: no value departs", "old: the values end too long"):
        assert f"do not use {said}" in result.summary()
    plain = er.outlook(panel, jobs=1)
    assert result.to_frame("forecast").equals(plain.to_frame("forecast"))
    assert "driver" not in plain.summary() + plain.methods()


def test_rerunning_the_past_does_not_see_later_weather(driven):
    panel, heat = driven
    whole, cut = (
        er.outlook(panel, drivers=table, as_of="2013-12", jobs=1)
        for table in (heat, heat[heat["date"] < "2014"])
    )
    assert "The forecasts use heat" in whole.summary()
    assert whole.to_frame("forecast").equals(cut.to_frame("forecast"))


@pytest.mark.parametrize("delay", [0, 2])
def test_an_origin_knows_only_earlier_values(rng, delay):
    values = rng.normal(size=(60, 2))
    changed = np.where(np.arange(60)[:, None] >= 40, values + 1, values)
    before, after = (features(one, 12, delay) for one in (values, changed))
    assert np.array_equal(before[: 40 + delay], after[: 40 + delay], equal_nan=True)
    assert (before[40 + delay, :, 0] != after[40 + delay, :, 0]).all()
