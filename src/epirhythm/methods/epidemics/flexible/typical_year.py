"""The shape of the typical year: where it begins, and its peaks."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Floats
from epirhythm.methods.epidemics.crude import WEEKS, WINDOW, trough_and_peak
from epirhythm.methods.epidemics.flexible.curves import Curves
from epirhythm.methods.epidemics.flexible.model import harmonics
from epirhythm.methods.epidemics.landmarks import over_valleys
from epirhythm.methods.epidemics.study import Study

_LEAST_APART = 10
_BROAD_WEEKS = 2.0
_LEAST_PROMINENCE = 0.1
_SECOND_EVIDENCE = 2.3


@dataclass(frozen=True)
class TypicalYear:
    """Places are shares of a year.

    Attributes:
        start: Where seasons begin, from 1 January.
        peak: Its highest point, from the start.
        valley: What parts two peaks, from the start; None if there is one peak.
        shares: Each week's share of the year's cases, from the start.
    """

    start: float
    peak: float
    valley: float | None
    shares: Floats


def typical_year(study: Study, column: int, curves: Curves) -> TypicalYear:
    waves = curves.line.model.waves
    basis = harmonics((np.arange(WEEKS) + 0.5) / WEEKS, waves)
    logs = basis @ curves.normal.coefficients[: 2 * waves]
    unseen = np.isnan(study.average_years[:, column])
    if study.options.season_start:
        first = study.options.season_start - 1
    elif unseen.sum() >= WINDOW:
        first = trough_and_peak(study.average_years[:, column])[0] - 1
    else:
        # The broader mean keeps the start away from the peak when the low season is flat.
        smooth = sum(gaussian_filter1d(logs, width, mode="wrap") for width in (3, 8))
        first = int(np.argmin(smooth))
    logs[unseen] = logs[~unseen].min()
    logs = np.roll(logs, -first)
    year = np.exp(logs - logs.max())
    # A second peak must be broader than the catching up after a holiday.
    basis = gaussian_filter1d(np.roll(basis, -first, axis=0), _BROAD_WEEKS, axis=0, mode="wrap")
    broad = np.exp(gaussian_filter1d(np.log(year.clip(1e-300)), _BROAD_WEEKS, mode="wrap"))
    valley = _valley(broad, basis @ curves.normal.covariance[: 2 * waves, : 2 * waves] @ basis.T)
    return TypicalYear(
        first / study.weeks,
        (int(year.argmax()) + 0.5) / WEEKS,
        None if valley is None else (valley + 0.5) / WEEKS,
        year / year.sum(),
    )


def _valley(year: Floats, covariance: Floats) -> int | None:
    """The week that parts the highest peak from a second one, if there clearly is one.

    In the typical year, smoothed by a Gaussian of two weeks, it must lie at least ten weeks from
    the first, and stand over both valleys by a tenth of the year's range and by 2.3 standard
    errors.
    """
    top, weeks = int(year.argmax()), np.arange(WEEKS)
    order = (top + weeks) % WEEKS
    apart = np.minimum(weeks, WEEKS - weeks) >= _LEAST_APART
    prominence = over_valleys(year)[order] * apart
    away = int(prominence.argmax())
    if prominence[away] < _LEAST_PROMINENCE * np.ptp(year):
        return None
    second = int(order[away])
    for side in (order[:away], order[away:]):
        floor = side[year[side].argmin()]
        variance = (
            covariance[second, second] + covariance[floor, floor] - 2 * covariance[second, floor]
        )
        if np.log(year[second] / year[floor]) < _SECOND_EVIDENCE * np.sqrt(variance):
            return None
    low, high = sorted((top, second))
    return low + int(year[low:high].argmin())
