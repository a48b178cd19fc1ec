"""What either model says of one region."""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.flags import Flags
from epirhythm.methods.epidemics.typical_season import Shift

NEAR = 6 / 52
"""How close to a peak, in years, counts as around it."""
RANKED = ("peak", "ratio", "onset", "duration")
"""The typical features that are correlated with attributes, from `RANKED_DRAWS` draws."""
RANKED_DRAWS = 400


@dataclass(frozen=True)
class Estimates:
    """One region's results. An estimate is three numbers: its value and its 95% interval.

    Attributes:
        origin: When the first season begins, in decimal years.
        seasons: The seasons that get a row, counted from the origin.
        features: Estimates of peak and onset (decimal years), ratio and duration (years), for the
            typical season and then each of `seasons`. The flexible model adds end, height, size and
            second_peak.
        onset_probability, flags: For the same rows.
        yearly: Estimates of the four parameters, for the same rows.
        constants: Estimates of the parameters that seasons share.
        effects: Estimates of each effect on the log mean, per unit.
        typical: Some draws of the typical features.
        checks: The numeric columns of `season_fit`.
        shift: A lasting change in the time of the peak. Its `season` is a row of the features.
        unfinished: Whether the last season has a peak but is not over.
        band: For charts, the flexible curve without holidays and its 95% interval, as three rows.
    """

    origin: float
    seasons: Ints
    features: dict[str, Floats]
    onset_probability: Floats
    flags: list[Flags]
    yearly: dict[str, Floats]
    constants: dict[str, Floats]
    effects: dict[str, Floats]
    typical: dict[str, Floats]
    checks: dict[str, float]
    shift: Shift | None = None
    unfinished: bool = False
    band: Floats | None = None


def interval(draws: Floats) -> Floats:
    """The median, 2.5% and 97.5% points of the last axis, leaving out NaN."""
    return known_quantiles(draws, (0.5, 0.025, 0.975))


def known_quantiles(values: Floats, shares: tuple[float, ...]) -> Floats:
    """Of what is known along the last axis. NumPy's `nanquantile` takes the rows one at a time."""
    ordered = np.sort(values, axis=-1).reshape(-1, values.shape[-1])
    last = np.maximum(np.count_nonzero(np.isfinite(ordered), axis=1) - 1, 0)
    place, rows = np.outer(last, shares), np.arange(len(ordered))[:, None]
    low, high = ordered[rows, place.astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return np.asarray(low + (high - low) * (place % 1)).reshape(*values.shape[:-1], len(shares))
