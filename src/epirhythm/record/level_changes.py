"""Lasting changes of level, as at the start of vaccination, which no smooth trend follows."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.periods import Periods

_LEAST_FOLD = 3
_FEWEST_YEARS_A_SIDE = 3
_LEAST_EXPLAINED = 0.4
_LONGEST_DIP_YEARS = 3


class LevelChange(NamedTuple):
    """The year in which a series' level changed for good, and by how much in logs."""

    year: int
    size: float


def find_level_changes(logs: Floats, periods: Periods) -> list[LevelChange | None]:
    """Find each column's step of threefold or more, if it has one.

    The step must explain much of what a straight line leaves of the yearly levels, and more than
    any passing dip does. A year counts if three quarters of it were observed.
    """
    steps = round(periods.calendar.per_year)
    years = np.ma.masked_invalid(logs[: len(logs) // steps * steps])
    years = years.reshape(-1, steps, logs.shape[1])
    levels = (years - years.mean(axis=0)).mean(axis=1).filled(np.nan)
    levels[years.count(axis=1) < 0.75 * steps] = np.nan
    starts = np.round(periods.middles[::steps] - 0.01).astype(int)
    return [_step(column, starts) for column in levels.T]


def shared_change(
    changes: Iterable[LevelChange | None], regions: int
) -> tuple[LevelChange, int] | None:
    """The median fall or rise, and how many have it, if that is a quarter of the `regions`."""
    found = [change for change in changes if change]
    alike = max([c for c in found if c.size < 0], [c for c in found if c.size > 0], key=len)
    if len(alike) < max(regions / 4, 1):
        return None
    year, size = np.quantile(alike, 0.5, axis=0, method="lower")
    return LevelChange(int(year), float(size)), len(alike)


def _step(levels: Floats, years: Ints) -> LevelChange | None:
    known = np.flatnonzero(np.isfinite(levels))
    if known.size < 4 * _FEWEST_YEARS_A_SIDE:
        return None
    left = _off_line(np.interp(np.arange(known[0], known[-1] + 1), known, levels[known]))
    starts, stops, shapes = _steps_and_dips(left.size)
    sizes, lasting = left @ shapes / (shapes**2).sum(axis=0), stops == left.size
    explained = sizes * (left @ shapes) * (lasting | (sizes < 0))
    best = explained.argmax()
    large = abs(sizes[best]) >= np.log(_LEAST_FOLD)
    if not (lasting[best] and large and explained[best] >= _LEAST_EXPLAINED * (left @ left)):
        return None
    return LevelChange(int(years[known[0] + starts[best]]), float(sizes[best]))


@lru_cache(maxsize=16)
def _steps_and_dips(count: int) -> tuple[Ints, Ints, Floats]:
    """The first year, the year after the last, and the shape (a column) of each that is tried."""
    spans = [
        (start, start + length)
        for start in range(_FEWEST_YEARS_A_SIDE, count)
        for length in range(1, min(_LONGEST_DIP_YEARS + 1, count - start))
    ] + [(start, count) for start in range(_FEWEST_YEARS_A_SIDE, count - _FEWEST_YEARS_A_SIDE + 1)]
    starts, stops = np.array(spans).T
    years = np.arange(count)[:, None]
    return starts, stops, _off_line(1.0 * ((years >= starts) & (years < stops)))


def _off_line(columns: Floats) -> Floats:
    line = np.linalg.qr(np.vander(np.arange(len(columns)), 2))[0]
    return np.asarray(columns - line @ (line.T @ columns))
