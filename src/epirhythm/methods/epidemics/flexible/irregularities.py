"""Allowing for holidays, stray counts and sudden changes, which an evenly smooth curve cannot fit.

Each of the record's holidays is an effect one period wide, which may vary by 30% between years.

In fortnightly or finer data a count's weight is logistic((3.5 ** 2 - D) / 2), where D is its
deviance from the curve that the other counts give.

The unrest is (2 + the shocks' sum of squares) / (2 + their degrees of freedom), in a Gaussian
window with a standard deviation of four weeks.
"""

import numpy as np
from scipy import special
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.methods.epidemics.flexible.counts import deviance
from epirhythm.methods.epidemics.flexible.model import Linearised, scatter
from epirhythm.methods.epidemics.flexible.normal import Normal

_STRAY = 3.5
_HOLIDAY_SPREAD = 0.3
_UNREST_WEEKS = 4.0
_CALM_SHOCKS = 2.0


def holiday_columns(times: Floats, per_year: float, days: Floats) -> Floats:
    """How near each period's middle is to each day (a column): 1 on it, and 0 a period away."""
    away = np.abs((times % 1 * DAYS_A_YEAR)[:, None] - days)
    away = np.minimum(away, DAYS_A_YEAR - away)
    return np.asarray(np.maximum(1 - away / max(DAYS_A_YEAR / per_year, 2), 0))


def trust(linear: Linearised, normal: Normal, settings: Floats, holidays: Floats) -> Floats:
    """The chance that each count is in line with the curve that the other counts give.

    It is lowered where `holidays` have an effect, which is never quite the same in two years.
    """
    a, b = scatter(settings)
    counts = linear.model.counts
    unsure = normal.variances / np.maximum(1 - normal.weights * normal.variances, 1e-3)
    pull = np.clip(unsure * normal.weights * (normal.values - normal.curve), -3, 3)
    others = np.exp(np.clip(normal.curve - pull, -60, 30) + counts.offset)
    wider = b + np.expm1(np.clip(unsure, 0, 5)) * (1 + b)
    surprise = deviance(np.clip(others, counts.low, counts.high), others, a, wider) * counts.seen
    varying = (_HOLIDAY_SPREAD * holidays) ** 2 * linear.mean / (a + b * linear.mean)
    return np.asarray(special.expit((_STRAY**2 - surprise) / 2) / (1 + varying))


def unrest(linear: Linearised, normal: Normal) -> Floats:
    """How many times their usual variance the shocks around each period have, and at least 1.

    It is their sum of squares over the degrees of freedom that they use. So a collapse or a very
    sharp epidemic loosens the curve there, and nowhere else.
    """
    prior, (shocks, along) = normal.prior, normal.shocks()
    used = np.maximum(1 - prior.taps @ along * prior.shocks, 0)
    squares = shocks**2 * prior.shocks * linear.model.unrest
    width = _UNREST_WEEKS * linear.model.per_year / 52
    near = gaussian_filter1d([squares, used], width) * max(np.sqrt(2 * np.pi) * width, 1)
    return np.asarray(np.maximum((_CALM_SHOCKS + near[0]) / (_CALM_SHOCKS + near[1]), 1))
