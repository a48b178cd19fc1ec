"""Telling a collapse after an intervention from the lasting fall that it may itself have caused.

A collapse comes suddenly out of a steady level, and passes. An intervention's fall begins with it
or goes on from it, and stays. Levels are by period, with NaN where nothing was observed.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats

_DEEP, _BACK, _SLIDING = 0.5, 0.7, 0.7  # shares of the earlier level
_STEADY_YEARS = 3
_SHORTEST, _LONGEST, _LONGEST_LOW = 1.5, 5, 3.5  # years


def sudden_falls(levels: Floats, start: int, per_year: float) -> Iterator[slice]:
    """The collapses from about row `start` on, each judged by the three years before it.

    The record can miss them: it takes the higher years before an intervention for the usual spread,
    and needs many years to judge one that is still under way. Eighteen months, or the last twelve,
    must hold under half of the lowest of those years, and lie further below it than they lie apart.
    It ends when a year is back at 70%. A fall is a lasting decline, and is not among these, if it
    stays at its lowest for over 3.5 years or does not end within five.
    """
    year, size = round(per_year), len(levels)
    if year < 4 or size < (_STEADY_YEARS + 1) * year:
        return
    coming = _coming(levels, year)
    level = np.fmax(coming, pd.Series(coming).shift(-(year // 2)).to_numpy()) + 0 * coming
    earlier = pd.Series(coming).rolling((_STEADY_YEARS - 1) * year + 1, 3 * year // 2)
    lowest, highest = (one.shift(year).to_numpy() for one in (earlier.min(), earlier.max()))
    deep = (level < _DEEP * lowest) & (level * highest < lowest**2)
    deep[: max(start - year, 0)] = False
    while deep.any():
        found = int(deep.argmax())
        # The coming year falls early. The fall began where periods lay below both earlier years.
        around = np.arange(found - year // 2, found + year)
        usual = np.fmin(levels[around - year], levels[np.maximum(around - 2 * year, around % year)])
        lost = np.nan_to_num(_BACK * usual - levels[around])
        lost[year:] = np.maximum(lost[year:], 0)
        first = int(around[np.cumsum(lost[::-1])[::-1].argmax()])
        later = coming[found:][np.isfinite(coming[found:])]
        back = np.flatnonzero(coming[found:] > _BACK * lowest[found])
        stop = found + int(back[0]) + year // 3 if back.size else size
        recovering = later[-1] * _BACK > later.min()
        longest = _LONGEST if back.size or recovering else _LONGEST_LOW
        if _SHORTEST * bool(back.size) <= (stop - first) / per_year <= longest:
            yield slice(first, stop)
        deep[: found + 2 * year] = False


def was_sliding(levels: Floats, start: int, first: int, per_year: float) -> bool:
    """Whether the year before row `first` lay well below the earlier years since row `start`.

    Those are at least two, even if that reaches back before the start.
    """
    year = round(per_year)
    if first < 3 * year:
        return False
    earlier = levels[max(min(start, first - 3 * year), 0) : first - year]
    return bool(_coming(levels, year)[first - year] < _SLIDING * pd.Series(earlier).mean())


def _coming(levels: Floats, year: int) -> Floats:
    """The mean of the year that begins at each row, if most of it was seen."""
    means = pd.Series(levels).rolling(year, max(year * 3 // 5, 1)).mean()
    return means.shift(1 - year).to_numpy(float)
