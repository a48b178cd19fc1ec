"""Lasting jumps in the level of cases, which a smooth trend cannot follow and which hide cycles."""

from collections.abc import Collection

import numpy as np

from epirhythm.cycles.eras import Era
from epirhythm.cycles.preparation import Series

_LEAST_FOLD = 3
_FEWEST_YEARS_A_SIDE = 3
_LEAST_EXPLAINED = 0.4


def shift_warnings(era: Era, cyclic: Collection[str]) -> list[str]:
    """Suggest a split if the level jumps in a quarter or more of the regions, `cyclic` aside."""
    jumps = [_jump(series) for region, series in era.series.items() if region not in cyclic]
    found = np.array([jump for jump in jumps if jump]).reshape(-1, 2)
    falls = np.sum(found[:, 1] < 0) >= len(found) / 2
    found = found[(found[:, 1] < 0) == falls]
    if len(found) < max(len(era.series) / 4, 1):
        return []
    year, size = np.quantile(found, 0.5, axis=0, method="lower")
    where = f" in {len(found):,} of {len(era.series):,} regions" * (len(era.series) > 1)
    return [
        f"Cases {'fall' if falls else 'rise'} abruptly around {year:.0f}{where}, about "
        f"{np.exp(abs(size)):,.0f}-fold, and such a change hides cycles. Try --split {year:.0f}, "
        "or the year in which vaccination or reporting changed."
    ]


def _jump(series: Series) -> tuple[float, float] | None:
    """The year and log size of the step that best improves a straight line through yearly levels,
    if it is large and explains much of what the line leaves.
    """
    steps = round(series.per_year)
    count = series.values.size // steps
    if count < 4 * _FEWEST_YEARS_A_SIDE:
        return None
    levels = series.values[: count * steps].reshape(count, steps).mean(axis=1)
    if np.isnan(series.offset):
        levels = 2 * np.log(np.maximum(levels, levels.max() / 100))
    starts = np.arange(_FEWEST_YEARS_A_SIDE, count - _FEWEST_YEARS_A_SIDE + 1)
    columns = np.column_stack([levels, np.arange(count)[:, None] >= starts])
    line = np.linalg.qr(np.vander(np.arange(count), 2))[0]
    columns -= line @ (line.T @ columns)
    left, shapes = columns[:, 0], columns[:, 1:]
    sizes = left @ shapes / (shapes**2).sum(axis=0)
    explained = sizes * (left @ shapes)
    best = explained.argmax()
    if abs(sizes[best]) < np.log(_LEAST_FOLD) or explained[best] < _LEAST_EXPLAINED * (left @ left):
        return None
    return round(series.periods.middles[starts[best] * steps] - 0.01), float(sizes[best])
