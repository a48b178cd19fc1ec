"""The distributed-lag model: values from R, invariances, and simulations."""

import numpy as np
import pandas as pd
import pytest

from epirhythm.methods.drivers.bases import natural_spline
from epirhythm.methods.drivers.model import fit_lags
from epirhythm.methods.drivers.results import TANGLED
from epirhythm.methods.drivers.terms import LagShape, Term, default_lags


def noise(rng, periods, regions, rho):
    """Autocorrelated, mostly shared between regions, with variance 1."""
    values = 0.8 * rng.normal(size=(periods, 1)) + 0.6 * rng.normal(size=(periods, regions))
    for i in range(1, periods):
        values[i] = rho * values[i - 1] + np.sqrt(1 - rho**2) * values[i]
    return values


def simulated(seed=0, years=12, regions=3, effect=0.4, level=3.0, spread=0.6, shape=lambda x: x):
    """Monthly counts, their times, and a seasonal driver that acts at a lag of 2."""
    rng = np.random.default_rng(seed)
    time = 2000 + (np.arange(12 * years) + 0.5) / 12
    season = np.cos(2 * np.pi * time)[:, None]
    driver = noise(rng, len(time), regions, 0.5) + season
    linear = level + season + spread * noise(rng, len(time), regions, 0.8)
    counts = rng.poisson(np.exp(linear + effect * shape(np.roll(driver, 2, axis=0))))
    return counts.astype(float), time, driver


def numbers(link):
    return np.array([[e.effect, e.low, e.high] for e in (link.pooled, *link.regions)])


def test_chicago_matches_the_vignette_of_dlnm(data):
    table = pd.read_csv(data / "drivers" / "chicago_deaths.csv")
    terms = [
        Term(table[["pm10"]].to_numpy(), 15, LagShape("polynomial", (4,))),
        Term(table[["temp"]].to_numpy(), 3, LagShape("strata", (1,)), value_df=5),
    ]
    time = 1987 + np.arange(len(table)) / 365.2425
    pm10, heat = fit_lags(table[["death"]].to_numpy(float), time, terms, quasi_poisson=True)
    assert np.exp(10 * numbers(pm10)[0]) == pytest.approx([0.9997563, 0.9916871, 1.0078911], 1e-6)
    assert heat.curve.p_bend < 0.001


def test_the_spline_spans_that_of_r():
    x = np.array([0.0, 1, 2, 4, 7, 8, 12])
    from_r = [
        0.129884,
        0.803493,
        1.391759,
        2.135222,
        2.633644,
        2.779995,
        3.478497,
    ]  # fitted(lm(sqrt(x) ~ ns(x, 3)))
    basis = natural_spline(x, 4)(x)
    assert basis @ np.linalg.lstsq(basis, np.sqrt(x))[0] == pytest.approx(from_r, abs=1e-5)


def test_default_lags():
    assert [default_lags(n) for n in (12, 52.18, 365.24)] == [6, 16, 21]


def test_units_and_the_order_of_regions_do_not_matter():
    counts, time, driver = simulated()
    (link,) = fit_lags(counts, time, [Term(driver, 6)])
    offset = np.log([[1e3, 1e5, 7.0]])
    (other,) = fit_lags(
        counts[:, ::-1], time, [Term(driver[:, ::-1] / 1e3 + 273, 6)], offset=offset
    )
    assert numbers(other)[[0, 3, 2, 1]] / 1e3 == pytest.approx(numbers(link), abs=1e-4)
    rates = [fit_lags(counts * unit, time, [Term(driver, 6)], rates=True)[0] for unit in (1e-4, 50)]
    assert numbers(rates[0]) == pytest.approx(numbers(rates[1]))
    assert rates[0].pooled.effect == pytest.approx(link.pooled.effect, abs=0.1)


@pytest.mark.parametrize(("years", "level"), [(12, 3.0), (6, 0.0)])
def test_intervals_cover_with_shared_weather_and_epidemics(years, level):
    links = []
    for seed in range(30):
        counts, time, driver = simulated(seed, years, level=level)
        links += fit_lags(counts, time, [Term(driver, 6)])
    found = np.array([numbers(link) for link in links])
    assert np.nanmean(found[:, 0, 0]) == pytest.approx(0.4, abs=0.12)
    covered = (found[..., 1] < 0.4) & (found[..., 2] > 0.4)
    assert 0.9 <= covered[np.isfinite(found[..., 0])].mean() < 1


def test_the_curve_follows_a_parabola():
    errors, slope_errors = [], []
    for seed in range(8):
        counts, time, driver = simulated(seed, 20, spread=0.15, effect=0.15, shape=np.square)
        curve = fit_lags(counts, time, [Term(driver, 6)])[0].curve
        assert curve.p_bend < 0.05
        errors.append(curve.effect - 0.15 * (curve.values**2 - curve.reference**2))
        slope_errors.append(curve.slopes[:, 1] / (0.3 * curve.slopes[:, 0]) - 1)
    assert np.abs(np.mean(errors, axis=0)).max() < 0.15
    assert np.abs(np.mean(slope_errors, axis=0)).max() < 0.3


def test_lag_and_differences_between_regions():
    counts, time, driver = simulated(years=20, spread=0.15, effect=np.array([0.1, 0.4, 0.7]))
    (link,) = fit_lags(counts, time, [Term(driver, 6)])
    assert numbers(link)[1:, 0] == pytest.approx([0.1, 0.4, 0.7], abs=0.12)
    assert link.pooled.lag == 2
    assert link.between_sd == pytest.approx(0.3, abs=0.08)
    assert link.pooled.anomaly_sd == pytest.approx(1, abs=0.15)


def test_gaps_and_one_huge_epidemic_change_little():
    counts, time, driver = simulated(years=20, spread=0.3)
    counts[100:104] *= 300
    counts[:90, 0] = counts[150:, 1] = np.nan
    driver[np.random.default_rng(1).random(driver.shape) < 0.08] = np.nan
    (link,) = fit_lags(counts, time, [Term(driver, 6)])
    assert 0 < link.pooled.low < 0.4 < link.pooled.high


def test_a_slow_national_driver_keeps_its_effect():
    counts, time, _ = simulated(years=25, effect=0, spread=0.3)
    slow = np.sin(time * 2 * np.pi / 3.7)[:, None]
    (link,) = fit_lags(np.round(counts * np.exp(0.5 * slow)), time, [Term(slow, 6)])
    assert link.slow
    assert 0.25 < link.pooled.low < 0.5 < link.pooled.high


@pytest.mark.parametrize("per_year", [12, 365.2425 / 7])
def test_drivers_of_no_use_get_reasons_and_leave_the_others_alone(per_year):
    rng = np.random.default_rng(0)
    time = 2000 + (np.arange(round(14 * per_year)) + 0.5) / per_year
    counts, real = rng.poisson(20, (len(time), 1)).astype(float), rng.normal(size=len(time))
    useless = [
        ("constant", np.full(len(time), 0.1)),
        ("season", np.sin(2 * np.pi * time)),
        ("season", np.floor(time % 1 * 12)),
        ("trend", time),
        ("trend", 1.0 * (time > 2007)),
        ("no_overlap", np.full(len(time), np.nan)),
        ("few_years", np.where(time < 2002, real, np.nan)),
        ("duplicate", 1.8 * real + 32),
    ]
    terms = [Term(values[:, None], 4) for values in (real, *(v for _, v in useless))]
    first, *rest = fit_lags(counts, time, terms)
    assert [link.pooled.reason for link in rest] == [reason for reason, _ in useless]
    assert np.isnan([numbers(link) for link in rest]).all()
    assert numbers(first) == pytest.approx(numbers(fit_lags(counts, time, terms[:1])[0]))


@pytest.mark.parametrize("quasi_poisson", [False, True])
def test_regions_with_too_little_get_reasons(quasi_poisson):
    counts, time, driver = simulated(regions=5)
    counts[:, 1], counts[30:, 2], counts[:, 3], driver[:, 4] = 0, np.nan, np.nan, 2
    (link,) = fit_lags(counts, time, [Term(driver, 6)], quasi_poisson=quasi_poisson, time_df=1)
    reasons = [None, "few_cases", "few_years", "few_cases", "constant"]
    assert [effect.reason for effect in link.regions] == reasons
    assert link.pooled.effect == pytest.approx(link.regions[0].effect, abs=0.02)


def test_drivers_that_move_together_are_tangled():
    counts, time, driver = simulated()
    other, small = np.random.default_rng(1).normal(size=(2, *driver.shape))
    links = fit_lags(counts, time, [Term(x, 6) for x in (driver, other, driver + 0.3 * small)])
    assert [link.overlap > TANGLED for link in links] == [True, False, True]
    assert (links[0].closest, links[2].closest) == (2, 0)


def test_a_shape_must_fit_its_lags():
    with pytest.raises(ValueError, match="takes 0 to 3"):
        Term(np.zeros((9, 1)), 3, LagShape("polynomial", (4,)))


def test_low_counts_with_months_of_no_case_keep_their_information():
    counts, time, driver = simulated(regions=8, level=-1.0)
    (link,) = fit_lags(counts, time, [Term(driver, 6)])
    assert link.pooled.low < 0.4 < link.pooled.high < link.pooled.low + 1.6


def test_a_slow_driver_beside_slow_epidemics_is_seldom_linked():
    p_values = []
    for seed in range(40):
        counts, time, _ = simulated(seed, years=18, regions=1, effect=0)
        rng = np.random.default_rng(seed + 999)
        counts = np.round(counts * np.exp(0.7 * noise(rng, len(time), 1, 0.96)))
        (link,) = fit_lags(counts, time, [Term(noise(rng, len(time), 1, 0.95), 6)])
        p_values.append(link.pooled.p_value)
    assert np.mean(np.array(p_values) < 0.05) <= 0.125
