"""The textbook time-series regression, whose intervals take periods and regions as independent."""

import numpy as np
from scipy.linalg import orth

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.drivers import bases
from epirhythm.methods.drivers.estimates import NORMAL, Estimates


class QuasiPoisson:
    """A log-linear model with a natural spline of time and, for daily data, the weekday."""

    def __init__(
        self, counts: Floats, offset: Floats, used: Bools, time: Floats, time_df: float
    ) -> None:
        """Arrays are regions x periods; `time_df` is for one year."""
        self._counts, self._offset, self._used = counts, offset, used
        df = max(1, min(round(time_df * len(time) / bases.periods_a_year(time)), len(time) - 1))
        self._background = np.hstack([bases.trend(time, df), bases.weekdays(time)])
        self.spent = (used @ (self._background > 0.5)).sum(axis=1)
        """The number of parameters that each region spends on anything but the drivers."""

    def pooled(self, columns: Floats, uneven: Floats) -> Estimates:
        """The coefficients that all regions share."""
        return self.fit(columns, uneven)[0]

    def fit(self, columns: Floats, _uneven: Floats) -> tuple[Estimates, list[Estimates]]:
        """The pooled coefficients, weighted by the regions' precision, and those of each region."""
        fits = [self._fit_region(i, drivers) for i, drivers in enumerate(columns)]
        information = np.sum([precision for _, precision in fits], axis=0)
        weighted = np.sum([precision @ own for own, precision in fits], axis=0)
        pooled = _estimates(np.linalg.solve(information, weighted), information)
        return pooled, [_estimates(*fit) for fit in fits]

    def _fit_region(self, region: int, drivers: Floats) -> tuple[Floats, Floats]:
        used, width = self._used[region], drivers.shape[1]
        counts, offset = self._counts[region, used], self._offset[region, used]
        background = orth(self._background[used], 1e-12) if counts.any() else drivers[used]
        design = np.hstack([drivers[used], background])  # Long gaps lower the spline's rank.
        spare = len(counts) - design.shape[1]
        if spare < 1 or not counts.any():
            return np.zeros(width), 1e-9 * np.eye(width)
        ridge = 1e-8 * np.eye(design.shape[1])
        linear = np.log(counts + 0.1)
        for _ in range(50):
            mean = np.exp(linear)
            weighted = design.T * mean
            information = weighted @ design + ridge
            found = np.linalg.solve(information, weighted @ (linear - offset + counts / mean - 1))
            step = np.clip(design @ found + offset, -30, 30) - linear
            linear = linear + np.minimum(step, 3)
            if np.abs(step * np.sqrt(mean)).max() < 1e-5:
                break
        dispersion = max(((counts - mean) ** 2 / mean).sum() / spare, 1e-12)
        shared = information[width:, :width]
        explained = shared.T @ np.linalg.solve(information[width:, width:], shared)
        return found[:width], (information[:width, :width] - explained) / dispersion


def _estimates(coefficients: Floats, information: Floats) -> Estimates:
    values, vectors = np.linalg.eigh(information)
    return Estimates(coefficients, (vectors / np.sqrt(np.maximum(values, 1e-12))).T, NORMAL)
