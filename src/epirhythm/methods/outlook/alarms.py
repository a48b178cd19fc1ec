"""The default bounds: Farrington's question, with the causes of its false alarms modelled.

As there, a count is set against a regression on the five years that end half a year before it.
But holidays are an offset; the season is a smooth curve, not ten steps; the variance may grow
faster than the mean, and be larger at this time of year; old outbreaks are cut down to a high
quantile, which unlike downweighting leaves ordinary noise its size; and the bound allows for the
error of the fit. Years that were not observed are made up for by older ones.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.outlook.bounds import FEWEST_YEARS, YEARS, Bounds, batches, count_bounds
from epirhythm.methods.outlook.holidays import learn_holidays

_OLDEST_YEARS = 9
_CUT = 3.3  # standard deviations of the cube root
_STEPS = 7


def alarms(
    counts: Floats, history: Floats, periods: Periods, rows: Ints, alpha: float, whole: bool
) -> Bounds:
    """The bounds of `rows` (by regions). `history` is `counts` less what should teach nothing."""
    year = periods.calendar.per_year
    holidays = learn_holidays(history, periods, 0)
    mean, dispersion = (np.full((len(rows), counts.shape[1]), np.nan) for _ in range(2))
    observed = np.flatnonzero(~np.isnan(history).all(axis=1))
    effects: dict[int, tuple[Floats, Floats]] = {}
    for at, row in enumerate(rows.tolist()):
        past = observed[(observed < row - int(year / 2)) & (observed > row - _OLDEST_YEARS * year)]
        past = past[-int((YEARS - 0.4) * year) :]
        if len(past) < (FEWEST_YEARS - 0.6) * year:
            continue
        # Holidays are learnt afresh every quarter of the calendar, wherever the record starts.
        known = row - (periods.first + row) % max(int(year / 4), 1)
        if known not in effects:
            effects = {known: holidays.effects(np.arange(len(counts)), known)}
        effect, doubt = effects[known]
        model = _Model((past - row) / year, effect[past], doubt[past], year)
        for _, columns in batches(1, counts.shape[1], len(past)):
            mean[at, columns], dispersion[at, columns] = model.predict(
                history[past, columns].T, effect[row], doubt[row]
            )
    return count_bounds(counts, rows, mean, dispersion, alpha, whole)


class _Model:
    """A trend and harmonics of the year, at `times` in years before the period to judge."""

    def __init__(self, times: Floats, offset: Floats, doubt: Floats, year: float) -> None:
        orders = np.repeat(np.arange(1, min(5, int(year / 3)) + 1), 2)
        angles = (
            2 * np.pi * np.r_[times, 0][:, None] * orders + np.arange(len(orders)) % 2 * np.pi / 2
        )
        design = np.c_[np.ones(len(angles)), np.r_[times, 0] - times.mean(), np.sin(angles)]
        self.design, self.now = design[:-1], design[-1]
        self.squares = (self.design[:, :, None] * self.design[:, None]).reshape(len(times), -1)
        # A short record cannot tell a trend from one high year.
        trend = 0.15 if np.ptp(times) > 2.3 else 0.03
        self.penalty = np.r_[30, trend, 2 / orders**1.5] ** -2.0
        self.near = np.exp(-0.5 * (((times + 0.5) % 1 - 0.5) / max(0.06, 0.8 / year)) ** 2)
        self.offset, self.doubt, self.year = offset, doubt, year

    def predict(self, values: Floats, effect: float, doubt: float) -> tuple[Floats, Floats]:
        """For each region (a row of `values`), the mean and the variance over the mean."""
        seen = ~np.isnan(values)
        counts = cut = np.where(seen, values, 0)
        number = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        fitted = (counts + (counts.sum(axis=1, keepdims=True) + 0.5) / number) / 2
        logs, size = np.log(fitted) - self.offset, len(self.now)
        base, growth, ratios = (
            np.ones((len(seen), 1)),
            np.zeros((len(seen), 1)),
            np.ones(seen.shape),
        )
        for step in range(_STEPS):
            weights = seen * fitted / ratios
            normal = (weights @ self.squares).reshape(-1, size, size) + np.diag(self.penalty)
            covariance = np.linalg.inv(normal)
            sums = (weights * (logs + np.minimum(cut / fitted - 1, 4))) @ self.design
            coefficients = (covariance @ sums[..., None])[..., 0]
            logs = np.clip(coefficients @ self.design.T, -20, 40)
            fitted = np.exp(logs + self.offset)
            if step == 0:
                continue
            leverage = weights * (covariance.reshape(len(seen), -1) @ self.squares.T)
            scatter = (cut - fitted) ** 2 / fitted / np.maximum(1 - leverage, 0.2)
            base, growth = _variance_line(scatter - self.doubt * fitted, fitted, seen / ratios**2)
            ratios = base + (growth + self.doubt) * fitted
            root = 1 + _CUT / 3 * np.sqrt(ratios / (fitted + 0.3))
            cut = np.minimum(counts, (fitted + 0.3) * root * root * root)

        residuals = seen * (cut - fitted) / np.sqrt(fitted * ratios)
        squares = np.maximum((residuals**2).sum(axis=1), 1e-9)
        lasting = np.clip((residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares, 0, 0.9)
        repeats = (1 + lasting) / (1 - lasting)
        near = seen * self.near
        witnesses = near.sum(axis=1)
        local = ((near * scatter / ratios).sum(axis=1) + 40) / (witnesses + 40)
        # Half a case, so that a season without any so far does not rule them out.
        mean = np.exp(np.minimum(coefficients @ self.now, 40) + effect) + 0.5 / number[:, 0]
        error = np.minimum(covariance @ self.now @ self.now * repeats, 1)
        ratio = (base[:, 0] + growth[:, 0] * mean) * local + (doubt + error) * mean
        enough: Bools = (number[:, 0] >= (FEWEST_YEARS - 0.6) * self.year) & (
            witnesses >= 0.6 * min(self.near.sum(), 0.15 * self.year)
        )
        enough &= witnesses > 0.1 * self.year
        return np.where(enough, mean, np.nan), np.where(enough, np.maximum(ratio, 1), np.nan)


def _variance_line(scatter: Floats, fitted: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Variance over mean as a line in the mean, starting at 1 or more and not falling."""

    def mean(values: Floats) -> Floats:
        return np.asarray((values * weights).sum(axis=1, keepdims=True) / total)

    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    middle, level, square, product = map(mean, (fitted, scatter, fitted**2, fitted * scatter))
    growth = np.maximum((product - middle * level) / np.maximum(square - middle**2, 1e-12), 0)
    base = level - growth * middle
    through_one = np.maximum((product - middle) / np.maximum(square, 1e-12), 0)
    return np.maximum(base, 1), np.where(base < 1, through_one, growth)
