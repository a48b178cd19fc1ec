"""What was found for one driver, as values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from epirhythm.core.arrays import Floats
from epirhythm.methods.drivers.results import TANGLED, Effect, Link
from epirhythm.methods.drivers.terms import LagShape, Term
from epirhythm.methods.significance import LEVEL, q_values

_WIDEST = 100
"""The factor between the ends of an interval, for one step, beyond which it says nothing."""


@dataclass(frozen=True)
class Finding:
    """One driver's link with the cases, and the model that it was given.

    Attributes:
        lags: The longest lag, in periods.
        value_df: The degrees of freedom of the curve over its values; 1 for a straight line.
        step: The rise of the driver for which effects are quoted.
    """

    name: str
    link: Link
    lags: int
    lag_shape: LagShape
    value_df: int
    step: float

    @classmethod
    def of(cls, name: str, term: Term, link: Link) -> "Finding":
        """A driver with only two values, such as a flood or none, steps from one to the other."""
        values = np.unique(term.values[np.isfinite(term.values)])
        step = float(np.ptp(values)) if len(values) == 2 else round_step(link.pooled.anomaly_sd)
        step = np.nan if link.pooled.reason else step
        return cls(name, link, term.lags, term.lag_shape, term.value_df, step)

    @property
    def pooled(self) -> Effect:
        return self.link.pooled

    @property
    def fitted(self) -> bool:
        return self.pooled.reason is None

    @property
    def shown(self) -> bool:
        return bool(self.pooled.p_value < LEVEL)

    @property
    def bent(self) -> bool:
        return self.link.curve is not None and bool(self.link.curve.p_bend < LEVEL)

    @property
    def tangled(self) -> bool:
        return self.fitted and bool(self.link.overlap > TANGLED)

    @property
    def q_values(self) -> Floats:
        """By region, allowing for the number of regions."""
        return q_values([effect.p_value for effect in self.link.regions])

    @property
    def lone_lag(self) -> int | None:
        """The clearest lag, if it is clear by itself with Bonferroni's allowance for the others."""
        pooled = self.pooled
        tails = np.array([LEVEL, LEVEL / (self.lags + 1)]) / 2
        usual, strict = stdtrit(max(pooled.years - 1, 1), tails)
        clearness = np.abs(pooled.shape) / (pooled.shape_high - pooled.shape + 1e-300)
        return int(clearness.argmax()) if clearness.max() > strict / usual else None

    def vague(self, effect: Effect) -> bool:
        """Whether an interval holds both no effect and enormous ones."""
        wide = (effect.high - effect.low) * self.step > np.log(_WIDEST)
        return bool(wide and effect.p_value >= LEVEL)


def round_step(deviation: float) -> float:
    """The number among 1, 2, 5, 10 and so on, or their tenths, that is nearest in ratio."""
    if not deviation > 0:
        return np.nan
    power = int(np.floor(np.log10(deviation)))
    steps = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10))
    return min(steps, key=lambda step: abs(np.log(step / deviation)))
