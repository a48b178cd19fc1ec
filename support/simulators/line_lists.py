"""Simulated line lists and sporadic counts whose truth is known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.defaults import SEED
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods

_AGES = np.arange(0, 90, 10)
_AGE_SHARES = np.array([11, 11, 13, 13, 13, 13, 11, 9, 6]) / 100
_AGE_RISKS = np.array([1.8, 0.7, 1.6, 1.2, 0.9, 0.8, 0.7, 0.5, 0.4])
_SEX_RISKS = {"female": 0.92, "male": 1.08}


def simulated_population(sizes: Sequence[int] = (900_000, 400_000, 150_000)) -> pd.DataFrame:
    """Inhabitants by region, sex and age group. Each region is older than the one before."""
    labels = [f"{age}-{age + 9}" for age in _AGES[:-1]] + [f"{_AGES[-1]}+"]
    rows = []
    for number, size in enumerate(sizes):
        shares = _AGE_SHARES * np.exp(number / len(sizes) * _AGES / 50)
        rows += [
            (f"Simulated {number + 1}", sex, label, round(size * share / 2))
            for sex in _SEX_RISKS
            for label, share in zip(labels, shares / shares.sum(), strict=True)
        ]
    return pd.DataFrame(rows, columns=["region", "sex", "age", "population"])


def simulated_cases(
    population: pd.DataFrame,
    *,
    years: int = 3,
    rate: float = 60.0,
    median_delay: float = 12.0,
    drift: float = 0.2,
    seed: int = SEED,
) -> pd.DataFrame:
    """Every case of a summer disease from 2018 on, however late its report.

    Risk depends on age and sex but not on region, and is near `rate` per 100,000 person-years.
    Delays are log-normal, and nothing is reported at weekends. The log of their median wanders
    from week to week with the standard deviation `drift`, in all regions together.
    """
    rng = np.random.default_rng(seed)
    days = np.arange(np.datetime64("2018-01-01"), np.datetime64(f"{2018 + years}-01-01"))
    season = np.exp(-0.9 * np.cos(2 * np.pi * (np.arange(days.size) - 30) / 365.25))
    youngest = population["age"].str.extract(r"(\d+)")[0].astype(int).to_numpy()
    risks = _AGE_RISKS[youngest // 10] * population["sex"].map(_SEX_RISKS).to_numpy()
    expected = population["population"].to_numpy() * risks * rate / 1e5 * years
    strata = np.repeat(np.arange(len(population)), rng.poisson(expected))
    onsets = rng.choice(days.size, strata.size, p=season / season.sum())
    slowness = rng.normal(0, drift, days.size // 7 + 1)
    for week in range(1, slowness.size):
        slowness[week] = 0.8 * slowness[week - 1] + 0.6 * slowness[week]
    delays = median_delay * np.exp(slowness[onsets // 7] + rng.normal(0, 0.6, strata.size))
    reports = np.busday_offset(
        days[onsets] + np.round(delays).astype("timedelta64[D]"), 0, roll="forward"
    )
    cases = pd.DataFrame(
        {
            "onset": days[onsets],
            "report": reports,
            "region": population["region"].to_numpy()[strata],
            "sex": population["sex"].to_numpy()[strata],
            "age": youngest[strata] + rng.integers(0, 10, strata.size),
        }
    )
    return cases.sort_values("report", kind="stable", ignore_index=True)


def simulated_sporadic_counts(
    means: Sequence[float] = (0.5, 3, 30),
    *,
    years: int = 7,
    dispersion: float = 0.05,
    seed: int = SEED,
) -> Panel:
    """Weekly counts from 2018 on with no outbreak: a summer peak whose time and height vary.

    A count with the mean m has the variance m + `dispersion` m².
    """
    rng = np.random.default_rng(seed)
    periods = Periods.starting(ISO_WEEKS, "2018-01-01", round(years * ISO_WEEKS.per_year))
    year, within = np.divmod(periods.middles - 2018, 1)
    peak, height = rng.normal([0.6, 1.7], [0.03, 0.25], (years + 1, 2))[year.astype(int)].T
    season = np.exp(height * np.cos(np.pi * (within - peak)) ** 4)
    expected = np.outer(season / season.mean(), means)
    if dispersion:
        expected *= rng.gamma(1 / dispersion, dispersion, expected.shape)
    names = tuple(f"Simulated {number + 1}" for number in range(len(means)))
    return Panel(rng.poisson(expected).astype(np.float64), periods, names)
