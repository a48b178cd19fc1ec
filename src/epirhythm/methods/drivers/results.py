"""What the distributed-lag model finds. Effects are log rate ratios, and intervals are 95%."""

from dataclasses import dataclass
from typing import Literal

from epirhythm.core.arrays import Floats

Reason = Literal["few_years", "few_cases", "no_overlap", "constant", "season", "trend", "duplicate"]

TANGLED = 0.7
"""The `overlap` above which a driver cannot be told from the others."""


@dataclass(frozen=True)
class Effect:
    """The effect of one more unit of a driver, in one region or in all.

    Attributes:
        reason: Why the estimates are NaN, if they are.
        effect: Summed over the lags. For a spline over values, the mean slope.
        lag: Where the effect is most surely large, in periods.
        shape: The effect at each lag, from 0.
        anomaly_sd: Of the driver's values about their season and trend.
        years: With enough periods in which both the counts and the drivers are known.
        cases: In the periods that were fitted.
    """

    reason: Reason | None
    effect: float
    low: float
    high: float
    p_value: float
    lag: float
    shape: Floats
    shape_low: Floats
    shape_high: Floats
    anomaly_sd: float
    years: int
    cases: float


@dataclass(frozen=True)
class Curve:
    """The effect of each value against `reference`, summed over lags and pooled over regions.

    Attributes:
        p_bend: Of the test that the curve is a straight line.
        slopes: A row for a low value and one for a high: the value, and the effect of one more
            unit there with the ends of its interval.
    """

    values: Floats
    effect: Floats
    low: Floats
    high: Floats
    reference: float
    p_bend: float
    slopes: Floats


@dataclass(frozen=True)
class Link:
    """All that is found about one driver.

    Attributes:
        between_sd: Of the regions' effects, beyond chance. NaN for fewer than three regions.
        i_squared: The share of the variance among the regions' effects that is beyond chance.
        slow: Whether the driver changes so slowly that yearly levels would absorb it. If any
            driver does, the model has a smooth trend in their place.
        overlap: The share of the variance of its anomaly, summed over the lags, that the other
            drivers explain.
        closest: The position of the driver that is most like it.
    """

    regions: tuple[Effect, ...]
    pooled: Effect
    curve: Curve | None
    between_sd: float
    i_squared: float
    slow: bool
    overlap: float
    closest: int | None
