"""The simulated towns of `epirhythm demo`: a season, a three-year cycle and a town that leads."""

import numpy as np
from scipy.signal import lfilter

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.defaults import SEED
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded

PEAK_WEEK = 28
CYCLE_YEARS = 3
LEADER = "Alder"

# Weeks behind the leader, population, latitude, longitude. The places are invented, and lie at sea.
TOWNS = {
    LEADER: (0, 240_000, 40.0, -40.0),
    "Birch": (1, 410_000, 40.3, -39.6),
    "Cedar": (1, 130_000, 39.7, -39.6),
    "Elm": (2, 190_000, 40.6, -39.2),
    "Hazel": (2, 300_000, 39.8, -38.9),
    "Larch": (3, 90_000, 40.4, -38.4),
    "Rowan": (3, 160_000, 39.4, -38.5),
    "Willow": (4, 110_000, 40.0, -37.8),
}
TRUTH = (
    f"Simulated truth: the season peaks in week {PEAK_WEEK} in {LEADER}, large epidemics return "
    f"every {CYCLE_YEARS} years, and the other towns follow {LEADER} by 1 to 4 weeks."
)


def demo_panel(seed: int = SEED) -> Panel:
    """Eighteen years of simulated weekly cases in eight towns.

    Each town repeats the leader's level some weeks later, chance ups and downs included, and adds
    some of its own.
    """
    rng = seeded(seed, "demo")
    lags, population, latitude, longitude = np.array(list(TOWNS.values())).T
    longest = int(lags.max())
    periods = Periods.starting(ISO_WEEKS, "2007-01-01", 939)
    years = Periods(ISO_WEEKS, periods.first - longest, len(periods) + longest).middles

    def wander(size: float, columns: int) -> Floats:
        shocks = rng.normal(0, size * np.sqrt(1 - 0.5**2), (len(years), columns))
        return np.asarray(lfilter([1], [1, -0.5], shocks, axis=0))

    peak = (PEAK_WEEK - 0.5) * 7 / 365.25
    season = 1.5 * ((np.cos(2 * np.pi * (years - peak)) + 1) / 2) ** 1.5
    cycle = 0.4 * np.cos(2 * np.pi * (years - years[0]) / CYCLE_YEARS)
    level = season + cycle + wander(0.2, 1)[:, 0]
    rows = np.arange(longest, len(years))[:, None] - lags.astype(int)
    reported = rng.permutation(np.linspace(0.7, 1.3, len(TOWNS)))
    mean = reported * population / 12_000 * np.exp(level[rows] + wander(0.08, len(TOWNS))[longest:])
    attributes = {"latitude": latitude, "longitude": longitude, "population": population}
    return Panel(
        rng.poisson(mean).astype(float),
        periods,
        tuple(TOWNS),
        attributes={key: dict(zip(TOWNS, by, strict=True)) for key, by in attributes.items()},
        source="simulated",
    )
