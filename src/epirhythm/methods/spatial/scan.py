"""The association of every ordered pair at every lag, and the lag at which it is largest."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.estimators import Estimator, Targets

Singles = NDArray[np.float32]
Lags = NDArray[np.int16]
Runner = Callable[..., Iterable[Any]]
"""`parallel_results`, with all settled but the function, its blocks of work and a `label`."""

_TIE = 1e-12
"""A longer lag must beat a shorter one by this much in h squared, which rounding cannot."""


class BestLags(NamedTuple):
    """Source by target: the best lag, and h and Pearson's r there. Without a value, h is NaN."""

    lag: Lags
    h: Singles
    r: Singles


def blocks(count: int, most: int) -> list[slice]:
    """Nearly equal runs of at most `most` that cover range(count)."""
    number = -(-count // max(most, 1))
    return [slice(count * i // number, count * (i + 1) // number) for i in range(number)]


def in_blocks(
    search: Callable[[slice], Iterable[Any]], parts: list[slice], run: Runner, label: str
) -> list[Any]:
    """Square matrices, of which `search` gives some rows. No block outlives its copy."""
    count, matrices = parts[-1].stop, list[Any]()
    for rows, found in zip(parts, run(search, parts, label=label), strict=True):
        matrices = matrices or [np.empty((count, count), block.dtype) for block in found]
        for matrix, block in zip(matrices, found, strict=True):
            matrix[rows] = block
    return matrices


def lags_outward(max_lag: int) -> list[int]:
    """0, 1, -1, 2, -2 and so on, so that a tie goes to the shorter lag."""
    return sorted(range(-max_lag, max_lag + 1), key=lambda lag: (abs(lag), -lag))


def overlap(periods: int, lag: int) -> tuple[slice, slice]:
    """The periods of the source, and those of the target `lag` later."""
    return slice(max(-lag, 0), periods - max(lag, 0)), slice(max(lag, 0), periods - max(-lag, 0))


def at_each_lag(
    sources: Floats, targets: Floats, lags: Iterable[int], estimator: Estimator
) -> Iterator[tuple[Floats, Floats]]:
    """h squared and r, source by target, for one lag after another."""
    whole = Targets.of(targets)
    for lag in lags:
        early, late = overlap(sources.shape[1], lag)
        shifted = Targets(whole.values[:, late], whole.seen[:, late])
        yield estimator.share_and_r(sources[:, early], shifted)


def best_lags(series: Floats, max_lag: int, estimator: Estimator, run: Runner) -> BestLags:
    """Search lags from -`max_lag` to `max_lag` for all pairs of rows, in blocks of sources."""
    parts = blocks(len(series), min(128, 2_000_000 // (estimator.size * max(series.shape))))
    best = BestLags(*in_blocks(partial(_search, series, max_lag, estimator), parts, run, "Lags"))
    np.fill_diagonal(best.h, np.nan)
    return best


def _search(series: Floats, max_lag: int, estimator: Estimator, rows: slice) -> BestLags:
    sources = series[rows]
    shape = (len(sources), len(series))
    top, linear, where = np.full(shape, -1.0), np.full(shape, np.nan), np.zeros(shape, np.int16)
    lags = lags_outward(max_lag)
    for lag, (share, r) in zip(lags, at_each_lag(sources, series, lags, estimator), strict=True):
        better = share > top + _TIE
        np.copyto(top, share, where=better)
        np.copyto(linear, r, where=better)
        np.copyto(where, lag, where=better)
    h = np.sqrt(np.where(top < 0, np.nan, top))
    return BestLags(where, h.astype(np.float32), linear.astype(np.float32))
