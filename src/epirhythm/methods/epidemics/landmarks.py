"""Peaks and crossings of curves. A curve is a column, and places are fractional rows."""

import numpy as np

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.compiled import kernel


def summits(logs: Floats, rows: Ints) -> Floats:
    """Where each curve is highest among `rows`, by the parabola through its top three values."""
    found = np.zeros(logs.shape[1])
    _summits(logs, rows, np.full(len(found), -np.inf), found)
    return found


@kernel
def _summits(logs: Floats, rows: Ints, highest: Floats, found: Floats) -> None:
    for row in rows:
        for curve in range(len(found)):
            found[curve] = row if logs[row, curve] > highest[curve] else found[curve]
            highest[curve] = max(logs[row, curve], highest[curve])
    for curve in range(len(found)):
        top = int(found[curve])
        if 0 < top < len(logs) - 1:
            before, after = logs[top - 1, curve], logs[top + 1, curve]
            shift = (after - before) / max(4 * highest[curve] - 2 * (before + after), 1e-12)
            found[curve] += min(max(shift, -0.5), 0.5)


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
