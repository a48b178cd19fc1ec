"""Telling a collapse after an intervention from the lasting fall that it may itself have caused.

A collapse comes suddenly out of a steady level, and passes. An intervention's fall begins with it
or goes on from it, and stays. Levels are by period, with NaN where nothing was observed.
"""

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats

_DEEP, _BACK, _SLIDING = 0.5, 0.7, 0.7  # shares of the earlier level
_STEADY_YEARS = 3
_SHORTEST, _LONGEST, _LONGEST_OPEN = 1.5, 5, 3.5  # years


def later_collapse(levels: Floats, start: int, per_year: float) -> slice | None:
    """A collapse from the level that was reached after row `start`.

    The record can miss it, because it takes the higher years before an intervention for the usual
    spread. Eighteen months must hold under half of the lowest of the three years before them, and
    lie further below it than those years lie apart. It ends when a year is back at 70%. One that
    does not end within five years is a lasting decline.
    """
    year, size = round(per_year), len(levels)
    if year < 4:
        return None
    coming = _coming(levels, year)
    half = np.r_[coming[year // 2 :], np.full(year // 2, np.nan)]
    earlier = pd.Series(coming).rolling((_STEADY_YEARS - 1) * year + 1, year)
    lowest, highest = (one.shift(year).to_numpy() for one in (earlier.min(), earlier.max()))
    level = np.maximum(coming, half)
    deep = (level < _DEEP * lowest) & (level * highest < lowest**2)
    deep[: start + 2 * year] = False
    if not deep.any():
        return None
    found = int(deep.argmax())
    # Years that look ahead fall early. It began where periods fell below the year before's.
    around = np.arange(found - year // 2, min(found + year, size))
    lost = np.nan_to_num(_BACK * levels[around - year] - levels[around])
    lost[around >= found + year // 2] = np.maximum(lost[around >= found + year // 2], 0)
    first = int(around[np.cumsum(lost[::-1])[::-1].argmax()])
    back = np.flatnonzero(coming[found:] > _BACK * lowest[found])
    stop = found + int(back[0]) + year // 4 if back.size else size
    longest = _LONGEST if back.size else _LONGEST_OPEN
    return slice(first, stop) if _SHORTEST <= (stop - first) / per_year <= longest else None


def was_sliding(levels: Floats, first: int, per_year: float) -> bool:
    """Whether the year before row `first` was already well below both years before it."""
    year = round(per_year)
    if first < 3 * year:
        return False
    earliest, earlier, last = _coming(levels, year)[first - 3 * year : first : year]
    return bool(last < _SLIDING * np.minimum(earliest, earlier))


def _coming(levels: Floats, year: int) -> Floats:
    """The mean of the year that begins at each row, if most of it was seen."""
    means = pd.Series(levels).rolling(year, max(year * 3 // 5, 1)).mean()
    return means.shift(1 - year).to_numpy(float)
