"""The association of every ordered pair at every lag, and the lag at which it is largest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from epirhythm.core.arrays import Floats
from epirhythm.methods.spatial.estimators import Estimator, Polynomial, Targets

Singles = NDArray[np.float32]
Lags = NDArray[np.int16]

_TIE = 1e-12
"""A longer lag must beat a shorter one by this much in h squared, which rounding cannot."""
_CELLS_AT_ONCE = 100_000


class Runner(Protocol):
    """Applies a function to blocks of work, in order: `parallel_results`."""

    def __call__(
        self, function: Callable[[Any], Any], items: Sequence[Any], *, label: str
    ) -> Iterable[Any]: ...


def in_turn(function: Callable[[Any], Any], items: Sequence[Any], *, label: str) -> Iterable[Any]:
    """The `Runner` that works in the calling thread."""
    return map(function, items)


@dataclass(frozen=True)
class BestLags:
    """Source by target: the best lag, and h and Pearson's r there. Without a value, h is NaN."""

    lag: Lags
    h: Singles
    r: Singles


def blocks(count: int, most: int) -> list[slice]:
    """Nearly equal runs of at most `most` that cover range(count)."""
    number = -(-count // max(most, 1))
    return [slice(count * i // number, count * (i + 1) // number) for i in range(number)]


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
    if isinstance(estimator, Polynomial) and whole.seen.all():
        yield from _without_gaps(sources, whole, list(lags), estimator)
    else:
        yield from (_at_lag(sources, whole, lag, estimator) for lag in lags)


def _at_lag(
    sources: Floats, whole: Targets, lag: int, estimator: Estimator
) -> tuple[Floats, Floats]:
    early, late = overlap(sources.shape[1], lag)
    shifted = Targets(whole.values[:, late], whole.seen[:, late])
    features = estimator.features(sources[:, early])
    if isinstance(estimator, Polynomial):
        return estimator.share_and_r(features, shifted)
    line = Polynomial(1)
    _, r = line.share_and_r(line.features(sources[:, early]), shifted)
    return estimator.share(features, shifted), r


def _without_gaps(
    sources: Floats, whole: Targets, lags: list[int], estimator: Polynomial
) -> Iterator[tuple[Floats, Floats]]:
    """One set of polynomials serves all lags, unless one cuts off most of a source's variation."""
    features = estimator.features(sources)
    for some in blocks(len(lags), _CELLS_AT_ONCE // (len(sources) * len(whole.values))):
        found = estimator.share_and_r_within(features, whole, partial(_lagged_total, lags[some]))
        for lag, share, r, doubtful in zip(lags[some], *found, strict=True):
            if doubtful.any():
                rows = doubtful[:, 0]
                share[rows], r[rows] = _at_lag(sources[rows], whole, lag, estimator)
            yield share, r


def _lagged_total(lags: list[int], features: Floats, targets: Floats) -> Floats:
    """A `Total` with an axis for the lags."""
    rows = features.reshape(-1, features.shape[-1])
    by_time = np.ascontiguousarray(targets.T)  # BLAS is faster on this layout.
    sums = np.empty((len(lags), len(rows), len(targets)))
    for lag, out in zip(lags, sums, strict=True):
        early, late = overlap(rows.shape[1], lag)
        np.matmul(rows[:, early], by_time[late], out=out)
    return sums.reshape(len(lags), *features.shape[:2], -1).swapaxes(0, 1)


def best_lags(
    series: Floats, max_lag: int, estimator: Estimator, run: Runner = in_turn
) -> BestLags:
    """Search lags from -`max_lag` to `max_lag` for all pairs of rows, in blocks of sources."""
    count, periods = series.shape
    shape = (count, count)
    best = BestLags(
        np.empty(shape, np.int16), np.empty(shape, np.float32), np.empty(shape, np.float32)
    )
    parts = blocks(count, min(128, 2_000_000 // (estimator.size * max(count, periods))))
    found = run(partial(_search, series, max_lag, estimator), parts, label="Lags")
    for rows, part in zip(parts, found, strict=True):
        best.lag[rows], best.h[rows], best.r[rows] = part.lag, part.h, part.r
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
