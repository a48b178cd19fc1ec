"""The model whose independent units are the years: estimating equations and their jackknife.

docs/mathematics/drivers.md has the formulas. Arrays are regions x years x periods of the year, and
in a design the columns of season and trend come before those of the drivers.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.drivers import bases, whitening
from epirhythm.methods.drivers.estimates import Estimates

SOFTENING = (0.3, 3.0)
"""Residuals are logarithms of the count plus this share of its usual value, plus these cases."""
RIDGE = 0.1
"""The prior precision of season and trend, which keeps months without a case finite."""
TREND_YEARS = 8
"""For each degree of freedom of the trend that stands in for the yearly levels."""
TOLERANCE = 0.003
DAMP = 0.15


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
        self._present = self._used.any(axis=2)

        df = 1 if levels else 1 + len(starts) // TREND_YEARS
        background = np.hstack([bases.season(time), bases.trend(time, df)])
        self._background = background[self._rows]
        self._own = background.shape[1]
        self.spent = self._own + levels * (self._present.sum(axis=1) - 1)
        """The number of parameters that each region spends on anything but the drivers."""
        self._usual = np.exp(self._linear)
        guess = np.tile([0.75, 0.3, 3.0, 0.5], (len(counts), 1))
        self._covariance = whitening.covariance(guess, self._usual, self._used)
        self._seasons = np.zeros((len(counts), self._own))

    def fit(self, columns: Floats) -> tuple[Estimates, list[Estimates]]:
        """The coefficients that all regions share, and those of each region.

        A rough first fit sets the weights, which later calls of `pooled` use too.
        """
        self._prepare(columns)
        start = np.zeros((len(columns), columns.shape[2]))
        linear, found = self._solve(self._linear, np.hstack([self._seasons, start]), True, 4)
        self._keep(linear, found)
        self._usual = np.where(self._used, np.exp(self._linear), 1)
        residuals = self._residuals(linear)[0]
        self._covariance = whitening.likeliest(residuals, self._usual, self._used, self._levels)
        self._weigh()
        linear, found = self._solve(linear, found, True)
        self._keep(linear, found)
        pooled = self._jackknife(linear, found, True)
        if len(columns) == 1:
            return pooled[0], pooled
        return pooled[0], self._jackknife(*self._solve(linear, found, False), False)

    def pooled(self, columns: Floats) -> Estimates:
        """The shared coefficients of other columns, after `fit`."""
        self._prepare(columns)
        start = np.hstack([self._seasons, np.zeros((len(columns), columns.shape[2]))])
        return self._jackknife(*self._solve(self._linear, start, True), True)[0]

    def _prepare(self, columns: Floats) -> None:
        """Lay out the design, with the drivers as anomalies so that the season keeps its part."""
        regions, own = len(columns), self._own
        design = np.empty((*self._used.shape, own + columns.shape[2]))
        design[..., :own] = self._background
        design[..., own:] = columns[:, self._rows]
        design[~self._used] = 0
        flat = design.reshape(regions, -1, design.shape[3])
        background = self._background.reshape(-1, own)
        flat[..., own:] -= bases.fitted(background, flat[..., own:], self._used.reshape(regions, -1))
        design[~self._used] = 0
        self._design = design
        self._weigh()

    def _weigh(self) -> None:
        self._weighted = self._covariance.solve(self._design)[0]
        ones = self._covariance.solve(np.ones((*self._used.shape, 1)))[0][..., 0]
        self._shares = self._levels * ones / np.maximum(ones.sum(axis=2, keepdims=True), 1e-300)
        self._weighted -= self._shares[..., None] * self._weighted.sum(axis=2, keepdims=True)

    def _keep(self, linear: Floats, found: Floats) -> None:
        """Keep the part of a fit that is not the drivers'."""
        own = self._own
        self._linear = linear - (self._design[..., own:] @ found[0, own:])
        self._seasons = found[:, :own]

    def _residuals(self, linear: Floats) -> tuple[Floats, Floats]:
        """The residuals, and how fast they fall as the log of the mean rises."""
        ratio = self._counts * np.exp(-linear)
        soft = np.minimum(SOFTENING[0] + SOFTENING[1] / self._usual, CAP)
        residuals = (1 + soft) * np.log((ratio + soft) / (1 + soft))
        return residuals * self._used, (1 + soft) * ratio / (ratio + soft)

    def _linearised(self, linear: Floats, damping: float) -> tuple[Floats, Floats]:
        """The residuals after their slopes by each coefficient, and each year's mean of both.

        The year's level is solved for and taken out.
        """
        residuals, slope = self._residuals(linear)
        slope = (slope + damping * (1 - slope)) * self._used
        both = np.empty((*slope.shape, self._design.shape[3] + 1))
        np.multiply(self._design, slope[..., None], out=both[..., :-1])
        both[..., -1] = residuals
        shares = self._shares / np.maximum((self._shares * slope).sum(axis=2, keepdims=True), 1e-300)
        means = shares[:, :, None] @ both
        both -= slope[..., None] * means
        return both, means[:, :, 0]

    def _reduced(self, system: Floats, found: Floats) -> tuple[Floats, Floats]:
        """Eliminate season and trend from Newton's equations, whose right side is the last column."""
        own = self._own
        system[..., :own, -1] -= RIDGE * found[..., :own]
        head = system[..., :own, :own] + RIDGE * np.eye(own)
        season = np.linalg.solve(head, system[..., :own, own:])
        return system[..., own:, own:] - system[..., own:, :own] @ season, season

    def _solve(
        self, linear: Floats, found: Floats, shared: bool, most: int = 25
    ) -> tuple[Floats, Floats]:
        """Newton's method, in steps that change no mean by much."""
        regions, width = found.shape
        weighted = self._weighted.reshape(regions, -1, width).mT
        design = self._design.reshape(regions, -1, width)
        for _ in range(most):
            both, means = self._linearised(linear, DAMP)
            system, season = self._reduced(weighted @ both.reshape(regions, -1, width + 1), found)
            drivers = np.broadcast_to(_steps(system, shared), (regions, width - self._own))
            seasons = season[..., -1] - (season[..., :-1] @ drivers[..., None])[..., 0]
            step = np.hstack([seasons, drivers])[..., None]
            change = (design @ step).reshape(linear.shape)
            change += means[..., -1:] - means[..., :-1] @ step
            change *= self._used
            largest = np.abs(change).max(axis=(1, 2))
            size = 1.5 / np.maximum(largest, 1.5)
            moved = step[..., 0] * size[:, None]
            if shared:
                moved[:, self._own :] = drivers
            rest = (moved - step[..., 0] * size[:, None])[..., None]
            found = found + moved
            linear = linear + change * size[:, None, None] + (design @ rest).reshape(linear.shape)
            linear = np.clip(linear, -40, 40)
            effect = np.abs(design[..., self._own :] @ drivers[..., None]).mean(axis=1)
            if np.quantile(effect, 0.9) < TOLERANCE and np.median(largest) < 10 * TOLERANCE:
                break
        self.log.append(_ + 1)
        return linear, found

    log: list = []

    def _jackknife(self, linear: Floats, found: Floats, shared: bool) -> list[Estimates]:
        """Take one Newton step without each year, in all regions at once."""
        by_year = self._weighted.mT @ self._linearised(linear, JDAMP)[0]
        without = by_year.sum(axis=1, keepdims=True) - by_year
        steps = _steps(self._reduced(without, found[:, None])[0], shared)
        weight = np.einsum("rypc,rypc->ry", self._weighted[..., self._own :], self._design[..., self._own :])
        present = self._present
        if shared:
            present, weight = present.any(axis=0, keepdims=True), weight.sum(axis=0, keepdims=True)
        estimates = []
        for own, step, kept, w in zip(found[:, self._own :], steps, present, weight, strict=False):
            years = max(int(kept.sum()), 2)
            deviations = (step - step[kept].sum(axis=0) / years) * kept[:, None]
            effective = w.sum() ** 2 / max(w @ w, 1e-300)
            df = max((effective if SATT else years) - 1, 1)
            estimates.append(Estimates(own, deviations * np.sqrt(1 - 1 / years), df))
        return estimates


JDAMP = 0.05
SATT = True
CAP = 1000.0


def _steps(system: Floats, shared: bool) -> Floats:
    """Solve each region's equations for the drivers, or with `shared` their sum."""
    if shared:
        system = system.sum(axis=0, keepdims=True)
    ridge = 1e-7 * np.eye(system.shape[-2])
    return np.asarray(np.linalg.solve(system[..., :-1] + ridge, system[..., -1:])[..., 0])
