"""A collapse in one series, judged against that series' own trend, season and cycle.

The series is one region's, or the mean of all (see `collapses.py`). The dip may still be under way.
"""

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.spectral.gaps import strongest_sinusoid

# In years. One low year may be the turn of a two-year cycle, however low.
_SHORTEST, _LONGEST = 1.25, 3.5
_FEWEST_OTHER_YEARS = 7
_LEAST_DEPTH = np.log(3)
_BELOW_LOWEST = np.log(2)
_DEVIATIONS, _IF_SHARED = 7, 4.5
"""The span is the worst of many, and lows have long tails: 4.5 lets in a tenth of volatile series.
That will do only for the mean of regions, where the caller can check that most of them fell."""
_ENOUGH_SPANS = 7
_YEARS_AROUND = 5
_EDGE = 0.4  # of the depth
_CYCLE_YEARS = 1.4, 8
_LEAST_CYCLE = 0.35  # of the variance


def find_dip(logs: Floats, per_year: float, *, shared: bool = False) -> slice | None:
    """The rows of the collapse in a series of log levels (NaN where not observed), if it has one.

    Those 15 to 42 months lie threefold below the trend, season and any strong cycle of at least
    seven other years, and far outside the spread of other spans as long. Their lowest year is also
    under half of the lowest other year, so the trough of a cycle is no collapse, and nor is an
    epidemic that failed to come.
    """
    year = int(min(12, round(per_year)))
    months = ((np.arange(logs.size) + 0.5) * year / per_year).astype(int)
    known = np.isfinite(logs)
    sizes = np.bincount(months, known)
    seen = sizes > 0
    if seen.sum() < (_FEWEST_OTHER_YEARS + 1) * year:
        return None
    levels = np.bincount(months, np.where(known, logs, 0)) / np.where(seen, sizes, np.nan)
    left = _residuals(levels, seen, year)
    if not np.fmin.reduce(_running_mean(left, year)) < -_LEAST_DEPTH / 2:
        return None
    found = _deep_span(levels, left, year, _IF_SHARED, cyclic=False) if shared else None
    if found := found or _deep_span(levels, left, year, _DEVIATIONS, cyclic=True):
        return slice(*map(int, np.searchsorted(months, found)))
    return None


def _deep_span(
    levels: Floats, left: Floats, year: int, deviations: float, *, cyclic: bool
) -> tuple[int, int] | None:
    """The months of the collapse, if any. `left` is what trend and season leave of the `levels`."""
    seen = np.isfinite(levels)
    cycle = cyclic * _cycle(left, seen, year)
    start, stop = _deepest(left - cycle, year)
    for _ in range(2):
        others = seen.copy()
        others[start:stop] = False
        if others.sum() < _FEWEST_OTHER_YEARS * year:
            return None
        cycle = cyclic * _cycle(_residuals(levels, others, year), others, year)
        left = _residuals(levels - cycle, others, year)
        start, stop = best_run(
            np.nan_to_num(_EDGE * np.nanmean(left[start:stop]) - left, nan=-1e-6)
        )
        if not (start >= year and _SHORTEST <= (stop - start) / year <= _LONGEST):
            return None
    if not _stands_out(left, start, stop, year, deviations):
        return None
    levels = levels - cycle
    passing = _has_fallen(levels, start, stop, year) and not _stays_low(levels, start, stop, year)
    return (start, stop) if passing else None


def _residuals(levels: Floats, fitted: Bools, year: int) -> Floats:
    """The levels less a trend and season. The trend goes on flat beyond the months `fitted`."""
    steps = np.arange(levels.size)
    time = np.clip(steps, *steps[fitted][[0, -1]]) / levels.size
    design = np.column_stack([time, time**2, np.eye(year)[steps % year]])
    part = design[fitted]
    normal = part.T @ part + 1e-9 * np.eye(year + 2)
    return np.asarray(levels - design @ np.linalg.solve(normal, part.T @ levels[fitted]))


def _cycle(left: Floats, fitted: Bools, year: int) -> Floats:
    """The strongest sinusoid in the months `fitted`, carried through the rest; zeros if weak."""
    cycle = strongest_sinusoid(left, fitted, year, *_CYCLE_YEARS)
    return np.asarray(cycle * (cycle[fitted].var() > _LEAST_CYCLE * left[fitted].var()))


def _running_mean(values: Floats, size: int) -> Floats:
    """The mean of each `size` successive values; NaN unless three quarters are known."""
    sums, known = (np.r_[0, np.cumsum(v)] for v in (np.nan_to_num(values), np.isfinite(values)))
    count = known[size:] - known[:-size]
    return np.asarray((sums[size:] - sums[:-size]) / np.where(count >= 0.75 * size, count, np.nan))


def _deepest(left: Floats, year: int) -> tuple[int, int]:
    """The span that a constant drop fits best."""
    sums = np.r_[0, np.cumsum(np.nan_to_num(left))]
    sizes = np.arange(int(np.ceil(_SHORTEST * year)), int(_LONGEST * year) + 1)[:, None]
    starts = np.arange(left.size)
    drops = (sums[np.minimum(starts + sizes, left.size)] - sums[starts]) / np.sqrt(sizes)
    size, start = np.unravel_index(drops.argmin(), drops.shape)
    return int(start), int(min(start + sizes[size, 0], left.size))


def best_run(scores: Floats) -> tuple[int, int]:
    """The start and stop of the run with the highest sum."""
    running = np.r_[0, np.cumsum(scores)]
    stop = int((running - np.minimum.accumulate(running)).argmax())
    return int(running[: stop + 1].argmin()), stop


def _has_fallen(levels: Floats, start: int, stop: int, year: int) -> bool:
    """Whether both the logs and the cases show a halving from the years before.

    A trend that overshoots is no collapse. Nor is a season that grew sharper or moved, which lowers
    the logs and leaves the cases as many.
    """
    before = levels[:start][np.isfinite(levels[:start])][-_YEARS_AROUND * year :]
    if not before.size:
        return False
    inside = levels[start:stop]
    of_cases = np.log(np.exp(before).mean() / np.nanmean(np.exp(inside)))
    return bool(min(before.mean() - np.nanmean(inside), of_cases) > _BELOW_LOWEST)


def _stays_low(levels: Floats, start: int, stop: int, year: int) -> bool:
    """Whether a year or more follows that is not even twice as high: a lasting change of level."""
    after = levels[stop:][np.isfinite(levels[stop:])][: _YEARS_AROUND * year]
    return after.size >= year and after.mean() - np.nanmean(levels[start:stop]) < _BELOW_LOWEST


def _stands_out(left: Floats, start: int, stop: int, year: int, deviations: float) -> bool:
    """Whether the span is far lower than other spans as long, and its lowest year than others."""
    inside, outside = left[start:stop], left.copy()
    outside[start:stop] = np.nan
    spans = _running_mean(outside, inside.size)
    if np.isnan(spans).all():
        return False
    # Few other spans say little about their spread.
    scarce = max(1, _ENOUGH_SPANS * inside.size / np.isfinite(outside).sum())
    needed = max(_LEAST_DEPTH, deviations * np.sqrt(scarce * np.nanmean(spans**2)))
    lowest, other = (np.fmin.reduce(_running_mean(v, year)) for v in (inside, outside))
    return bool(np.nanmean(inside) < -needed and lowest < other - _BELOW_LOWEST)
