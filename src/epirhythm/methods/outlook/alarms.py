"""The default bounds for an unusual count, after Farrington but with fewer false alarms.

Again a count is set against a regression on the five years that end half a year before it.
But holidays are an offset; the season is a smooth curve, not ten steps; the variance may grow
faster than the mean, and be larger at this time of year; old outbreaks are left out, and spikes
are cut down beyond a quantile so high that ordinary noise keeps its size; and the bound allows for
the error of the fit. Years that were not observed are made up for by older ones.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.methods.holidays import Holidays
from epirhythm.methods.outlook.bounds import FEWEST_YEARS, YEARS, Bounds, batches, count_bounds
from epirhythm.methods.outlook.old_outbreaks import old_outbreaks

_OLDEST_YEARS = 9
_CUT = 3.3  # standard deviations of the cube root
_TIMES = 8
_STEPS, _WARY_STEPS = 9, (2, 3)
_KNOTS, _BEND = 13, 0.5  # how much the log of the mean is expected to bend at a knot


def alarms(
    counts: Floats,
    history: Floats,
    periods: Periods,
    holidays: Holidays,
    rows: Ints,
    alpha: float,
    whole: bool | Bools,
    wanted: Bools | None = None,
) -> Bounds:
    """The bounds of `rows` (by regions). `history` is `counts` less what should teach nothing.

    Those that are not `wanted` may be left NaN, which saves their fits.
    """
    mean, dispersion = (np.full((len(rows), counts.shape[1]), np.nan) for _ in range(2))
    starts = np.array([fit_start(periods, row) for row in rows.tolist()])
    for start in np.unique(starts).tolist():
        at, regions = np.flatnonzero(starts == start), np.arange(counts.shape[1])
        if (regions := regions if wanted is None else regions[wanted[at].any(axis=0)]).size:
            cells = np.ix_(at, regions)
            found = usual_counts(history, periods, holidays, start, rows[at], regions)
            mean[cells], dispersion[cells] = found
    return count_bounds(counts, rows, mean, dispersion, alpha, whole)


def fit_start(periods: Periods, row: int) -> int:
    """One fit serves a month of periods, which are cut alike wherever the record starts."""
    return row - (periods.first + row) % max(round(periods.calendar.per_year / 13), 1)


def usual_counts(
    history: Floats, periods: Periods, holidays: Holidays, start: int, rows: Ints, regions: Ints
) -> tuple[Floats, Floats]:
    """The mean of `rows` and their variance over it, by the fit that serves from row `start`."""
    year = periods.calendar.per_year
    mean, dispersion = (np.full((len(rows), len(regions)), np.nan) for _ in range(2))
    observed = np.flatnonzero(~np.isnan(history).all(axis=1))
    ages = (start - observed) / year
    past = observed[(ages > 0.5) & (ages < _OLDEST_YEARS)][-int((YEARS - 0.4) * year) :]
    if len(past) < (FEWEST_YEARS - 0.6) * year:
        return mean, dispersion
    used = np.r_[past, rows]
    model = _Model((used - start) / year, *holidays.effects(used, start), len(past), year)
    # The last half year is no part of the fit, but it shows whether an outbreak has ended.
    since = observed[(observed >= past[0]) & (observed < start)]
    for _, columns in batches(1, len(regions), len(past)):
        own = history.take(regions[columns], axis=1)
        outbreaks = old_outbreaks(own[since], (start - since) / year, year)
        found = model.predict(own[past].T, outbreaks[: len(past)].T)
        mean[:, columns], dispersion[:, columns] = (part.T for part in found)
    return mean, dispersion


class _Model:
    """A trend and a periodic spline. Of `times`, in years, the first `size` are the history."""

    def __init__(
        self, times: Floats, offset: Floats, doubt: Floats, size: int, year: float
    ) -> None:
        knots, past = min(_KNOTS, int(year * 2 / 3)), times[:size]
        apart = np.abs((times[:, None] * knots - np.arange(knots) + 2) % knots - 2)
        splines = (np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6
        self.design, self.now = np.split(np.c_[times - past.mean(), splines], [size])
        self.offset, self.offset_now = np.split(offset, [size])
        self.doubt, self.doubt_now = np.split(doubt, [size])
        self.squares = (self.design[:, :, None] * self.design[:, None]).reshape(size, -1)
        ring = np.eye(knots)
        bends = np.roll(ring, 1, axis=0) - 2 * ring + np.roll(ring, -1, axis=0)
        self.smooth = np.pad(bends.T @ bends / _BEND**2 + ring / 30**2, (1, 0))
        # A short record cannot tell a trend from one high year.
        self.steady = np.diag(np.r_[(0.1 if np.ptp(past) > 2.3 else 0.03) ** -2, np.zeros(knots)])
        phases = (past[:, None] - np.r_[np.arange(_TIMES) / _TIMES, times[size:]] + 0.5) % 1 - 0.5
        self.near = np.exp(-0.5 * (phases / max(0.05, 0.7 / year)) ** 2)
        """Weights around some times of year, and then around each period to judge."""
        self.year = year

    def predict(self, values: Floats, outbreaks: Bools) -> tuple[Floats, Floats]:
        """The mean, and the variance over the mean. Here and in `values`, rows are regions."""
        recorded = ~np.isnan(values)
        seen = recorded & ~outbreaks
        counts = cut = np.where(seen, values, 0)
        number = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        fitted = counts + (counts.sum(axis=1, keepdims=True) + 0.5) / number / 10
        logs, size = np.log(fitted) - self.offset, len(self.smooth)
        ratios, repeats = np.ones(seen.shape), np.ones(len(seen))
        for step in range(_STEPS):
            # Poisson weights, so that the fit is the mean of each time of year however it varies.
            overall = (seen * fitted * ratios).sum(axis=1) / np.maximum(
                (seen * fitted).sum(1), 1e-9
            )
            weights = seen * fitted
            penalty = self.smooth + (np.maximum(overall, 1) * repeats)[:, None, None] * self.steady
            inverse = np.linalg.inv((weights @ self.squares).reshape(-1, size, size) + penalty)
            sums = (weights * (logs + np.minimum(cut / fitted - 1, 4))) @ self.design
            coefficients = (inverse @ sums[..., None])[..., 0]
            logs = np.clip(coefficients @ self.design.T, -20, 40)
            fitted = np.exp(logs + self.offset)
            if step < 2:
                continue
            leverage = weights * (inverse.reshape(len(seen), -1) @ self.squares.T)
            scatter = (cut - fitted) ** 2 / fitted / np.maximum(1 - leverage, 0.2)
            if step in _WARY_STEPS:
                # An outbreak would otherwise widen the variance enough to hide in it.
                middle = np.median(np.where(seen, scatter, 1), axis=1, keepdims=True)
                scatter = np.minimum(scatter, 20 * np.maximum(middle, 0.5))
            base, growth = variance_line(scatter - self.doubt * fitted, fitted, seen / ratios**2)
            ratios = base + (growth + self.doubt) * fitted
            root = 1 + _CUT / 3 * np.sqrt(ratios / (fitted + 0.3))
            most = (fitted + 0.3) * root * root * root
            # The further beyond the cut, the less is left of an outbreak.
            left = np.square(np.square(most / np.maximum(counts, most)))
            cut = np.where(counts > most, fitted + (most - fitted) * left, counts)
            residuals = seen * (cut - fitted) / np.sqrt(fitted * ratios)
            squares = np.maximum((residuals**2).sum(axis=1), 1e-9)
            lasting = np.clip((residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares, 0, 0.9)
            repeats = (1 + lasting) / (1 - lasting)

        witnesses = seen @ self.near
        local = _own_season((seen * scatter / ratios) @ self.near, witnesses)
        # Half a case, so that a season without any so far does not rule them out.
        mean = np.exp(np.minimum(coefficients @ self.now.T, 40) + self.offset_now) + 0.5 / number
        scattered = ((weights * ratios) @ self.squares).reshape(-1, size, size)
        influence = inverse @ self.now.T
        error = (influence * (scattered @ influence)).sum(axis=1) * local * repeats[:, None]
        ratio = (base + growth * mean) * local + (self.doubt_now + np.minimum(error, 0.3)) * mean
        enough = recorded @ self.near[:, _TIMES:] > 0.1 * self.year
        enough &= recorded.sum(axis=1, keepdims=True) >= (FEWEST_YEARS - 0.6) * self.year
        return np.where(enough, mean, np.nan), np.where(enough, np.maximum(ratio, 1), np.nan)


def _own_season(sums: Floats, witnesses: Floats) -> Floats:
    """How much larger the variance is around each period to judge; 1 if all times are alike."""
    logs = np.log((sums + 0.5) / (witnesses + 0.5))
    chance = 2 / (witnesses + 0.5)
    real = (logs**2 - np.minimum(chance, 1))[:, :_TIMES].mean(axis=1, keepdims=True).clip(0.01)
    return np.asarray(np.exp(logs * real / (real + chance))[:, _TIMES:])


def variance_line(scatter: Floats, fitted: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Variance over mean as a line in the mean, starting at 1 or more and not falling."""

    def mean(values: Floats) -> Floats:
        return np.asarray((values * weights).sum(axis=1, keepdims=True) / total)

    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    middle, level, square, product = map(mean, (fitted, scatter, fitted**2, fitted * scatter))
    growth = np.maximum((product - middle * level) / np.maximum(square - middle**2, 1e-12), 0)
    base = level - growth * middle
    through_one = np.maximum((product - middle) / np.maximum(square, 1e-12), 0)
    return np.maximum(base, 1), np.where(base < 1, through_one, growth)
