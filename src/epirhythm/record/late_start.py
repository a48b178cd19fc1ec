"""Years of zeros before a disease appeared, or came under surveillance."""

import numpy as np

from epirhythm.core.arrays import Floats

_LONGER = 3  # than any later time without a case
_CHANCE = 1e-6


def find_late_start(counts: Floats, per_year: float) -> int:
    """The row of the first case, if the zeros before it say nothing of what is usual now; else 0.

    They last over a year, and the time since does too. Within its first year the disease is news.
    """
    rows = np.flatnonzero((counts > 0).any(axis=1))
    if not rows.size:
        return 0
    zeros, since = np.count_nonzero((counts[: rows[0]] == 0).any(axis=1)), len(counts) - rows[0]
    longest = np.diff(rows, append=len(counts)).max()
    chance = ((since - rows.size + 1) / (since + 2)) ** zeros
    late = min(zeros, since) > per_year and zeros > _LONGER * longest and chance < _CHANCE
    return int(rows[0]) * bool(late)
