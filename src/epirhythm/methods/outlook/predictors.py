"""What is known of each region at each period, as predictors of its change.

Everything is on the scale log(1 + count), with holidays taken out, and no row looks at a later
one. Each predictor comes with the coefficient that it has before the data has taught anything.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.periods import Periods
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.running import across, fading_mean, lagged, observed

_YEARS, _HALF_LIFE_YEARS = 10, 6
_TRUSTED_AFTER_YEARS = 3
# What all regions share has one value a period, so it needs the firmer prior.
_FIRM_OWN, _FIRM_SHARED = 0.08, 0.6


@dataclass(frozen=True)
class Predictor:
    """`values` has a column a region, or one for all."""

    values: Floats
    prior: float = 0
    shared: bool = False

    @property
    def teaches(self) -> bool:
        return bool(np.abs(self.values).max() > 1e-9)

    @property
    def firmness(self) -> float:
        return _FIRM_SHARED if self.shared else _FIRM_OWN


def counting_noise(mean: Floats) -> Floats:
    """About the variance of log(1 + count) for a Poisson count."""
    return (mean + 0.02) / (mean + 1.2) ** 2


class History:
    """Counts by period and region, seen as a forecaster at each period saw them.

    They begin at the row `first` of the `holidays`, which are needed `ahead` periods past the end.
    """

    def __init__(
        self, counts: Floats, periods: Periods, holidays: Holidays, first: int, ahead: int
    ) -> None:
        self.year = year = periods.calendar.per_year
        self.seen = seen = ~np.isnan(counts)
        self.angles = 2 * np.pi * periods.middles[:, None]
        rows = first + np.arange(len(counts) + ahead)
        effects = holidays.effects(rows, rows - int(year / 2))
        self.holiday, self.holiday_doubt = (part[:, None] for part in effects)
        plain = np.log1p(counts / np.exp(self.holiday[: len(counts)]))
        self.logs: Floats = pd.DataFrame(plain).ffill().bfill().fillna(0).to_numpy()
        self.level = np.expm1(fading_mean(self.logs, seen, 1.5))
        self.noise = counting_noise(self.level)
        self.lively = seen * np.minimum(self.level + 1e-3, 1)
        self._weights = self.lively / (self.noise + 0.03)

        running = seen & (lagged(seen.astype(np.float64), 1) > 0)
        self._change = (self.logs - lagged(self.logs, 1)) * running
        # One region's outbreak is not the growth of all.
        middle = pd.DataFrame(np.where(running, self._change, np.nan)).median(axis=1).fillna(0)
        centre, reach = (
            middle.to_numpy()[:, None],
            0.3 + 4 * np.sqrt(self.noise + 0.2 / (1 + self.level)),
        )
        common = np.clip(self._change, centre - reach, centre + reach)
        self._growth = across(common, self._weights * running)
        self._course = self._growth.cumsum(axis=0)
        self.recent_growth = self._course - lagged(self._course, 3)

        age = seen.cumsum(axis=0) / year
        self.top = (
            pd.DataFrame(fading_mean(self.logs, seen, 1))
            .rolling(int(3 * year), min_periods=1)
            .max()
            .to_numpy()
        )
        self.height = np.exp(fading_mean(self.logs, seen, 0.7) - self.top) * -np.expm1(-2 * age)
        """The level as a share of the highest of the last three years."""
        years = np.maximum(age.max(axis=1, keepdims=True) - 0.5, 0)
        self.trust = years**2 / (years**2 + _TRUSTED_AFTER_YEARS**2)
        self._smooth = self.smoothed(self.logs)
        usual, weight = self.earlier_years(self._smooth, seen, 1e-12)
        self.anomaly = np.where(weight > 0, self.logs - usual, 0)

    def shared(self, values: Floats) -> Floats:
        """The mean over regions, in which thin counts weigh less."""
        return across(values, self._weights)

    def smoothed(self, values: Floats) -> Floats:
        """Over a few weeks on either side, so fit only for looking a year back."""
        width = max(1.5 * self.year / 52, 0.3)
        kernel = np.exp(-0.5 * (np.arange(-int(3 * width), int(3 * width) + 1) / width) ** 2)
        return np.asarray(convolve1d(values, kernel / kernel.sum(), axis=0, mode="nearest"))

    def earlier_years(
        self, values: Floats, weights: Floats | Bools, firm: float
    ) -> tuple[Floats, Floats]:
        """The mean at this time of earlier years, shrunk by `firm` years of 0; and their weight."""
        sums, total, weighted = np.zeros(values.shape), np.zeros(values.shape), values * weights
        for back in range(1, _YEARS + 1):
            if (rows := round(back * self.year)) < len(values):
                sums[rows:] += 0.5 ** (back / _HALF_LIFE_YEARS) * weighted[:-rows]
                total[rows:] += 0.5 ** (back / _HALF_LIFE_YEARS) * weights[:-rows]
        return sums / (total + firm), total

    def usual_change(self, ahead: int) -> tuple[Floats, Floats]:
        """The mean and variance of the change over so many periods, at this time of year."""
        later = np.clip(np.arange(len(self.logs)) + ahead, 0, len(self.logs) - 1)
        change, both = self._smooth[later] - self._smooth, self.seen & self.seen[later]
        mean = self.earlier_years(change, both, 0.3)[0]
        return mean, np.maximum(self.earlier_years(change**2, both, 1e-9)[0] - mean**2, 0)

    def predictors(self, ahead: int, usual: Floats) -> list[Predictor]:
        """Those of the change over `ahead` periods, given the `usual_change`."""
        damped = (1 - 0.8**ahead) / 0.2
        growth = self._growth * damped * (1 - self._shared_noise)
        common = self.shared(usual) * self.trust
        felt = (1 - np.exp(-self.level) / 2) * self.level / (self.level + 1)
        return [
            *self._for_any_horizon,
            Predictor(growth, 0.35, shared=True),
            Predictor(lagged(growth, 1), 0.25, shared=True),
            Predictor((lagged(growth, 2) + lagged(growth, 3)) / 2, 0.1, shared=True),
            Predictor(common, 0.5, shared=True),
            Predictor(usual * self.trust - common, 0.1),
            Predictor(common * self._own(self._thin)),
            Predictor(self._usual_growth * damped, -0.3, shared=True),
            Predictor(self.holiday[ahead : ahead + len(felt)] * felt, 1, shared=True),
        ]

    def _own(self, values: Floats) -> Floats:
        return values - self.shared(values)

    @cached_property
    def _thin(self) -> Floats:
        """The share of a region's ups and downs that is counting noise."""
        return self.noise / (self.noise + 0.02)

    @cached_property
    def _shared_noise(self) -> Floats:
        noise = 1 / ((self.lively / (self.noise + 1e-3)).sum(axis=1, keepdims=True) + 1e-3)
        return np.asarray(noise / (noise + 0.01))

    @cached_property
    def _usual_growth(self) -> Floats:
        return np.asarray(-self.shared(self.usual_change(-3)[0]) * self.trust / 3)

    @cached_property
    def _for_any_horizon(self) -> list[Predictor]:
        seen, course, counts = self.seen, self._course, np.expm1(self.logs)
        apart = self.logs - course
        gaps = [fading_mean(apart, seen, half_life) - apart for half_life in (1, 3, 10)]
        above = self.logs - np.log1p(fading_mean(counts, seen, self.year))
        spent = fading_mean(counts, seen, self.year / 6) / np.exp(self.top)
        states = [self.height, spent, above, self.anomaly * self.trust]
        settled = fading_mean(course, observed(seen), 2) - course
        shared = [
            *map(self.shared, states),
            self.recent_growth * self.shared(self.height),
            self.holiday[: len(seen)],
            np.full_like(course, 0.3),
            *(0.3 * self.trust * f(k * self.angles) for k in (1, 2) for f in (np.sin, np.cos)),
        ]
        return [
            *map(Predictor, gaps, (0.1, 0, 0)),
            *map(Predictor, (gap * self._thin for gap in gaps), (0.5, 0.3, 0.1)),
            Predictor(gaps[1] * self.height),
            Predictor(self._change - self._growth),
            Predictor(self.recent_growth * self._own(self._thin)),
            *(Predictor(self._own(state)) for state in (*states, self._thin)),
            Predictor(settled * self._shared_noise, 0.8, shared=True),
            *(Predictor(values, shared=True) for values in shared),
        ]
