"""Regions whose series is a copy of another's: the same values, or a multiple of them.

Such copies arise when a column is pasted twice, or a total is shared out by population. They are no
independent evidence. Series are rows, with NaN in the gaps.
"""

import numpy as np

from epirhythm.core.arrays import Floats, Ints

_FEWEST_EXACT, _FEWEST_ROUNDED = 10, 20
"""The periods above the lowest value that must agree. Sparse series agree by chance."""
_BLOCK = 256


def find_originals(series: Floats) -> Ints:
    """For each row, the row that it copies, or else itself.

    The original is the largest of its kind, and the first of equals. Each row is checked against
    the larger one whose changes from period to period are most like its own.
    """
    means = np.nansum(series, axis=1) / np.maximum(np.isfinite(series).sum(axis=1), 1)
    order = np.argsort(-means, kind="stable")
    changes = np.nan_to_num(np.diff(series[order]))
    changes /= np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-300)
    originals = np.arange(len(series))
    for first in range(1, len(series), _BLOCK):
        alike = changes[first : first + _BLOCK] @ changes[: first + _BLOCK].T
        likest = order[np.tril(alike, first - 1).argmax(axis=1)]
        for row, larger in zip(order[first:], likest, strict=False):
            if _proportional(series[[row, larger]]):
                originals[row] = originals[larger]
    return originals


def _proportional(pair: Floats) -> bool:
    """Whether two series are multiples of each other but for rounding, wherever both are known.

    Each is measured in its own smallest step, which for counts is one case.
    """
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    gaps = np.diff(np.sort(pair))
    steps = np.where(gaps > 1e-9 * pair.max(axis=1, initial=0)[:, None], gaps, np.inf)
    if np.isinf(steps := steps.min(axis=1, keepdims=True, initial=np.inf)).any():
        return False
    coarse, fine = sorted(pair / steps, key=np.sum)
    ratio = coarse.sum() / fine.sum()
    miss, above = np.abs(coarse - ratio * fine).max(), coarse - coarse.min()
    if miss < 1e-3:
        return bool((above > 0.5).sum() >= _FEWEST_EXACT)
    return bool(miss < 0.75 + ratio / 2 and (above > 1.5).sum() >= _FEWEST_ROUNDED)
