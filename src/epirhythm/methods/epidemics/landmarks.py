"""Peaks and crossings of curves. A curve is a column, and places are fractional rows."""

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.compiled import kernel


def summits(logs: Floats, rows: Ints) -> Floats:
    """Where each curve is highest among `rows`, by the parabola through its top three values."""
    top, curves = rows[logs[rows].argmax(axis=0)], np.arange(logs.shape[1])
    around = np.add.outer([-1, 0, 1], top)
    before, at, after = logs.take(around * len(curves) + curves, mode="clip")
    inner = (top > 0) & (top < len(logs) - 1)
    shift = (after - before) / np.maximum(4 * at - 2 * (before + after), 1e-12)
    return np.asarray(top + np.clip(shift, -0.5, 0.5) * inner)


@kernel
def rises(values: Floats, levels: Floats, peaks: Floats, lasting: int, found: Floats) -> None:
    """Put in `found` where each curve first rises to its level on the way to its peak, or NaN.

    A rise counts if the curve stays up for `lasting` rows, or until it is past the peak.
    """
    for curve in range(values.shape[1]):
        level, since = levels[curve], -1
        found[curve] = np.nan
        for row in range(1, len(values)):
            if values[row, curve] < level:
                since = -1
            elif values[row - 1, curve] < level:
                since = row
            past = row >= peaks[curve] - 0.5
            if since > 0 and (past or row - since + 1 >= lasting):
                below, above = values[since - 1, curve], values[since, curve]
                found[curve] = since - (above - level) / (above - below)
                break
            if past:
                break


def prominences(curve: Floats) -> Floats:
    """How far each value stands over the lowest one between it and the highest."""
    top = int(curve.argmax())
    before = np.minimum.accumulate(curve[top::-1])[:0:-1]
    return np.asarray(curve - np.append(before, np.minimum.accumulate(curve[top:])))


def over_valleys(year: Floats) -> Floats:
    """How far each week stands over the valleys that part it, both ways, from the highest week."""
    top = int(year.argmax())
    turned = np.roll(year, -top)
    valleys = np.maximum(np.minimum.accumulate(turned), np.minimum.accumulate(turned[::-1])[::-1])
    return np.roll(turned - valleys, top)
