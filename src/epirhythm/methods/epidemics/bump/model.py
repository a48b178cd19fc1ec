"""One region's model as arrays: its observations, the order of its parameters, and their priors.

With v the position in season s, from 0 to 1,

    ln m = offset + (1 - v) b[s] + v b[s+1] + amplitude[s] c(2 pi v - phase[s]) ** sharpness[s]
           + effects . columns
    mean = m + contagion * (the previous count)

where c is the bump of `curve.bump`. Counts are Poisson, or negative binomial with variance
mean + (noise * mean) ** 2.

The paper adds its yearly deviations to the amplitude and sharpness themselves, not to their logs.
`FLOOR` changes the curve only within about a week of the trough.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints

# A parameter vector holds these, then the effects, then each season's deviations from the first
# four. Amplitude, sharpness, spreads and noise are logs; contagion a logit.
BASELINE, AMPLITUDE, SHARPNESS, PHASE, SKEW, CONTAGION = range(6)
SPREADS, NOISE, EFFECTS = 6, 10, 11
YEARLY = ("baseline", "amplitude", "sharpness", "phase")

# The rows of `Data.rows`. The effects' columns follow them.
COUNT, OFFSET, POSITION, HALF_COS, HALF_SIN, PREVIOUS, COLUMNS = range(7)

FLOOR = 1e-3
"""The bump's least value. It rounds the cusp that a sharpness below 1/2 puts in the trough."""

# The mean and standard deviation of each normal prior, in the order of the parameters, with the
# central 95% of what it implies.
_PRIORS = (
    (-1.0, 2.5),  # b
    (np.log(1.2), 1.2),  # ln amplitude: 0.11 to 13
    (np.log(1.5), 0.8),  # ln sharpness: 0.3 to 7
    (0.0, 1.5),  # phase, centred on the crude peak: 24 weeks either way
    (0.0, 0.4),  # skew: a rise of 15 to 37 weeks
    (-1.5, 1.2),  # logit contagion: 0.02 to 0.70
    (np.log(0.3), 1.0),  # ln spread of b: 0.04 to 2.1
    (np.log(0.15), 0.8),  # ln spread of ln amplitude: 0.03 to 0.7
    (np.log(0.25), 0.7),  # ln spread of ln sharpness: 0.06 to 1.0
    (np.log(0.15), 0.9),  # ln spread of phase: 0.2 to 7 weeks
    (np.log(0.2), 1.2),  # ln noise: 0.02 to 2.1
)
_EFFECT_PRIOR = (0.0, 1.0)  # For a covariate, per standard deviation.


class Data(NamedTuple):
    """What the likelihood reads.

    Attributes:
        rows: A column for each observed period.
        bounds: The column at which each season begins, then the number of columns.
        tally: The distinct counts, over how often each occurs. Empty for Poisson counts.
        contagious: Whether the previous count adds to the mean.
        weight: The power to which the likelihood is raised.
    """

    rows: Floats
    bounds: Floats
    tally: Floats
    contagious: bool
    weight: float


@dataclass(frozen=True)
class Model:
    """Data with a normal prior on the general parameters. Those not `free` stay at 0."""

    data: Data
    prior_mean: Floats
    prior_precision: Floats
    free: Bools

    @property
    def seasons(self) -> int:
        return len(self.data.bounds) - 1

    @property
    def general(self) -> int:
        """The number of parameters before the yearly deviations."""
        return len(self.prior_mean)

    @property
    def features(self) -> Ints:
        """For each yearly deviation, the general parameter that it deviates from."""
        return np.repeat(np.arange(4), [self.seasons + 1, *[self.seasons] * 3])

    @property
    def moving(self) -> Bools:
        """`free`, for the whole parameter vector."""
        return np.append(self.free, np.ones(4 * self.seasons + 1, dtype=bool))

    def yearly(self, draws: Floats, feature: int) -> Floats:
        """A feature's value in each season (for the baseline, at each season's edge)."""
        first = self.general + feature * self.seasons + (feature > 0)
        own = draws[..., first : first + self.seasons + (feature == 0)]
        return draws[..., feature, None] + own


def observations(
    counts: Floats, times: Floats, offset: Floats, previous: Floats, columns: Floats
) -> tuple[Floats, Floats]:
    """`Data.rows` and `Data.bounds`, for rising `times` in years from the first season's start."""
    season, position = np.divmod(times, 1)
    half = np.pi * position
    rows = np.vstack([counts, offset, position, np.cos(half), np.sin(half), previous, columns])
    bounds = np.searchsorted(season, np.arange(season[-1] + 2)).astype(np.float64)
    return np.ascontiguousarray(rows), bounds


def build(
    rows: Floats, bounds: Floats, phase: float, *, poisson: bool, skew: bool, contagion: bool
) -> Model:
    """The model with its default priors, given a first guess of the phase."""
    effects = len(rows) - COLUMNS
    tally = np.empty((2, 0))
    if not poisson:
        # The added 0 stands for the term -lgamma(size) of every count.
        values, times = np.unique(rows[COUNT], return_counts=True)
        tally = np.array([np.append(values, 0.0), np.append(times, -times.sum())])
    mean, deviation = np.array([*_PRIORS, *[_EFFECT_PRIOR] * effects]).T.copy()
    mean[PHASE] = phase
    free = np.ones(len(mean), dtype=bool)
    free[[SKEW, CONTAGION, NOISE]] = skew, contagion, not poisson
    data = Data(rows, bounds, tally, contagion, 1.0)
    return Model(data, mean * free, np.diag(deviation**-2.0), free)
