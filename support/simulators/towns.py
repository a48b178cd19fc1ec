"""Simulated towns for checking `spread`: chains with known lags, and panels with no link at all."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.calendars import FixedCalendar
from epirhythm.core.defaults import SEED
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.spatial.distances import EARTH_RADIUS_KM

KM_A_STEP = 40.0
"""The towns of a chain lie on the equator, this far apart for each step of lag."""
_BURN_IN = 400


def unlinked_towns(
    *,
    towns: int = 20,
    years: int = 12,
    per_year: int = 26,
    mean: float = 50,
    autocorrelation: float = 0.7,
    cycle: str | None = None,
    shared: float = 0,
    seed: int = SEED,
) -> Panel:
    """Poisson counts with one season, in which no town is ahead of another.

    Args:
        mean: The typical count.
        autocorrelation: That of each town's own noise, from one period to the next.
        cycle: "alternating" adds large epidemics in odd or in even years, as measles had;
            "shifted" a two-year wave with a phase of each town's own; "drifting" an autoregression
            that resonates at two years; "longer" a wave of 2.3 years.
        shared: The share of the noise's variance that all towns have in common, with no delay, as
            from weather. With 0 the towns are independent.
    """
    rng = seeded(seed, "unlinked towns")
    time = np.arange(years * per_year) / per_year
    noise = _red_noise(rng, towns + 1, len(time), autocorrelation)
    level = 1.2 * np.cos(2 * np.pi * time)
    level = level + 0.6 * (np.sqrt(1 - shared) * noise[1:] + np.sqrt(shared) * noise[0])
    phases = rng.random((towns, 1))
    if cycle == "drifting":
        radius = np.exp(-0.5 / per_year)
        poles = [1, -2 * radius * np.cos(np.pi / per_year), radius**2]
        wave = lfilter([1], poles, rng.normal(size=(towns, len(time) + _BURN_IN)))[:, _BURN_IN:]
        level += wave / wave.std()
    elif cycle is not None:
        period, turns = {
            "alternating": (2, phases.round() / 2),
            "shifted": (2, phases),
            "longer": (2.3, phases),
        }[cycle]
        level += 1.4 * np.cos(2 * np.pi * (time / period + turns))
    return _panel(rng.poisson(mean * np.exp(level)), per_year, {})


def chain_of_towns(
    lags: Sequence[int] = (2, 1, 3, 2),
    *,
    saturating: bool = False,
    years: int = 12,
    per_year: int = 26,
    mean: float = 50,
    seed: int = SEED,
) -> Panel:
    """Towns in a row, each driven by the counts of the one before it, `lags` steps earlier.

    The first has a season and red noise. Each other's expected count is proportional to its
    driver's count, or with `saturating` levels off, and is multiplied by red noise of its own.
    """
    rng = seeded(seed, "chain of towns")
    periods = years * per_year + sum(lags)
    noise = _red_noise(rng, len(lags) + 1, periods, 0.7)
    season = np.cos(2 * np.pi * np.arange(periods) / per_year)
    counts = [rng.poisson(mean * np.exp(season + 0.6 * noise[0]))]
    for lag, own in zip(lags, noise[1:], strict=True):
        driver = np.roll(counts[-1], lag) / counts[-1].mean()
        pull = 2 * driver / (1 + driver) if saturating else driver
        counts.append(rng.poisson(mean * (0.05 + pull) * np.exp(0.2 * own)))
    east = np.degrees(np.cumsum([0, *lags]) * KM_A_STEP / EARTH_RADIUS_KM)
    places = {"longitude": east, "latitude": np.zeros(len(east))}
    return _panel(np.array(counts)[:, sum(lags) :], per_year, places)


def epidemic_towns(
    *, towns: int = 20, years: int = 12, population: float = 2e6, seed: int = SEED
) -> Panel:
    """Independent towns, each with a measles-like epidemic model of its own, by fortnight.

    Each fortnight's cases infect a negative binomial number of the susceptibles, at a rate with a
    season; births refill them, a case is imported now and then, and half the cases are reported.
    Large towns alternate between large and small epidemics; small ones lose the infection often.
    """
    rng = seeded(seed, "epidemic towns")
    susceptible = np.full(towns, 0.035 * population)
    infected = (2e-4 * population * rng.random(towns)).round()
    reported = []
    for step in range(-520, 26 * years):
        contacts = 30 * (1 + 0.25 * np.cos(2 * np.pi * step / 26)) * (6e-4 * population) ** 0.03
        expected = (
            contacts * susceptible / population * (infected + rng.poisson(0.3, towns)) ** 0.97
        )
        shape = np.maximum(infected, 1)
        infected = np.minimum(rng.poisson(rng.gamma(shape, expected / shape)), susceptible // 1)
        susceptible += 0.018 * population / 26 - infected
        reported.append(rng.binomial(infected.astype(np.int64), 0.5))
    return _panel(np.array(reported[520:]).T, 26, {})


def winter_towns(*, towns: int = 20, years: int = 12, seed: int = SEED) -> Panel:
    """Independent towns by week, each with a sharp epidemic every winter, as influenza has.

    Each epidemic has its own size, and comes early or late with a standard deviation of two weeks.
    """
    rng = seeded(seed, "winter towns")
    time = np.arange(52 * years) / 52
    shift, size = rng.normal(size=(2, towns, years + 1))[..., (time + 0.5).astype(int)]
    wave = np.cos(2 * np.pi * (time - shift * 2 / 52))
    expected = 1 + 500 * np.exp(0.5 * size + 10 * (wave - 1))
    return _panel(rng.negative_binomial(20, 20 / (20 + expected)), 52, {})


def _red_noise(rng: np.random.Generator, rows: int, periods: int, autocorrelation: float) -> Floats:
    shocks = rng.normal(0, np.sqrt(1 - autocorrelation**2), (rows, periods + _BURN_IN))
    return np.asarray(lfilter([1], [1, -autocorrelation], shocks)[:, _BURN_IN:])


def _panel(counts: Ints, per_year: int, attributes: dict[str, Floats]) -> Panel:
    names = tuple(f"Town {number}" for number in range(1, len(counts) + 1))
    return Panel(
        counts.T.astype(float),
        Periods.starting(FixedCalendar(per_year), "2000-01-01", counts.shape[1]),
        names,
        attributes={key: dict(zip(names, by, strict=True)) for key, by in attributes.items()},
        source="simulated",
    )
