"""The typical year of a series, and where to cut it into seasons."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from epirhythm.core.arrays import Bools, Dates, Floats, Ints

_WATCHED_WEEKS, _AGENCIES_START = 33, 40
_LEAST_APART = 16  # weeks between two peaks
_SECOND_PEAK = 0.25  # of the first one's rise


@dataclass(frozen=True)
class Year:
    """Each row's `week` of the year, 1 to 52, and its calendar year. A row is `weeks` long."""

    week: Ints
    year: Ints
    weeks: float

    @classmethod
    def of(cls, middles: Dates, weeks: float) -> "Year":
        years = middles.astype("datetime64[Y]")
        days = (middles - years.astype("datetime64[D]")).astype(np.int64)
        return cls(np.minimum(days // 7 + 1, 52), years.astype(np.int64) + 1970, weeks)

    def profile(self, values: Floats) -> Floats:
        """The typical year by week, summing to 1. Large years weigh more, but not in proportion."""
        seen = ~np.isnan(values)
        sums = np.bincount(self.week[seen] - 1, np.sqrt(values[seen]), 52)
        number = np.bincount(self.week[seen] - 1, minlength=52) * 1.0
        sums, number = (gaussian_filter1d(x, self.weeks / 2, mode="wrap") for x in (sums, number))
        typical = np.where(number > 0.2 * number.max(), sums / np.maximum(number, 1e-9), 0) ** 2
        return np.asarray(typical / max(typical.sum(), 1e-300))


def cut_year(own: Floats, common: Floats) -> tuple[list[int], Bools]:
    """The weeks in which seasons begin, and which weeks are watched for their epidemics.

    A year with two peaks is two seasons, or each would pass for the other's baseline. `common` is
    the profile of all regions, which steadies that of a region that resembles it.
    """
    alike = np.ptp(own) > 0 and np.ptp(common) > 0 and np.corrcoef(own, common)[0, 1] > 0.5
    profile = own + common if alike else own
    if troughs := _two_troughs(gaussian_filter1d(profile, 2, mode="wrap")):
        return troughs, np.ones(52, dtype=bool)
    windows = (np.arange(52) - np.arange(52)[:, None]) % 52 < _WATCHED_WEEKS
    held = windows @ profile
    usual = held[_AGENCIES_START - 1] >= 0.97 * held.max()
    watched = windows[_AGENCIES_START - 1 if usual else held.argmax()]
    quiet = np.where(watched, np.inf, gaussian_filter1d(profile, 4, mode="wrap"))
    return [int(quiet.argmin()) + 1], watched


def _two_troughs(profile: Floats) -> list[int]:
    top = int(profile.argmax())
    around = np.roll(profile, -top)
    # Each week's rise above the higher of the two troughs that part it from the first peak.
    floor = np.maximum(np.minimum.accumulate(around), np.minimum.accumulate(around[::-1])[::-1])
    second = _LEAST_APART + int((around - floor)[_LEAST_APART : 53 - _LEAST_APART].argmax())
    rise = around[second] - floor[second]
    if rise <= _SECOND_PEAK * max(np.ptp(around), around[second]):
        return []
    lows = int(around[:second].argmin()), second + int(around[second:].argmin())
    return sorted((low + top) % 52 + 1 for low in lows)
