"""Cutting curves into seasons, and judging which of those had an epidemic.

Arrays have a row for each series and a column for each season. Places are weeks of the `Curves`.
"""

from dataclasses import dataclass

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.estimates import known_quantiles
from epirhythm.record.curves import Curves, at, running_mean
from epirhythm.record.typical_year import TypicalYears

_MOST_MOVED = 17  # weeks
_VALLEY_WEEKS, _TOP_WEEKS = 6, 3  # on either side
_TURN_WEEKS = 2
"""How long after a peak it can be seen as one."""
_RECENT, _NEARLY_OVER, _FALLING_WEEKS = 9, 4, 4  # weeks
_NEIGHBOURS = 3
_SEEN = 0.6
"""The share of the weeks round a peak that must have counts."""
_NEGLIGIBLE, _SMALL, _LARGE = 0.05, 0.35, 0.5
"""Shares of the usual rise. Under the first is no epidemic, and under the second it must be clear.
One over the third counts even if the usual time of the peak was not observed."""
_FALLEN = 1 / 3
"""A wave is whole if it was lower by this share of its height, both before and after its top."""
_SECOND_RISE, _RIPPLE = 0.1, 0.25
_CLEAR = 2.5  # standard errors
_LARGE_RATIO = 4.0
_CLUSTERED = 0.005


@dataclass(frozen=True)
class Verdicts:
    """What `core.seasons.Season` says, for all series and seasons at once.

    `starts` and `edges` have one more column: the usual and the actual first week of each season.
    `judged` is False where too little was observed to say whether there was an `epidemic`.
    """

    starts: Ints
    edges: Ints
    valleys: Ints
    judged: Bools
    epidemic: Bools
    peak_seen: Bools
    running: Bools
    rising: Bools
    two_peaks: Bools
    clustered: Bools


@dataclass(frozen=True)
class _Waves:
    """The highest wave between two edges, as square roots of levels.

    Attributes:
        top: The week of its peak.
        height, error: The curve and its standard error there.
        before, after: The lowest points on either side. Where the counts end, that may be `height`.
        base: The higher of those, leaving aside one at which the counts end.
        lowest, highest: Of the whole span.
        single: Whether the span has no other wave that reaches a quarter as high over its lowest.
    """

    top: Ints
    height: Floats
    error: Floats
    before: Floats
    after: Floats
    base: Floats
    lowest: Floats
    highest: Floats
    single: Bools

    @property
    def rise(self) -> Floats:
        rise = self.height**2 - self.base**2
        return np.where(rise > 1e-9 * self.height**2, rise, 0)  # Less is rounding.

    def clearly_over(self, level: Floats) -> Bools:
        return np.asarray(self.height - level > _CLEAR * np.sqrt(2) * self.error)


def judge(curves: Curves, years: TypicalYears, *, fixed: bool) -> Verdicts:
    """Unless their starts are `fixed`, seasons are cut at each year's own low point."""
    starts = years.start[:, None] + np.arange(0, curves.roots.shape[1], WEEKS)
    edges = starts if fixed else _low_points(curves, starts, np.ptp(np.log(years.shares), axis=1))
    waves = _waves(curves, edges[:, :-1], edges[:, 1:])
    covered = _seen_near(curves, starts[:, :-1] + years.peak[:, None], 6) >= _SEEN
    earliest, latest = _usual_peaks(curves, years, starts[:, :-1], waves, covered)
    overdue = latest + _TURN_WEEKS <= curves.last
    observed = covered & (earliest >= curves.first) & overdue
    quiet = observed & _quiet(curves, waves)
    usual = known_quantiles(np.where(observed & ~quiet, waves.rise, np.nan), (0.5,))
    running = _running(curves, starts, edges)

    # A peak counts if the curve turned at a time when seasons peak, or if the whole wave was seen.
    low = waves.height**2 - _FALLEN * (waves.height**2 - waves.lowest**2)
    turned = (waves.height > waves.before) & (waves.height > waves.after)
    turned &= ~running | waves.clearly_over(waves.after) | (waves.after**2 < low)
    sides = np.fmax(waves.before, waves.after)
    # The smoothed curve lags at its end, so after a month's fall the last count can speak for it.
    last = _last_count(curves)
    fallen = running & (waves.top + _FALLING_WEEKS <= last) & (at(curves.raw, last) ** 2 < low)
    whole = (waves.before**2 < low) & (fallen | (waves.after**2 < low)) & waves.clearly_over(sides)
    whole &= ~(waves.rise <= _LARGE * usual) | (covered & ~running)
    top_seen = _seen_near(curves, waves.top, _TOP_WEEKS) >= _SEEN
    peak_seen = ~quiet & turned & (observed | whole) & top_seen

    under_way = (waves.rise > _SMALL * usual) & waves.clearly_over(waves.base)
    epidemic = ~quiet & (peak_seen | under_way | (observed & ~running))
    # A peak that was due in a gap is not still to come, unless cases are still up.
    in_gap = ~covered | (~top_seen & (waves.top + _TOP_WEEKS < curves.last))
    missed = overdue & in_gap & ~(under_way & (waves.after**2 >= low))
    rising = running & ~(peak_seen | quiet | missed)
    valleys, two_peaks = _valleys(curves, years, starts, edges, peak_seen)
    clustered = _clustered(waves, starts[:, :-1], peak_seen, observed)
    return Verdicts(
        starts,
        edges,
        valleys,
        quiet | epidemic,
        epidemic,
        peak_seen,
        running,
        rising,
        two_peaks,
        clustered,
    )


def _last_count(curves: Curves) -> Ints:
    """The week of each series' last count, as a column."""
    return np.asarray(curves.roots.shape[1] - 1 - curves.seen[:, ::-1].argmax(axis=1)[:, None])


def _running(curves: Curves, starts: Ints, edges: Ints) -> Bools:
    """The season of a series' last count, if that is recent and a month or more before its end."""
    last = _last_count(curves)
    holds_last = (edges[:, :-1] <= last) & (last < edges[:, 1:])
    return np.asarray(
        holds_last & (last < starts[:, 1:] - _NEARLY_OVER) & (last > curves.last - _RECENT)
    )


def _valleys(
    curves: Curves, years: TypicalYears, starts: Ints, edges: Ints, peak_seen: Bools
) -> tuple[Ints, Bools]:
    """Each season's lowest week near the typical valley; and by series, whether it has two peaks.

    Unless most seasons have both peaks of the typical year, those are one peak that moves.
    """
    moves = np.arange(-_VALLEY_WEEKS, _VALLEY_WEEKS + 1)
    usual = starts[:, :-1] + years.valley[:, None]
    levels = np.nan_to_num(at(curves.roots, usual[..., None] + moves), nan=1e150) + 1e-9 * moves**2
    valleys = (usual + moves[levels.argmin(axis=2)]).clip(edges[:, :-1], edges[:, 1:])
    if not years.valley.any():
        return valleys, years.valley > 0
    early = _waves(curves, edges[:, :-1], valleys).rise
    late = _waves(curves, valleys, edges[:, 1:]).rise
    both = peak_seen & (np.minimum(early, late) > _SECOND_RISE * np.maximum(early, late))
    return valleys, (years.valley > 0) & (2 * both.sum(axis=1) >= peak_seen.sum(axis=1))


def _low_points(curves: Curves, starts: Ints, swing: Floats) -> Ints:
    """The weeks where the curve is lowest, near the usual starts and about a year apart.

    A start moves by up to four months, with quadratic penalties on the move and on its change from
    one year to the next. `swing` is the log range of the typical year, which sets what a deeper low
    is worth. The best sequence is found by dynamic programming.
    """
    moves = np.arange(-_MOST_MOVED, _MOST_MOVED + 1)
    weeks = starts[..., None] + moves
    broad = np.sqrt(running_mean(curves.roots**2, 5).clip(0))
    roots = at(np.where(np.isnan(curves.roots), np.nan, broad), weeks)
    # Lows that differ only by noise are equally low, or starts would wander in a flat low season.
    floor = np.fmin.reduce(roots + _CLEAR * at(curves.errors, weeks), axis=2, keepdims=True)
    costs = np.log(np.maximum(roots, floor) ** 2 + curves.least[:, None, None])
    costs = np.where(np.isnan(costs), np.inf, costs)
    # A start that was not observed stays where it is.
    costs[np.isinf(costs[..., _MOST_MOVED])] = np.where(moves == 0, 0, np.inf)
    stiffness = (2 * np.maximum(swing, 0.5) / WEEKS**2)[:, None]
    changes = stiffness[..., None] * np.subtract.outer(moves, moves) ** 2
    totals, steps = np.zeros((len(starts), len(moves))), []
    for cost in costs.transpose(1, 0, 2):
        paths = totals[:, None] + changes
        steps.append(paths.argmin(axis=2))
        totals = np.take_along_axis(paths, steps[-1][..., None], 2)[..., 0]
        totals += cost + stiffness * moves**2
    chosen = [totals.argmin(axis=1)]
    for before in steps[:0:-1]:
        chosen.append(before[np.arange(len(starts)), chosen[-1]])
    return np.asarray(starts + moves[np.column_stack(chosen[::-1])])


def _waves(curves: Curves, first: Ints, last: Ints) -> _Waves:
    """The highest wave of each span that is no mere ripple. It may end where the counts do.

    A ripple stands over the span's lows by under a quarter of the largest such rise.
    """
    weeks = first[..., None] + np.arange(max((last - first).max(), 0) + 1)
    roots = np.where(weeks <= last[..., None], at(curves.roots, weeks), np.nan)
    lowest, highest = np.fmin.reduce(roots, axis=2), np.fmax.reduce(roots, axis=2)
    before = np.fmin.accumulate(roots, axis=2)
    after = np.fmin.accumulate(roots[..., ::-1], axis=2)[..., ::-1]
    opens, closes = np.isnan(at(curves.roots, first - 1)), np.isnan(at(curves.roots, last + 1))
    bases = np.fmax(
        np.where(opens[..., None], lowest[..., None], before),
        np.where(closes[..., None], lowest[..., None], after),
    )
    rises = np.nan_to_num(roots**2 - bases**2)
    large = rises >= _RIPPLE * rises.max(axis=2, keepdims=True)
    top = np.where(large, np.nan_to_num(roots), -1).argmax(axis=2)
    height, left, right, base = (
        np.take_along_axis(values, top[..., None], 2)[..., 0]
        for values in (roots, before, after, bases)
    )
    error = at(curves.errors, first + top)
    high = roots**2 > (lowest**2 + _RIPPLE * (height**2 - lowest**2))[..., None]
    single = np.asarray(np.diff(high, prepend=False, append=False).sum(axis=2) <= 2)
    return _Waves(first + top, height, error, left, right, base, lowest, highest, single)


def _seen_near(curves: Curves, weeks: Ints, reach: int) -> Floats:
    """The share of the weeks within `reach` of each of these that have a count."""
    return np.asarray(at(curves.seen, weeks[..., None] + np.arange(-reach, reach + 1)).mean(axis=2))


def _usual_peaks(
    curves: Curves, years: TypicalYears, starts: Ints, waves: _Waves, covered: Bools
) -> tuple[Floats, Floats]:
    """In each season, the weeks between which four fifths of the whole seasons have peaked."""
    inner = covered & (starts >= curves.first) & (starts + WEEKS <= curves.last) & (waves.rise > 0)
    peaks = np.where(inner, waves.top - starts, np.nan)
    ends = known_quantiles(peaks, (0.1, 0.9))
    ends = np.where(np.isnan(ends), years.peak[:, None], ends)
    return np.asarray(starts + ends[:, :1]), np.asarray(starts + ends[:, 1:])


def _quiet(curves: Curves, waves: _Waves) -> Bools:
    """Which seasons, if they were observed, had no epidemic.

    A season's rise is compared with the upper median of its neighbours', which neither a huge
    epidemic nor a few absent ones decide. Its cases must also stay low throughout: a year on the
    flank of a long epidemic has no rise of its own, but is not quiet. And where the usual season
    does not even double, there are no epidemics to miss.
    """
    rise, count = waves.rise, waves.rise.shape[1]
    others = np.arange(count)[:, None] + np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    others = np.broadcast_to(others.clip(0, count - 1), (len(rise), *others.shape))
    rises = np.where(at(rise, others) > 0, at(rise, others), np.nan)
    known = np.isfinite(rises).sum(axis=2, keepdims=True)
    middle = np.take_along_axis(rises.argsort(axis=2), known // 2, 2)
    usual = np.take_along_axis(others, middle, 2)[..., 0]
    lows = np.where(np.isnan(rises), np.nan, at(waves.lowest, others) ** 2)
    floor = known_quantiles(lows, (0.5,))[..., 0]
    swing = at(waves.highest, usual) ** 2 - floor
    low = (swing > floor) & (waves.highest**2 - floor < _SMALL * swing)
    contrast = curves.logs(waves.height) - curves.logs(waves.base)
    clear = waves.clearly_over(waves.base) & (contrast > at(contrast, usual) / 4)
    small = rise < np.where(clear, _NEGLIGIBLE, _SMALL) * at(rise, usual)
    return np.where(known[..., 0] > 0, low & small, rise == 0)


def _clustered(waves: _Waves, starts: Ints, peak_seen: Bools, observed: Bools) -> Bools:
    """By series, whether large epidemics come at about one time of year.

    This sees what the test of the harmonics misses: short epidemics that move by more than their
    length, and records of a few years. Most epidemics must surely rise fourfold. Their dates must
    cluster at p < 0.005, by Rayleigh's test or by their range. One epidemic in every year is itself
    unlikely by chance, so then p < 0.25 by their range will do (0.1 for two or three).
    """
    large = peak_seen & waves.clearly_over(np.sqrt(_LARGE_RATIO) * waves.base)
    count, seen = large.sum(axis=1), peak_seen.sum(axis=1)
    peaks = np.where(large, (waves.top - starts) / WEEKS, np.nan)
    span = np.fmin(np.fmax.reduce(peaks, axis=1) - np.fmin.reduce(peaks, axis=1) + 1 / WEEKS, 1)
    within = count * span ** (count - 1.0)
    length = np.abs(np.nansum(np.exp(2j * np.pi * np.nan_to_num(peaks)) * large, axis=1))
    rayleigh = np.exp(np.sqrt((1 + 2 * count) ** 2 - 4 * length**2) - 1 - 2 * count)
    yearly = (count == seen) & (count >= (observed | peak_seen).sum(axis=1) - (count > 2))
    yearly &= (waves.single | ~large).all(axis=1)
    close = np.minimum(within, rayleigh) < _CLUSTERED
    close |= yearly & (within < np.where(count > 3, 0.25, 0.1))
    return np.asarray(close & (count >= np.maximum(seen / 2, 2)))
