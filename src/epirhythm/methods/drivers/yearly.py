"""The model whose independent units are the years: estimating equations and their jackknife.

docs/mathematics/drivers.md has the formulas. Arrays are regions x years x periods of the year, and
in a design the columns of season and trend come before those of the drivers.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.drivers import bases, whitening
from epirhythm.methods.drivers.estimates import Estimates

SOFTENING = (0.7, 3.0)
"""Residuals are logarithms of the count plus this share of its usual value, plus these cases."""
RIDGE = 0.2
"""The prior precision of season and trend, which keeps months without a case finite."""
TREND_YEARS = 8
"""For each degree of freedom of the trend that stands in for the yearly levels."""
RUN = 3
"""How many neighbouring years may be alike, in a model without yearly levels."""
ROUGH_STEPS = 4
TOLERANCE = 0.003
DAMPING = 0.15
"""A count of zero has no slope by the effect, and is given this share of the background's."""
LONGEST_STEP = 2.0
SHAPE_SD = (0.4, 0.1)
"""Priors on the shape over lags, as changes of the log mean: the pooled shape about a flat one, and
a region's about the pooled. They steady sparse series. The sum over lags has no prior."""


def years_of(counts: Floats, time: Floats) -> Ints:
    """Number the years of the periods, each beginning at the low of the regions' common season."""
    known = np.isfinite(counts)
    angle = 2 * np.pi * time
    wave = np.column_stack([np.ones_like(time), np.cos(angle), np.sin(angle)])
    logs = np.log1p(np.where(known, counts, 0))
    logs -= (logs.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
    per_year = bases.periods_a_year(time)
    if per_year < 20:
        per_year = max(round(per_year), 1)
    low = np.argmin(bases.fitted(wave, logs[..., None], known).sum(axis=0)[: round(per_year)])
    years = np.floor((np.arange(len(time)) - low + 0.25) / per_year).astype(np.int64)
    return np.asarray(years - years[0])


class Yearly:
    """A log-linear model with each region's season and, with `levels`, a level for each year."""

    def __init__(
        self, counts: Floats, offset: Floats, used: Bools, time: Floats, years: Ints, levels: bool
    ) -> None:
        """Arrays are regions x periods. Without `levels` there is a smooth trend."""
        starts = np.flatnonzero(np.diff(years, prepend=-1))
        lengths = np.diff(starts, append=len(years))
        place = np.arange(lengths.max())
        self._rows = np.minimum(starts[:, None] + place, len(years) - 1)
        self._levels = levels
        self._used = used[:, self._rows] & (place < lengths[:, None])
        self._counts = np.where(self._used, counts[:, self._rows], 0)
        over = (2,) if levels else (1, 2)
        self._used &= self._counts.sum(axis=over, keepdims=True) > 0
        exposure = np.where(self._used, np.exp(offset[:, self._rows]), 0)
        total = self._counts.sum(axis=over, keepdims=True)
        rate = total / np.maximum(exposure.sum(axis=over, keepdims=True), 1e-300)
        self._linear = np.log(np.where(self._used, exposure * rate, 1))
        self._present = np.asarray(self._used.any(axis=2))
        self._years = np.asarray(self._present.any(axis=0))

        df = 1 if levels else 1 + len(starts) // TREND_YEARS
        background = np.hstack([bases.season(time), bases.trend(time, df)])
        self._background = background[self._rows]
        self._own = background.shape[1]
        self.spent = self._own + levels * (self._present.sum(axis=1) - 1)
        """The number of parameters that each region spends on anything but the drivers."""
        self._usual = np.exp(self._linear)
        self._seasons = np.zeros((len(counts), self._own))

    def fit(self, columns: Floats, uneven: Floats) -> tuple[Estimates, list[Estimates]]:
        """The coefficients that all regions share, and those of each region.

        `uneven` projects coefficients on the part that does not change any sum over lags.
        A rough first fit sets the weights, which later calls of `pooled` use too.
        """
        linear, found = self._start(columns, uneven)
        for _ in range(ROUGH_STEPS):
            self._weigh(whitening.rough(np.exp(linear), self._used))
            linear, found = self._solve(linear, found, most=1)
            self._keep(linear, found)
            self._usual = np.where(self._used, np.exp(self._linear), 1)
        residuals = self._residuals(linear, found)[0]
        self._covariance = whitening.likeliest(residuals, np.exp(linear), self._used, self._levels)
        self._weigh(self._covariance)
        linear, found = self._solve(linear, found)
        self._keep(linear, found)
        shared, without = found[0, self._own :], self._without_each_year(linear, found)
        pooled = self._jackknife(shared, without[0], self._years)
        if len(columns) == 1:
            return pooled, [pooled]
        linear, found = self._solve(linear, found, shared)
        without = self._without_each_year(linear, found, without)
        return pooled, list(map(self._jackknife, found[:, self._own :], without, self._present))

    def pooled(self, columns: Floats, uneven: Floats) -> Estimates:
        """The shared coefficients of other columns, after `fit`."""
        start = self._start(columns, uneven)
        self._weigh(self._covariance)
        linear, found = self._solve(*start)
        without = self._without_each_year(linear, found)
        return self._jackknife(found[0, self._own :], without[0], self._years)

    def _start(self, columns: Floats, uneven: Floats) -> tuple[Floats, Floats]:
        """Lay out the design, and give the log means and coefficients of no effect.

        The drivers enter as anomalies, so that their season counts as part of the usual value.
        """
        regions, own, width = len(columns), self._own, columns.shape[2]
        self._weighted = np.empty(0)  # Let go of the last design's before making the next.
        design = self._design = np.empty((*self._used.shape, own + width))
        design[..., :own] = self._background
        design[..., own:] = columns[:, self._rows]
        drivers = design.reshape(regions, -1, own + width)[..., own:]
        background = self._background.reshape(-1, own)
        drivers -= bases.fitted(background, drivers, self._used.reshape(regions, -1))
        design[~self._used] = 0
        covariance = (drivers.mT @ drivers).sum(axis=0) / max(self._used.sum(), 1)
        self._roughness = uneven @ covariance @ uneven
        return self._linear, np.hstack([self._seasons, np.zeros((regions, width))])

    def _weigh(self, covariance: whitening.Covariance) -> None:
        self._weighted = covariance.solve(self._design)[0]
        ones = covariance.solve(np.ones((*self._used.shape, 1)))[0][..., 0]
        self._shares = self._levels * ones / np.maximum(ones.sum(axis=2, keepdims=True), 1e-300)
        self._weighted -= self._shares[..., None] * self._weighted.sum(axis=2, keepdims=True)

    def _keep(self, linear: Floats, found: Floats) -> None:
        """Keep the part of a fit that is not the drivers'."""
        own = self._own
        self._linear = linear - (self._design[..., own:] @ found[0, own:])
        self._seasons = found[:, :own]

    def _residuals(self, linear: Floats, found: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, and how fast they fall as the background and as the effect rise.

        They compare the counts, freed of the drivers' effect, with the background.
        """
        effect = (self._design[..., self._own :] @ found[:, None, self._own :, None])[..., 0]
        effect = np.clip(effect, -40, 40)
        seen, background = self._counts * np.exp(-effect), np.exp(linear - effect)
        soft = SOFTENING[0] * self._usual + SOFTENING[1]
        scale = (1 + soft / self._usual) * self._used
        residuals = scale * np.log((seen + soft) / (background + soft))
        return residuals, scale * background / (background + soft), scale * seen / (seen + soft)

    def _linearised(self, linear: Floats, found: Floats, damping: float) -> tuple[Floats, Floats]:
        """The residuals' slopes by each coefficient and, as a last column, the residuals.

        Each year's level is eliminated; the second result is what it took from each column.
        """
        residuals, slope, by_effect = self._residuals(linear, found)
        by_effect += damping * (slope - by_effect)
        own, design = self._own, self._design
        both = np.empty((*slope.shape, design.shape[3] + 1))
        np.multiply(design[..., :own], slope[..., None], out=both[..., :own])
        np.multiply(design[..., own:], by_effect[..., None], out=both[..., own:-1])
        both[..., -1] = residuals
        total = (self._shares * slope).sum(axis=2, keepdims=True)
        means = (self._shares / np.maximum(total, 1e-300))[:, :, None] @ both
        for year in range(slope.shape[1]):
            both[:, year] -= slope[:, year, :, None] * means[:, year]
        return both, means[:, :, 0]

    def _reduced(self, system: Floats, found: Floats) -> tuple[Floats, Floats]:
        """Eliminate season and trend from Newton's equations, which end in their right side."""
        own = self._own
        system[..., :own, -1] -= RIDGE * found[..., :own]
        head = system[..., :own, :own] + RIDGE * np.eye(own)
        season = np.linalg.solve(head, system[..., :own, own:])
        return system[..., own:, own:] - system[..., own:, :own] @ season, np.asarray(season, float)

    def _steps(self, system: Floats, drivers: Floats, shared: Floats | None) -> Floats:
        """Solve each region's equations, given the `shared` coefficients, or else their sum."""
        if shared is None:
            system, away = system.sum(axis=0, keepdims=True), drivers[:1]
        else:
            away = drivers - shared
        penalty = self._roughness / SHAPE_SD[shared is not None] ** 2
        matrix = system[..., :-1] + penalty + 1e-7 * np.eye(len(penalty))
        return np.linalg.solve(matrix, system[..., -1:] - penalty @ away[..., None])[..., 0]

    def _solve(
        self, linear: Floats, found: Floats, shared: Floats | None = None, most: int = 15
    ) -> tuple[Floats, Floats]:
        """Newton's method, in steps that change no mean by much."""
        (regions, width), own = found.shape, self._own
        weighted = self._weighted.reshape(regions, -1, width).mT
        design = self._design.reshape(regions, -1, width)
        for _ in range(most):
            both, means = self._linearised(linear, found, DAMPING)
            system, season = self._reduced(weighted @ both.reshape(regions, -1, width + 1), found)
            del both
            drivers = self._steps(system, found[:, own:], shared)[..., None]
            step = np.empty((regions, width, 1))
            step[:, :own], step[:, own:] = season[..., -1:] - season[..., :-1] @ drivers, drivers
            level = means[..., -1:] - means[..., :-1] @ step
            change = ((design @ step).reshape(linear.shape) + level) * self._used
            largest = np.abs(change).max(axis=(1, 2), keepdims=True)
            size = LONGEST_STEP / np.maximum(largest, LONGEST_STEP)
            step *= size
            if shared is None:
                step[:, own:] = drivers * np.median(size)
            found = found + step[..., 0]
            change = ((design @ step).reshape(linear.shape) + level * size) * self._used
            linear = np.clip(linear + change, -40, 40)
            effect = np.abs(design[..., own:] @ drivers).mean(axis=1)
            if np.quantile(effect, 0.9) < TOLERANCE and np.median(largest) < 10 * TOLERANCE:
                break
        return linear, found

    def _without_each_year(
        self, linear: Floats, found: Floats, shared: Floats | None = None
    ) -> Floats:
        """The drivers' coefficients after one Newton step without each year, in all regions."""
        by_year = self._weighted.mT @ self._linearised(linear, found, DAMPING / 3)[0]
        system = self._reduced(by_year.sum(axis=1, keepdims=True) - by_year, found[:, None])[0]
        drivers = found[:, None, self._own :]
        steps = self._steps(system, drivers, shared)
        return drivers[: len(steps)] + steps

    def _jackknife(self, coefficients: Floats, without: Floats, present: Bools) -> Estimates:
        """Without yearly levels neighbouring years are alike, and count in overlapping runs."""
        years = max(int(present.sum()), 2)
        deviations = (without - without[present].sum(axis=0) / years) * present[:, None]
        run = 1 if self._levels else min(RUN, years // 2)
        runs = sum(np.pad(deviations, ((i, run - 1 - i), (0, 0))) for i in range(run))
        scale = (1 - 1 / years) / np.sqrt(run * (1 - run / years))
        df = (years - 1) * 3 * run / (2 * run**2 + 1)
        return Estimates(coefficients, np.asarray(runs) * scale, df)
