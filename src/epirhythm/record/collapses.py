"""Collapses: times in which cases fell far below their usual level, in most regions or in one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.spectral.gaps import stretches
from epirhythm.record.dips import best_run, find_dip

_REACH = 5  # years on each side that say what is usual
_FEWEST_YEARS, _ENOUGH_YEARS = 3, 10
_SHORTEST, _LONGEST = 1 / 3, 3.5  # years
_LOW = 0.5
_LEAST_LOST = 0.15  # of a usual year
_LEAST_GAP, _PLAIN_GAP = np.log(1 / 0.6), np.log(4)  # below the lowest other year


@dataclass(frozen=True)
class Collapse:
    """Rows `first` to `last` held the share `left` of what is usual at that time of year.

    Of the `judged` regions, which usually have cases then, `fallen` had under half of theirs. One
    that has not `ended` may yet prove a lasting change of level.
    """

    first: int
    last: int
    left: float
    fallen: int
    judged: int
    ended: bool


@dataclass(frozen=True)
class _Monthly:
    """The pooled level of each month, and what is usual for it. `year` months make a year."""

    seen: Floats
    usual: Floats
    year: int

    def share(self, start: int, size: int, like: int | None = None) -> float:
        """Some months' level over the usual one, or over that of the months from `like` on."""
        like = start if like is None else like
        seen, usual = self.seen[start : start + size], self.usual[like : like + size]
        if start < 0 or len(seen) < size or np.isnan(seen + usual).mean() > 0.5:
            return np.nan
        return float(np.divide(*_sums(seen, usual)))

    def usual_year(self, start: int, stop: int) -> float:
        """The usual sum of a year around these months."""
        around = self.usual[max(start - self.year, 0) : stop + self.year]
        return float(self.year * np.nanmean(around))


def find_collapses(
    levels: Floats, middles: Floats, per_year: float, logs: Floats | None = None
) -> list[Collapse]:
    """Find the times in which most regions fell under half their usual level for a while.

    The regions are pooled, month by month, and set against the median of the same month in the
    five years on either side. A run of low months counts if it lies further below the lowest other
    year than that lies below the middle one, so troughs and alternate low years do not. Where years
    differ much, as under a long cycle, that misses even deep collapses, so the regions' mean log is
    also searched with `find_dip`. Cases must come back afterwards, unless such a dip, of 15 months
    or more, lasts to the end of the record. benchmarks/collapse_detection.py measures the errors.

    Args:
        levels: Periods by regions, NaN where not observed.
        middles: The periods' times, in decimal years.
        logs: The logs of the levels plus one case; by default they are taken for counts.
    """
    if len(levels) <= _FEWEST_YEARS * per_year or not (levels > 0).any():
        return []
    year = int(min(12, per_year))
    months = np.floor(middles * year).astype(np.int64)
    months -= months[0]
    regions = pd.DataFrame(levels).groupby(months).mean().reindex(range(months[-1] + 1)).to_numpy()
    pooled = _pooled(regions)
    usual = _usual(pooled[:, None], year, np.arange(len(pooled)))[:, 0]
    # A hundredth of the mean level, or one case a month, is as good as nothing.
    floor = max(0.01, levels[levels > 0].min() * len(pooled) / np.nansum(levels))
    monthly = _Monthly(pooled + floor, usual + floor, year)

    def measured(rows: slice) -> Collapse:
        inside = np.arange(months[rows][0], months[rows][-1] + 1)
        seen, expected = _sums(regions[inside], _usual(regions, year, inside))
        fallen, judged = int((seen < _LOW * expected).sum()), int((expected > 0).sum())
        cases, whole = _sums(pooled[inside], usual[inside])
        left, ended = float(cases / (whole or 1)), _came_back(monthly, inside)
        return Collapse(rows.start, rows.stop - 1, left, fallen, judged, ended)

    collapsed = np.zeros(len(levels), bool)
    for start, stop in _low_runs(np.log(monthly.usual / monthly.seen)) if year >= 4 else ():
        if _is_lost(monthly, start, stop) and _stands_out(monthly, start, stop):
            rows = slice(*map(int, np.searchsorted(months, (start, stop))))
            found = measured(rows)
            collapsed[rows] = found.fallen > found.judged / 2 and found.ended
    if dip := _dip_of_the_mean(np.log1p(levels) if logs is None else logs, collapsed, per_year):
        found, to_the_end = measured(dip), len(levels) - dip.stop < per_year / 2
        collapsed[dip] |= found.fallen > found.judged / 2 and (found.ended or to_the_end)
    return [measured(rows) for rows in stretches(collapsed)]


def _dip_of_the_mean(logs: Floats, collapsed: Bools, per_year: float) -> slice | None:
    """The dip in the mean log of the regions that vary, outside the rows already `collapsed`."""
    varied = logs[:, np.fmax.reduce(logs) > np.fmin.reduce(logs)]
    reporting = np.isfinite(varied).sum(axis=1)
    sums = np.nansum(varied - np.nanmean(varied, axis=0), axis=1)
    mean = sums / np.where((reporting > 0) & ~collapsed, reporting, np.nan)
    return find_dip(mean, per_year, shared=varied.shape[1] > 1)


def _pooled(regions: Floats) -> Floats:
    """The level of all regions, with a mean near 1. Each weighs by the root of its size."""
    roots = np.sqrt(np.nan_to_num(pd.DataFrame(regions).mean().to_numpy()))
    weights = ~np.isnan(regions) @ roots
    sums = np.nan_to_num(regions) @ (1 / np.where(roots > 0, roots, np.inf))
    return np.asarray(sums / np.where(weights > 0, weights, np.nan))


def _usual(values: Floats, year: int, months: Ints) -> Floats:
    """For each of these months, each column's median in the same month of the years around."""
    shifts = year * np.r_[-_REACH:0, 1 : _REACH + 1]
    padded = np.pad(values, ((shifts[-1], shifts[-1]), (0, 0)), constant_values=np.nan)
    around = padded[shifts[-1] + shifts[:, None] + months]
    medians = pd.DataFrame(around.reshape(shifts.size, -1)).median().to_numpy()
    return medians.reshape(around.shape[1:])


def _sums(seen: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """Sum the seen and the usual levels over the months in which both are known."""
    known = ~np.isnan(seen + usual)
    return np.where(known, seen, 0).sum(axis=0), np.where(known, usual, 0).sum(axis=0)


def _low_runs(deficits: Floats) -> Iterator[tuple[int, int]]:
    """The runs of months whose log deficits most exceed a halving, the deepest first."""
    scores = np.nan_to_num(np.clip(deficits + np.log(_LOW), -2, 1), nan=-0.1)
    while (scores > 1e-6).any():
        start, stop = best_run(scores)
        yield start, stop
        scores[start:stop] = -float(scores.size)


def _is_lost(monthly: _Monthly, start: int, stop: int) -> bool:
    """Whether many cases went missing for months, and did not just come early or late."""
    year = monthly.year
    if not _SHORTEST <= (stop - start) / year <= _LONGEST:
        return False
    around = slice(max(start - year // 4, 0), stop + year // 4)
    lost = np.nansum(monthly.usual[around] - monthly.seen[around])
    return bool(lost > _LEAST_LOST * monthly.usual_year(start, stop))


def _came_back(monthly: _Monthly, months: Ints) -> bool:
    """Whether the level was over half the usual one in the two years after these months."""
    start, stop = months[0], months[-1] + 1
    after = slice(stop, stop + 2 * monthly.year)
    back, expected = map(float, _sums(monthly.seen[after], monthly.usual[after]))
    return back > max(_LOW * expected, monthly.usual_year(start, stop) / 4)


def _stands_out(monthly: _Monthly, start: int, stop: int) -> bool:
    """Whether these months were lower than the other years' differences can explain."""
    year, size = monthly.year, min(stop - start, monthly.year)
    left = monthly.share(start, stop - start)

    def apart(at: int) -> bool:
        return at <= start - size or at >= stop

    # The same months of each other year, or twelve from the same month on. They may slide by two
    # months, since this run too was picked where it is lowest.
    years = list(filter(apart, range(start % year, len(monthly.seen), year)))
    slides = range(-(year // 6), year // 6 + 1)
    shares = np.array(
        [[monthly.share(at + k, size) if apart(at + k) else np.nan for k in slides] for at in years]
    ).reshape(len(years), len(slides))
    others = np.log(np.fmin.reduce(shares, axis=1))
    others = others[~np.isnan(others)]
    # On a trend the usual level lags behind, so the nearest years are also compared directly.
    near = [
        monthly.share(at, size, start) for at in years if start - 2 * year <= at < stop + 2 * year
    ]
    if others.size < _FEWEST_YEARS or not left < _LOW * np.fmin.reduce([1, *near]):
        return False
    needed = np.clip(np.median(others) - others.min(), _LEAST_GAP, _PLAIN_GAP)
    needed *= max(1, _ENOUGH_YEARS / others.size)
    if start < year / 2:  # With no time before it, a low start may as well be growth.
        needed = max(needed, _PLAIN_GAP)
    return bool(others.min() - np.log(left) > needed)
