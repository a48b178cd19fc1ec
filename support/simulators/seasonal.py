"""Simulated counts with known seasons, written apart from the model that is tested on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR, days_since_1970
from epirhythm.core.periods import Periods

WEEKS_A_YEAR = DAYS_A_YEAR / 7


@dataclass(frozen=True)
class Season:
    """A region's typical season, how it varies, and the noise around it.

    Attributes:
        peak_week: In an average year, whose week 1 begins on 1 January.
        cases: The mean count a period.
        variation: Scales the spreads between years, which at 1 are about 10 days for the peak, 15%
            for the amplitude, 25% for the sharpness and 30% for the baseline.
        noise: The standard deviation of the log mean around the curve.
        persistence: The autocorrelation of that noise from one period to the next.
    """

    peak_week: float = 31.0
    ratio: float = 5.0
    sharpness: float = 1.5
    skew: float = 0.0
    cases: float = 20.0
    variation: float = 1.0
    noise: float = 0.15
    persistence: float = 0.0

    def simulate(
        self, periods: Periods, rng: np.random.Generator, effect: Floats | float = 0.0
    ) -> tuple[Floats, pd.DataFrame]:
        """Counts, and each season's true `peak` (an instant) and `ratio`.

        `effect` is added to the log mean.
        """
        peak = (self.peak_week - 0.5) / WEEKS_A_YEAR
        trough = peak - np.arctan2(1, self.skew) / np.pi
        origin = trough + np.floor(periods.middles[0] - trough)
        time = periods.middles - origin
        season = time.astype(int)
        years = season[-1] + 1
        spreads = self.variation * np.array([[0.027], [0.15], [0.25], [0.3]])
        shift, size, width, level = spreads * rng.standard_normal((4, years + 1))
        peaks = origin + np.arange(years + 1) + peak - trough + shift
        amplitudes = np.log(self.ratio) * np.exp(size)

        half = np.pi * (periods.middles - peaks[season])
        warped = 2 * np.arctan2(np.sin(half), np.cos(half) + self.skew * np.sin(half))
        shape = ((np.cos(warped) + 1) / 2) ** (self.sharpness * np.exp(width[season]))
        log_mean = (
            np.interp(time, np.arange(years + 1), level) + amplitudes[season] * shape + effect
        )
        shocks = rng.standard_normal(len(periods)) * self.noise * np.sqrt(1 - self.persistence**2)
        mean = np.exp(log_mean + lfilter([1], [1, -self.persistence], shocks)) * periods.lengths
        truth = {
            "peak": pd.to_datetime(days_since_1970(peaks[:-1]), unit="D"),
            "ratio": np.exp(amplitudes[:-1]),
        }
        return rng.poisson(mean * self.cases / mean.mean()).astype(float), pd.DataFrame(truth)


def iso_weeks(instants: "pd.Series[pd.Timestamp]") -> Floats:
    """Continuous ISO week numbers, in which Thursday noon of week w is w."""
    days = instants.dt.day_of_week + (instants - instants.dt.normalize()) / pd.Timedelta(days=1)
    return np.asarray(instants.dt.isocalendar()["week"].to_numpy(float) - 0.5 + days.to_numpy() / 7)
