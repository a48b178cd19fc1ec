"""Checks of the options that `cycles` and `waves` share."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from epirhythm.core.errors import InputError


def positive_years(flag: str, given: Any) -> tuple[float, ...]:
    """One or more lengths of time, rising."""
    values = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(value, Real) and 0 < float(value) < np.inf for value in values):
        raise InputError(f"{flag} is {given!r}.", "Give years, as numbers above 0.")
    return tuple(sorted(map(float, values)))


def checked_band(band: Any, shortest: float) -> tuple[float, float]:
    ends = positive_years("--band", band)
    if len(ends) != 2 or ends[0] < shortest or ends[1] < 1.15 * ends[0]:
        raise InputError(
            f"--band is {band!r}.",
            f"Give two periods in years, from {shortest:.2g} up and at least 15% apart.",
        )
    return ends[0], ends[1]
