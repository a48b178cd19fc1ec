"""A driver as the reference of `waves`, and what `seasons` says of covariates it cannot see."""

import numpy as np
import pandas as pd
import pytest

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS, MONTHLY
from epirhythm.core.periods import Periods


@pytest.fixture(scope="module")
def cycling():
    """A driver with a cycle of 3 years, which cases follow by 3 and 6 months; and a later one."""
    rng, periods = np.random.default_rng(0), Periods.starting(MONTHLY, "1990-01-01", 288)

    def wave(later):
        return np.sin(2 * np.pi * (periods.middles - later) / 3) + rng.normal(0, 0.1, 288)

    counts = rng.poisson(100 * np.exp(np.c_[wave(0.25), wave(0.5)]))
    table = pd.DataFrame({"date": periods.starts, "oni": wave(0), "late": wave(0.75)})
    return er.Panel(counts, periods, ("A", "B")), table


def test_leads_are_the_drivers_over_each_region(cycling):
    panel, table = cycling
    result = er.waves(panel, drivers=table, reference="oni", surrogates=99, jobs=1)
    np.testing.assert_allclose(result.to_frame()["lead_years"], [0.25, 0.5], atol=0.03)
    assert "with oni, which clearly leads 2 of them" in result.summary()
    with pytest.raises(er.InputError, match="one of these: oni and late"):
        er.waves(panel, drivers=table)
    with pytest.raises(er.UnsuitableDataError, match="constant"):
        er.waves(panel, drivers=table.assign(oni=1), driver="oni")


def test_each_region_is_compared_with_its_own_driver(cycling):
    panel, table = cycling
    own = table.rename(columns={"oni": "A", "late": "B"})
    result = er.waves(panel, drivers=own, surrogates=99, jobs=1)
    np.testing.assert_allclose(result.to_frame()["lead_years"], [0.25, -0.25], atol=0.03)


def test_seasons_gives_a_number_only_for_a_brief_effect_at_its_lag():
    rng, periods = np.random.default_rng(0), Periods.starting(ISO_WEEKS, "2010-01-04", 312)
    brief, spread, idle = rng.normal(size=(3, 312))
    logs = np.cos(2 * np.pi * periods.middles) + 0.1 * brief
    logs += 0.1 * np.convolve(spread, [0, 1, 1, 1, 1])[:312] - (periods.middles > 2013)
    panel = er.Panel(rng.poisson(500 * np.exp(logs))[:, None], periods, ("A",))
    weekly = pd.DataFrame({"date": periods.starts, "brief": brief, "spread": spread, "idle": idle})
    months = pd.date_range("2010", periods=72, freq="MS")
    monthly = pd.DataFrame(
        {"date": months, "oni": np.sin(np.arange(72) / 5), "vaccine": (months.year >= 2013) * 1}
    )
    result = er.seasons(panel, covariate=[weekly, monthly], draws=400, jobs=1)
    said = {
        n: line
        for line in result.summary().splitlines()
        for n in (*weekly, *monthly)
        if f" {n}" in line[:60]
    }
    assert "Cases move with brief in the same week: +" in said["brief"]
    for name, command in {
        "spread": "drivers",
        "idle": "drivers",
        "oni": "drivers",
        "vaccine": "impact",
    }.items():
        assert f"Use `{command}`" in said[name]
        assert "%" not in said[name]
    assert not any("unknown" in warning for warning in result.warnings)
