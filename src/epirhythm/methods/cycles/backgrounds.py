"""The spectra that count as noise: every one falls with frequency, so none holds a cycle.

A shape that is missing here is fitted as a peak instead. Without the steep ones, outbreaks at
random times pass for a cycle as often as not.
"""

import numpy as np

from epirhythm.core.arrays import Floats, Ints

_KNEES = np.geomspace(0.03, 4, 31)
# Order, sharpness of the bend, and lowest knee. Gentle: AR(1), and two of them in a row. Steep:
# the bell that smooth outbreaks give, and a plateau with a sharp edge, as where they overlap.
_GENTLE = ((1, 1, 0), (2, 1, 0.1))
_STEEP = ((16, 1, 0.1), (1, 3, 0.1))
# White noise, and drift at eight years, as multiples of the red noise: of a gentle one at three
# years, and of a steep one's plateau. No other knee makes up for a plateau of the wrong height,
# so steep shapes need the finer floors.
_NO_FLOOR = 1e-6
_SHAPES = np.array(
    [
        (knee, order, sharpness, floor, drift)
        for falls, floors, drifts in (
            (_GENTLE, np.geomspace(0.0005, 0.5, 9), (0, 0.5, 3, 16)),
            (_STEEP, np.geomspace(0.00005, 0.5, 25), (0, 2)),
        )
        for order, sharpness, lowest in falls
        for knee in _KNEES[lowest <= _KNEES]
        for floor in (_NO_FLOOR, *floors)
        for drift in drifts
    ]
)


def shapes(frequencies: Floats, per_year: float, row: int | None = None) -> Floats:
    """Every background, or that in one `row`: red noise, white noise as from counting, and drift.

    Drift is what a polynomial trend leaves of a step or a decline. Taken for red noise, it would
    raise the background under a cycle and hide it.
    """
    knee, order, sharpness, floor, drift = _SHAPES.T[..., None] if row is None else _SHAPES[row]

    def fall(f: Floats) -> Floats:
        return np.asarray((1 + (f / knee) ** (2 * sharpness) / np.maximum(order / 2, 1)) ** -order)

    # Gentle falls are autoregressions in steps; steep ones happen in continuous time, and fold.
    stepwise = fall(np.sin(np.pi * frequencies / per_year) * per_year / np.pi)
    folded = np.minimum(fall(frequencies) + fall(per_year - frequencies), 1)
    gentle = order * sharpness <= 2
    red, unit = np.where(gentle, stepwise, folded), np.where(gentle, fall(np.array(1 / 3)), 1)
    return np.asarray(red + unit * (floor + drift / (8 * frequencies) ** 3))


def most_like_a_peak(shortest: float) -> Ints:
    """The rows that pass for a cycle of `shortest` years or more most easily: those that bend
    within or near the band, and have neither white noise nor drift.
    """
    knees, _, _, floors, drifts = _SHAPES.T
    bending = (knees > 0.35 / shortest) & (knees <= max(2 / shortest, _KNEES[0]))
    return np.flatnonzero(bending & (floors == _NO_FLOOR) & (drifts == 0))
