"""Simulated weekly campylobacter counts for Sweden's counties, from the paper's estimates.

The counts that Lindbäck and Svensson (2001) analysed are not available.
"""

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from simulators.seasonal import iso_weeks

PERIODS = Periods.starting(ISO_WEEKS, "1992-02-03", 365)
_YEARS = 7
_WEEKS = len(PERIODS) / _YEARS


def simulate_sweden(
    counties: pd.DataFrame,
    seasons: pd.DataFrame,
    rng: np.random.Generator,
    *,
    overdispersed: bool = False,
    delay: Floats | float = 0.0,
    effect: Floats | float = 0.0,
) -> tuple[Panel, pd.DataFrame]:
    """A panel, and the true `peak_week` and `ratio` of each `region` and `season`.

    Args:
        counties, seasons: The tables sweden_counties.csv and sweden_seasons.csv of the tests.
        overdispersed: Whether counts have the dispersion that the paper found, or Poisson's.
        delay: Weeks by which to put off each county's seasons.
        effect: Added to the log mean, by week and county.
    """
    names = list(counties["county"])
    amplitude, sharpness, phase = (
        seasons.pivot(index="season", columns="county", values=name)[names].to_numpy()
        for name in ("amplitude", "sharpness", "phase")
    )
    phase = phase + 2 * np.pi * np.asarray(delay) / _WEEKS
    baseline = counties[[f"b{year + 1}" for year in range(_YEARS + 1)]].to_numpy().T
    time = np.arange(1, len(PERIODS) + 1) / _WEEKS
    year = np.minimum(time.astype(int), _YEARS - 1)
    v = (time - year)[:, None]
    shape = ((np.cos(2 * np.pi * v - phase[year]) + 1) / 2) ** sharpness[year]
    log_mean = (1 - v) * baseline[year] + v * baseline[year + 1] + amplitude[year] * shape + effect
    mean = np.exp(log_mean) * counties["cases"].to_numpy() / len(PERIODS)
    if overdispersed:
        excess = np.maximum(counties["overdispersion"].to_numpy() - 1, 1e-6)
        mean = rng.gamma(mean / excess, excess)
    panel = Panel(
        rng.poisson(mean).astype(float),
        PERIODS,
        tuple(names),
        attributes={
            "north_south_rank": dict(zip(names, counties["north_south_rank"], strict=True))
        },
        source="simulated Swedish counties",
    )
    weeks = (np.arange(_YEARS)[:, None] + phase / (2 * np.pi)) * _WEEKS - 0.5
    peaks = pd.Timestamp(PERIODS.starts[0]) + pd.to_timedelta(7 * weeks.T.ravel(), unit="D")
    truth = {
        "region": np.repeat(names, _YEARS),
        "season": np.tile(np.sort(seasons["season"].unique()).astype(str), len(names)),
        "peak_week": iso_weeks(pd.Series(peaks)),
        "ratio": np.exp(amplitude.T.ravel()),
    }
    return panel, pd.DataFrame(truth)
