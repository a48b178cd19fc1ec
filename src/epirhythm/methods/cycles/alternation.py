"""High and low seasons in turn.

A sharp yearly epidemic fills few weeks of the year, so its size hardly shows in the spectrum of the
logs. Here each season is one number, the log of its cases.
"""

from functools import lru_cache

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.seasons import Seasons
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.cycles import rotations
from epirhythm.methods.significance import simulated_p_value
from epirhythm.methods.spectral.series import Series

FEWEST_SEASONS = 6

_DRAWS = 9999
_LEAST_OBSERVED = 0.8
_SEASONS_FOR_A_CURVE = 12
_FEWEST_CONTRASTS = 9
# How far the turns are expected to keep step from one season to the next. Below 1, so that they
# may slip; high enough that a cycle of three years counts against them.
_MEMORY = 0.7


def season_sizes(series: Series, middles: Floats, seasons: Seasons) -> Floats:
    """The log of the cases in each of the `seasons`. `middles` are the series' times.

    Each season is counted from its typical start. A cut at that year's own low would move cases
    from one season to the next, and so make them alternate. A size is NaN unless the time that was
    observed usually holds four fifths of the cases; the rest is allowed for.
    """
    root, count = np.isnan(series.offset), len(seasons.each)
    levels = series.values**2 if root else np.maximum(np.exp(series.values) - series.offset, 0)
    number, place = np.divmod(middles - seasons.each[0].start, 1)
    used = series.observed & (number >= 0) & (number < count)
    number, weeks = number[used].astype(int), seasons.shares.size
    usual = np.interp(place * weeks - 0.5, np.arange(weeks), seasons.shares)
    seen = np.bincount(number, usual[used], count) / (usual.mean() * series.per_year)
    cases = np.bincount(number, levels[used], count)
    one_case = levels[levels > 0].min() if root else series.offset
    return np.log(cases / np.where(seen >= _LEAST_OBSERVED, seen, np.nan) + one_case)


def usable_seasons(known: Bools) -> int:
    """Count the seasons that have a neighbour to be compared with."""
    return int((known & (np.r_[False, known[:-1]] | np.r_[known[1:], False])).sum())


def off_trend(sizes: Floats) -> Floats:
    """Log sizes less their trend; NaN stays NaN."""
    known, left = np.isfinite(sizes), sizes.copy()
    basis = _contrasts(_positions(known))[0]
    left[known] = basis @ (basis.T @ sizes[known])
    return left


def typical_ratio(left: Floats) -> float:
    """The median ratio of the larger to the smaller of two successive seasons."""
    return float(np.exp(np.nanmedian(np.abs(np.diff(left, axis=0)))))


def alternation_p_value(left: Floats, seed: int) -> float:
    """The chance of turns as regular if the seasons' sizes vary independently about the trend."""
    known = np.isfinite(left)
    positions = _positions(known)
    _, basis, weights = _contrasts(positions)
    squares = (basis.T @ left[known]) ** 2
    if squares.sum() < 1e-12:
        return 1.0
    return simulated_p_value(squares @ weights / squares.sum(), _by_chance(positions, seed))


def shared_alternation_p_value(left: Floats, seed: int) -> float:
    """The same for the mean over regions (columns), which need not be high in the same years.

    Seasons that no region has are NaN throughout.
    """
    known = np.asarray(np.isfinite(left).any(axis=1))
    _, basis, weights = _contrasts(_positions(known))
    contrasts = basis.T @ np.nan_to_num(left[known])
    contrasts /= np.maximum(np.linalg.norm(contrasts, axis=0), 1e-6)
    leading, rest = rotations.variances(contrasts)
    by_chance = weights @ rotations.directions(*contrasts.shape, seed) ** 2 @ leading
    return simulated_p_value(
        (weights @ contrasts**2).sum() - 1e-6, by_chance + rest * weights.sum()
    )


def _positions(known: Bools) -> tuple[int, ...]:
    rows = np.flatnonzero(known)
    return tuple((rows - rows[0]).tolist())


@lru_cache(maxsize=256)
def _contrasts(positions: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
    """A basis of what a trend leaves of those seasons, the contrasts in it that are tested, and
    how much each of those alternates.

    If there are enough, the slower half is dropped: drift gathers there, and would hide the turns.
    """
    years, terms = np.array(positions), 3 if len(positions) >= _SEASONS_FOR_A_CURVE else 2
    free = np.linalg.qr(np.vander(years / years[-1], terms), mode="complete")[0][:, terms:]
    weights, vectors = np.linalg.eigh(free.T @ (-_MEMORY) ** abs(years[:, None] - years) @ free)
    kept = max(weights.size // 2, _FEWEST_CONTRASTS)
    return free, free @ vectors[:, -kept:], weights[-kept:]


@lru_cache(maxsize=256)
def _by_chance(positions: tuple[int, ...], seed: int) -> Floats:
    weights = _contrasts(positions)[2]
    return np.asarray(_squares(weights.size, seed) @ weights)


@lru_cache(maxsize=32)
def _squares(size: int, seed: int) -> Floats:
    squares = seeded(seed, "alternation").standard_normal((_DRAWS, size)) ** 2
    return np.asarray(squares / squares.sum(axis=1, keepdims=True))
