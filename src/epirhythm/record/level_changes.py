"""Jumps and dips in the level, which a smooth trend cannot follow and which hide cycles."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.spectral.series import Series

_LEAST_FOLD = 3
_FEWEST_YEARS_A_SIDE = 3
_LEAST_EXPLAINED = 0.4
_LONGEST_DIP_YEARS = 3


class Change(NamedTuple):
    """When a change of level begins, its size in logs, whether it lasts, and its length."""

    year: int
    size: float
    lasting: bool
    years: int


def shared_change(series: Iterable[Series], regions: int) -> tuple[Change, int] | None:
    """The commonest kind of change and how many series have it, if a quarter of `regions` do."""
    changes = [_change(one) for one in series]
    kinds = Counter((change.size < 0, change.lasting) for change in changes if change)
    if not kinds:
        return None
    _, lasting = kind = kinds.most_common(1)[0][0]
    found = np.array(
        [(c.year, c.size, c.years) for c in changes if c and (c.size < 0, c.lasting) == kind]
    )
    year, size, years = np.quantile(found, 0.5, axis=0, method="lower")
    if not lasting:  # Each region has its own troughs, so only a shared one counts.
        found = found[abs(found[:, 0] - year) <= 1]
    if len(found) < max(regions / 4, 1):
        return None
    return Change(int(year), float(size), lasting, int(years)), len(found)


def _change(series: Series) -> Change | None:
    """The step or dip that best improves a straight line through yearly levels, if it is large and
    explains much of what the line leaves.
    """
    steps = round(series.per_year)
    count = series.values.size // steps
    levels = series.values[: count * steps].reshape(count, steps).mean(axis=1)
    if (known := np.isfinite(levels)).sum() < 4 * _FEWEST_YEARS_A_SIDE:
        return None
    levels = np.interp(np.arange(count), np.flatnonzero(known), levels[known])
    if np.isnan(series.offset):
        levels = 2 * np.log(np.maximum(levels, levels.max() / 100))
    spans = [
        (start, start + length)
        for start in range(_FEWEST_YEARS_A_SIDE, count)
        for length in range(1, min(_LONGEST_DIP_YEARS + 1, count - start))
    ] + [(start, count) for start in range(_FEWEST_YEARS_A_SIDE, count - _FEWEST_YEARS_A_SIDE + 1)]
    starts, stops = np.array(spans).T
    years = np.arange(count)[:, None]
    left, shapes = _off_line(levels), _off_line(1.0 * ((years >= starts) & (years < stops)))
    sizes = left @ shapes / (shapes**2).sum(axis=0)
    explained = sizes * (left @ shapes) * ((stops == count) | (sizes < 0))
    best = explained.argmax()
    if abs(sizes[best]) < np.log(_LEAST_FOLD) or explained[best] < _LEAST_EXPLAINED * (left @ left):
        return None
    year = round(series.periods.middles[starts[best] * steps] - 0.01)
    return Change(
        year, float(sizes[best]), bool(stops[best] == count), int(stops[best] - starts[best])
    )


def _off_line(columns: Floats) -> Floats:
    line = np.linalg.qr(np.vander(np.arange(len(columns)), 2))[0]
    return np.asarray(columns - line @ (line.T @ columns))
