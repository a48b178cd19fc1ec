"""What would bend a curve of even smoothness: holidays, stray counts and sudden changes.

Holidays are sought in weekly or daily data. Up to ten effects, each one period wide, are added by a
score test, and each may vary by 30% between years.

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

DAYS = np.arange(0.0, 365.0, 2.0)
"""The days of the year on which a holiday's effect may be centred."""
_EVIDENCE = np.where((DAYS > 348) | (DAYS < 20), 2.5, 4.0)
"""How many standard errors show a holiday. Less is asked round New Year, where one is common."""
_STRAY = 3.5
_HOLIDAY_SPREAD = 0.3
_UNREST_WEEKS = 4.0
_CALM_SHOCKS = 2.0


def holiday_columns(times: Floats, per_year: float, days: Floats) -> Floats:
    """How near each period's middle is to each day (a column): 1 on it, and 0 a period away."""
    away = np.abs((times % 1 * DAYS_A_YEAR)[:, None] - days)
    away = np.minimum(away, DAYS_A_YEAR - away)
    return np.asarray(np.maximum(1 - away / max(DAYS_A_YEAR / per_year, 2), 0))


def next_holiday(normal: Normal, candidates: Floats) -> int | None:
    """Which of `DAYS`, if any, has counts that leave the curve the same way year after year."""
    score = (normal.weights * (normal.values - normal.curve)) @ candidates
    information = (normal.weights * (1 - normal.weights * normal.variances)) @ candidates**2
    evidence = np.abs(score) / np.sqrt(np.maximum(information, 0) + 1) / _EVIDENCE
    return int(evidence.argmax()) if evidence.max() > 1 else None


def trust(line: Linearised, normal: Normal, settings: Floats, holidays: Floats) -> Floats:
    """The chance that each count is in line with the curve that the other counts give.

    It is lowered where `holidays` have an effect, which is never quite the same in two years.
    """
    a, b = scatter(settings)
    counts = line.model.counts
    unsure = normal.variances / np.maximum(1 - normal.weights * normal.variances, 1e-3)
    pull = np.clip(unsure * normal.weights * (normal.values - normal.curve), -3, 3)
    others = np.exp(np.clip(normal.curve - pull, -60, 30) + counts.offset)
    wider = b + np.expm1(np.clip(unsure, 0, 5)) * (1 + b)
    surprise = deviance(np.clip(others, counts.low, counts.high), others, a, wider) * counts.seen
    varying = (_HOLIDAY_SPREAD * holidays) ** 2 * line.mean / (a + b * line.mean)
    return np.asarray(special.expit((_STRAY**2 - surprise) / 2) / (1 + varying))


def unrest(line: Linearised, normal: Normal) -> Floats:
    """How many times their usual variance the shocks around each period have, and at least 1.

    It is their sum of squares over the degrees of freedom that they use. So a collapse or a very
    sharp epidemic loosens the curve there, and nowhere else.
    """
    prior, (shocks, along) = normal.prior, normal.shocks()
    used = np.maximum(1 - prior.taps @ along * prior.shocks, 0)
    squares = shocks**2 * prior.shocks * line.model.unrest
    width = _UNREST_WEEKS * line.model.per_year / 52
    near = gaussian_filter1d([squares, used], width) * max(np.sqrt(2 * np.pi) * width, 1)
    return np.asarray(np.maximum((_CALM_SHOCKS + near[0]) / (_CALM_SHOCKS + near[1]), 1))
