"""Finding short runs of counts far above the periods on both sides of them.

    step               window lengths                  neighbours a side   gap before them
    day                1, 2, 3, 5, 7, 10, 14           7                   2
    week               1 to 4, and 6 after two years   4                   1
    fortnight          1 to 3                          3                   0
    four-week, month   1, 2                            2                   0

The negative binomial size is fitted for each region and length, with room for 2% of strays, and is
never above the lower confidence limit from single periods. For that, suppressed counts are spread
evenly over their ranges, since their middles would look steadier than any counts are.

Comparing a window with its higher side alone guards against steps and flanks. One that passes only
Bonferroni's rule within its region is listed with a flag. Of overlapping windows, the one with the
largest Poisson likelihood ratio is kept, with the smallest p-value among them. It is beside a lull
if 70% of the counts on one side, where 20 or more cases would be usual, are under a fifth of the
median of the five years around or of the whole series.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats, Ints
from epirhythm.methods.significance import LEVEL

LEAST_RATIO = 2
LEAST_EXCESS = 5
_SIZES = np.geomspace(0.2, 500, 18)
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly, and follow no weekday or season
_STRAYS = 0.02
_PRIOR_CASES = 5
_LULL_CASES = 20


@dataclass(frozen=True)
class Search:
    """Where to look, in periods: the widths tried, the neighbours a side, and the gap before them.

    A pattern that comes back every `cycle` periods is no outbreak.
    """

    widths: tuple[int, ...]
    side: int
    gap: int
    cycle: float


@dataclass(frozen=True)
class Window:
    """A run of high counts in one region. `lull` says that reporting seems to stop beside it."""

    start: int
    width: int
    cases: float
    expected: float
    p_value: float
    q_value: float = 1.0
    lull: bool = False

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.width)


def _search_for(per_year: float, periods: int) -> Search:
    """The search that suits a step and a length of record; see the table above."""
    if per_year > 100:
        return Search((1, 2, 3, 5, 7, 10, 14), 7, 2, 7)
    if per_year > 40:
        # Without other years to compare, a run of six weeks may be the season.
        return Search((1, 2, 3, 4, 6) if periods > 2 * per_year else (1, 2, 3, 4), 4, 1, per_year)
    return Search((1, 2, 3), 3, 0, per_year) if per_year > 20 else Search((1, 2), 2, 0, per_year)


@dataclass(frozen=True)
class _Windows:
    """All the windows of one width that have counts, and neighbours on both sides.

    Attributes:
        around: The neighbours' cases.
        higher: What `around` would be if both sides were like the higher one.
        odds: The cases expected in the window for each one around it.
        periods: How many there are in the window and around it.
    """

    starts: Ints
    cases: Floats
    around: Floats
    higher: Floats
    odds: Floats
    periods: Floats


def scan_regions(
    low: Floats, high: Floats, exposure: Floats, per_year: float
) -> list[tuple[int, Window]]:
    """The windows that stand out among all regions or in their own, each with its column.

    Each count lies from `low` to `high`, and is expected to be in proportion to its `exposure`. It
    is taken at the middle, but a window must stand out with its own counts at their least.
    """
    search = _search_for(per_year, len(low))
    scans = [_scan(*series, search) for series in zip(low.T, high.T, exposure.T, strict=True)]
    found = [(column, window) for column, (windows, _) in enumerate(scans) for window in windows]
    found.sort(key=lambda pair: pair[1].p_value)
    # Benjamini and Hochberg's rule, counting every window tried and not only the candidates.
    scaled = np.array([window.p_value for _, window in found]) * sum(tests for _, tests in scans)
    q_values = np.minimum.accumulate((scaled / np.arange(1, len(found) + 1))[::-1])[::-1]
    likely = defaultdict(list)
    for (column, window), q_value in zip(found, q_values, strict=True):
        if min(q_value, window.p_value * scans[column][1]) <= LEVEL:
            likely[column].append(replace(window, q_value=min(q_value, 1)))
    return [(column, window) for column, windows in likely.items() for window in _joined(windows)]


def _scan(
    least: Floats, most: Floats, exposure: Floats, search: Search
) -> tuple[list[Window], int]:
    """One region's candidates, which do not overlap, and the number of windows tested.

    If counts are negative binomial, a window's share of its own and its neighbours' cases is beta
    binomial whatever their level, so the chance of low neighbours is allowed for.
    """
    found, tests, steadiest = [], 0, np.inf
    counts, ranged = (least + most) / 2, bool((most > least).any())
    # Middles would pass for very steady counts, so the size is fitted to values all over the range.
    spread = least + np.floor(np.arange(counts.size) * _GOLDEN % 1 * (most - least + 1))
    unsure = np.append(0, np.nancumsum(counts - least))
    for width in search.widths:
        windows = _windows(counts, exposure, search, width)
        tests += windows.starts.size
        if not windows.starts.size:
            continue
        # Single periods are many enough to bound the size; longer windows can only lower it.
        scattered = _windows(spread, exposure, search, width) if ranged else windows
        size = min(_dispersion_size(scattered, width, slack=2 if width == 1 else 0), steadiest)
        steadiest = size if width == 1 else steadiest
        # A candidate must far exceed the higher side, which a step or an epidemic's flank does not.
        expected = (windows.higher + 1) * windows.odds
        cases = windows.cases - (unsure[windows.starts + width] - unsure[windows.starts])
        high = cases >= np.maximum(LEAST_RATIO * expected, expected + LEAST_EXCESS)
        cases = cases[high]
        tails = _upper_tail(
            cases, windows.around[high], windows.odds[high], size * windows.periods[high]
        )
        found += [
            Window(int(start), width, float(count), float(usual), float(tail))
            for start, count, usual, tail in zip(
                windows.starts[high], cases, expected[high], tails, strict=True
            )
        ]
    kept: list[Window] = []
    taken = np.zeros(counts.size, dtype=bool)
    for window in sorted(found, key=lambda w: (w.p_value > 0.01, -_log_likelihood_ratio(w))):
        rows = window.rows
        if not taken[rows].any():
            taken[rows] = True
            rivals = (w for w in found if w.start < rows.stop and w.start + w.width > rows.start)
            best = min(rival.p_value for rival in rivals)
            kept.append(replace(window, p_value=best, lull=_beside_lull(counts, rows, search)))
    return kept, tests


def _joined(windows: list[Window]) -> list[Window]:
    """Make one outbreak of windows that touch."""
    runs: list[Window] = []
    for window in sorted(windows, key=lambda w: w.start):
        if runs and (last := runs[-1]).rows.stop == window.start:
            runs[-1] = replace(
                min(last, window, key=lambda w: w.p_value),
                start=last.start,
                width=last.width + window.width,
                cases=last.cases + window.cases,
                expected=last.expected + window.expected,
                lull=last.lull or window.lull,
            )
        else:
            runs.append(window)
    return runs


def _beside_lull(counts: Floats, rows: slice, search: Search) -> bool:
    """Whether reporting seems to have stopped on one side of the window."""
    reach, near = int(max(2.5 * search.cycle, 30)), search.gap + search.side
    around = counts[max(rows.start - reach, 0) : rows.stop + reach]
    usual = max(np.nanmedian(around), np.nanmedian(counts))
    # A small region needs a longer silence before it means anything.
    span = near if usual * near >= _LULL_CASES else 2 * near
    sides = counts[max(rows.start - span, 0) : rows.start], counts[rows.stop : rows.stop + span]
    quietest = min(np.nanquantile(side, 0.7) for side in sides)
    return bool(usual * span >= _LULL_CASES and quietest < usual / 5)


def _log_likelihood_ratio(window: Window) -> float:
    """The Poisson log likelihood ratio, which is largest for the window that fits the excess."""
    return float(
        window.cases * np.log(window.cases / window.expected) - window.cases + window.expected
    )


def _windows(counts: Floats, exposure: Floats, search: Search, width: int) -> _Windows:
    seen = ~np.isnan(counts)
    totals = np.cumsum(
        np.pad([np.where(seen, counts, 0), np.where(seen, exposure, 0), seen], ((0, 0), (1, 0))), 1
    )
    starts = np.arange(counts.size)

    def sums(offset: int, size: int) -> Floats:
        edges = np.clip([starts + offset, starts + offset + size], 0, counts.size)
        return np.asarray(totals[:, edges[1]] - totals[:, edges[0]])

    cases, time, rows = sums(0, width)
    before = sums(-search.gap - search.side, search.side)
    after = sums(width + search.gap, search.side)
    usable = (rows == width) & (np.minimum(before[2], after[2]) >= search.side / 2)
    starts, cases = starts[usable], cases[usable]
    before, after = before[:, usable], after[:, usable]
    around, time_around, rows_around = before + after
    higher = np.maximum(before[0] / before[1], after[0] / after[1]) * time_around
    odds = time[usable] / time_around
    odds *= _recurring_excess(starts % search.cycle, cases, (around + 1) * odds)
    return _Windows(starts, cases, around, higher, odds, width + rows_around)


def _recurring_excess(phases: Floats, cases: Floats, expected: Floats) -> Floats:
    """How far the same window of the other cycles exceeds its baseline, on average; at least 1.

    The highest of three or more cycles is left out, since it may be an outbreak.
    """
    groups, ratios = phases.astype(np.int64), cases / expected
    order = np.lexsort((ratios, groups))
    highest = order[np.diff(groups[order], append=-1) != 0]
    weights = expected / (expected + _PRIOR_CASES)
    weights[highest[np.bincount(groups)[groups[highest]] >= 3]] = 0
    excess, weight = (
        np.bincount(groups, part)[groups] - part for part in (weights * ratios, weights)
    )
    return np.asarray(np.maximum((excess + 0.5) / (weight + 0.5), 1))


def _log_probability(cases: Floats, around: Floats, odds: Floats, concentration: Floats) -> Floats:
    """The beta-binomial log probability of so many cases, given their total with those around."""
    a, b = concentration * odds / (1 + odds), concentration / (1 + odds)
    ways = -np.log1p(cases + around) - special.betaln(cases + 1, around + 1)
    return np.asarray(ways + special.betaln(cases + a, around + b) - special.betaln(a, b))


def _upper_tail(cases: Floats, around: Floats, odds: Floats, concentration: Floats) -> Floats:
    """The chance of at least so many cases, bounded by a geometric series from its first terms."""
    first = _log_probability(cases, around, odds, concentration)
    second = _log_probability(cases + 1, np.maximum(around - 1, 0), odds, concentration)
    ratio = np.where(around >= 1, np.exp(second - first), 0)
    return np.asarray(np.minimum(np.exp(first) / np.maximum(1 - ratio, 1e-12), 1))


def _dispersion_size(windows: _Windows, width: int, slack: float) -> float:
    """The smallest negative binomial size whose log likelihood is within `slack` of the best.

    A few windows may be outbreaks; their share is uniform. Those with one side far above the other
    may have an outbreak for a neighbour, and are left out.
    """
    lopsided = windows.higher - windows.around > np.maximum(windows.around / 2, 10)
    apart = np.flatnonzero(~lopsided)[:: (width + 1) // 2]
    cases, around = windows.cases[apart], windows.around[apart]
    logs = _log_probability(
        cases, around, windows.odds[apart], _SIZES[:, None] * windows.periods[apart]
    )
    fits = np.log(np.exp(logs) + _STRAYS / (cases + around + 1)).sum(axis=1)
    return float(_SIZES[fits >= fits.max() - slack].min())
