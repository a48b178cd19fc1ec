"""The average age at infection, from cases by age group."""

import numpy as np

from epirhythm.core.arrays import Floats

_LONGEST_TAIL = 15
_WIDEST_LAST_GROUP = 30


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
