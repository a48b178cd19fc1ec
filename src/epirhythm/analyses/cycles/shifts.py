"""Jumps and dips in the level, which a smooth trend cannot follow and which hide cycles."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from epirhythm.analyses.cycles.eras import Era
from epirhythm.core.arrays import Floats
from epirhythm.methods.spectral.preparation import Series

_LEAST_FOLD = 3
_FEWEST_YEARS_A_SIDE = 3
_LEAST_EXPLAINED = 0.4
_LONGEST_DIP_YEARS = 3


class _Change(NamedTuple):
    """When a change of level begins, its size in logs, and whether it lasts."""

    year: int
    size: float
    lasting: bool


def shift_warnings(era: Era, cyclic: Collection[str]) -> list[str]:
    """Say what to try if the level changes alike in a quarter of the regions, `cyclic` aside."""
    changes = [_change(series) for region, series in era.series.items() if region not in cyclic]
    kinds = Counter((change.size < 0, change.lasting) for change in changes if change)
    if not kinds:
        return []
    falls, lasting = kind = kinds.most_common(1)[0][0]
    found = np.array([c[:2] for c in changes if c and (c.size < 0, c.lasting) == kind])
    year, size = np.quantile(found, 0.5, axis=0, method="lower")
    if not lasting:  # Each region has its own troughs, so only a shared one counts.
        found = found[abs(found[:, 0] - year) <= 1]
    if len(found) < max(len(era.series) / 4, 1):
        return []
    where = f" in {len(found):,} of {len(era.series):,} regions" * (len(era.series) > 1)
    how, remedy = (
        (
            f"{'fall' if falls else 'rise'} abruptly around",
            f"Try --split {year:.0f}, or the year in which vaccination or reporting changed.",
        )
        if lasting
        else (
            "dip for a while from about",
            f"Try --split {year:.0f}, to see the years before alone.",
        )
    )
    return [
        f"Cases {how} {year:.0f}{where}, about {np.exp(abs(size)):,.0f}-fold, and such a change "
        f"hides cycles. {remedy}"
    ]


def _change(series: Series) -> _Change | None:
    """The step or dip that best improves a straight line through yearly levels, if it is large and
    explains much of what the line leaves.
    """
    steps = round(series.per_year)
    count = series.values.size // steps
    if count < 4 * _FEWEST_YEARS_A_SIDE:
        return None
    levels = series.values[: count * steps].reshape(count, steps).mean(axis=1)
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
    return _Change(year, float(sizes[best]), bool(stops[best] == count))


def _off_line(columns: Floats) -> Floats:
    line = np.linalg.qr(np.vander(np.arange(len(columns)), 2))[0]
    return np.asarray(columns - line @ (line.T @ columns))
