"""Age groups, each given by its first age, and the standard populations."""

import numpy as np

from epirhythm.core.arrays import Floats, Ints

_LONGEST_TAIL = 15
_WIDEST_LAST_GROUP = 30
# The first age of each group, and its size per 100,000.
STANDARDS = {
    "who": (
        range(0, 101, 5),
        "8860 8690 8600 8470 8220 7930 7610 7150 6590 6040 5370 4550 3720 2960 2210 1520 910 440 "
        "150 40 5",
    ),
    "european": (
        (0, 1, *range(5, 96, 5)),
        "1000 4000 5500 5500 5500 6000 6000 6500 7000 7000 7000 7000 6500 6000 5500 5000 4000 "
        "2500 1500 800 200",
    ),
}


def usable_boundaries(starts: Ints, spans: Floats) -> Ints:
    """The group boundaries that the cases' own age groups do not straddle, strays aside."""
    straddling = [((spans[:, 0] < start) & (spans[:, 1] > start)).mean() for start in starts[1:]]
    return starts[np.array([0, *straddling]) <= 0.01]


def group_of(starts: Ints, spans: Floats) -> Ints:
    """Each case's group, or the number of groups if its age is unknown or fits no single one."""
    group = np.searchsorted(starts, spans[:, 0], "right") - 1
    fits = spans[:, 1] <= np.append(starts[1:], np.inf)[group]
    return np.where(fits, group, len(starts))


def merged(values: Floats, starts: Ints, wider: Ints) -> Floats:
    """Add up the groups on the last axis into those that begin at `wider`."""
    return np.add.reduceat(values, np.searchsorted(starts, wider), axis=-1)


def mean_age(starts: Floats, ends: Floats, cases: Floats) -> float:
    """The mean age of grouped cases. A closed group counts at its middle.

    In an open last group ("15+", or one as wide as "15-99") cases go on thinning out at the rate at
    which they do across the group before it. The mean lies at most 15 years above its start.

    For m such cases after a group of n cases and width w, that rate is ln(1 + n / m) / w.
    """
    middles = (starts + ends) / 2
    if ends[-1] - starts[-1] > _WIDEST_LAST_GROUP:
        rate = np.log1p(cases[-2] / max(cases[-1], 1e-9)) / (ends[-2] - starts[-2])
        middles[-1] = starts[-1] + 1 / max(rate, 1 / _LONGEST_TAIL)
    return float(middles @ cases / cases.sum())
