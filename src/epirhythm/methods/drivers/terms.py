"""A driver as it enters the model: its lags, the shape over them, and the shape over its values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from epirhythm.core.arrays import Floats
from epirhythm.methods.drivers.bases import natural_spline

LAG_DF = 7
"""Enough that the sum over lags does not depend on their shape. Monthly lags are all free."""
SLOW_LAG_DF = 3
"""Neighbouring lags of a slow driver are nearly the same series."""


def default_lags(periods_a_year: float) -> int:
    """The longest lag in periods: 21 days, 16 weeks, or 6 months for longer periods."""
    if periods_a_year > 300:
        return 21
    return max(1, round(periods_a_year * (16 / 52 if periods_a_year > 20 else 0.5)))


@dataclass(frozen=True)
class LagShape:
    """How the effect may vary over the lags.

    Attributes:
        numbers: A spline's degrees of freedom (optional), a polynomial's degree, or the first lag
            of each stratum after the first.
    """

    kind: Literal["spline", "polynomial", "strata"] = "spline"
    numbers: tuple[int, ...] = ()

    def basis(self, lags: int, slow: bool = False) -> Floats:
        """A row for each lag from 0 to `lags`; the columns are orthonormal."""
        lag = np.arange(lags + 1.0)
        lowest, highest = {"spline": (1, lags + 1), "polynomial": (0, lags), "strata": (1, lags)}[
            self.kind
        ]
        if any(not lowest <= number <= highest for number in self.numbers):
            raise ValueError(f"{self.kind} over lags 0 to {lags} takes {lowest} to {highest}")
        columns: NDArray[np.floating]
        if self.kind == "strata":
            breaks = np.unique(self.numbers)
            columns = np.eye(len(breaks) + 1)[np.searchsorted(breaks, lag, side="right")]
        elif len(self.numbers) > 1 or (self.kind == "polynomial" and not self.numbers):
            raise ValueError(f"{self.kind} takes one number")
        elif self.kind == "polynomial":
            columns = np.polynomial.legendre.legvander(2 * lag / max(lags, 1) - 1, self.numbers[0])
        else:
            (df,) = self.numbers or (min(lags + 1, SLOW_LAG_DF if slow else LAG_DF),)
            columns = natural_spline(lag, df)(lag) if df > 1 else np.ones((lags + 1, 1))
        return np.asarray(np.linalg.qr(columns)[0], float)


@dataclass(frozen=True)
class Term:
    """One driver of the model.

    Attributes:
        values: Periods x regions, or one column for all regions. The last row is that of the last
            counts; rows before the first counts serve the lags.
        lags: The longest lag, in periods.
        value_df: 1 for a straight line over the values, or more for a natural spline.
    """

    values: Floats
    lags: int
    lag_shape: LagShape = LagShape()
    value_df: int = 1

    def __post_init__(self) -> None:
        if self.lags < 0 or self.value_df < 1:
            raise ValueError("lags start at 0, and degrees of freedom at 1")
        self.lag_shape.basis(self.lags)


class CrossBasis:
    """The products of a basis over a driver's values and one over its lags, as in dlnm."""

    def __init__(self, values: Floats, over_lags: Floats, value_df: int) -> None:
        """`values` are regions x periods, and begin the longest lag before the counts."""
        self.values, self.over_lags = values, over_lags
        self._spline = natural_spline(values, value_df + 1)
        self.width = (len(self._spline.x) - 1) * over_lags.shape[1]

    def over_values(self, values: Floats) -> Floats:
        """The basis over values, along a new last axis."""
        return np.asarray(self._spline(values)[..., 1:])

    def columns(self) -> Floats:
        """Regions x periods x `width`; NaN where a lag is unknown."""
        windows = sliding_window_view(self.over_values(self.values), len(self.over_lags), axis=1)
        return (windows @ self.over_lags[::-1].copy()).reshape(*windows.shape[:2], self.width)

    def uneven(self) -> Floats:
        """What projects coefficients on their departure from the same effect at every lag."""
        flat = self.over_lags.sum(axis=0)
        rest = np.eye(len(flat)) - np.outer(flat, flat) / (flat @ flat)
        return np.asarray(np.kron(np.eye(self.width // len(flat)), rest))

    def by_lag(self, sample: Floats) -> Floats:
        """What turns coefficients into the effect of one unit at each lag, averaged over values."""
        known = sample[np.isfinite(sample)] if len(self._spline.x) > 2 else self._spline.x
        slope = self._spline(known, 1)[:, 1:].sum(axis=0) / max(len(known), 1)
        return np.asarray(np.kron(slope, self.over_lags))

    def by_value(self, values: Floats, reference: float) -> Floats:
        """What turns coefficients into the effect of each value, summed over the lags."""
        change = self.over_values(values) - self.over_values(np.array([reference]))
        return np.asarray(np.kron(change, self.over_lags.sum(axis=0)))

    def slopes(self, values: Floats) -> Floats:
        """What turns coefficients into the slope of `by_value` at each value."""
        return np.asarray(np.kron(self._spline(values, 1)[:, 1:], self.over_lags.sum(axis=0)))

    def bends(self) -> Floats:
        """What turns coefficients into the curvature of `by_value` at each inner knot."""
        curvature = self._spline(self._spline.x[1:-1], 2)[:, 1:] * np.ptp(self._spline.x) ** 2
        return np.asarray(np.kron(curvature, self.over_lags.sum(axis=0)))
