"""Finding short runs of counts far above the periods on both sides of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epirhythm.core.arrays import Floats

LEAST_RATIO = 2
LEAST_EXCESS = 5
_DISPERSIONS = np.geomspace(0.002, 3, 14)
_PRIOR_CASES = 5


@dataclass(frozen=True)
class Search:
    """In periods: the lengths tried, the neighbours on each side, and the gap before those.

    A pattern that comes back every `cycle` periods is no outbreak.
    """

    widths: tuple[int, ...]
    side: int
    gap: int
    cycle: float


@dataclass(frozen=True)
class Window:
    start: int
    width: int
    cases: float
    expected: float
    p_value: float
    lull: bool = False


def search_for(per_year: float, periods: int) -> Search:
    if per_year > 100:
        return Search((1, 2, 3, 5, 7, 10, 14), 7, 2, 7)
    if per_year > 40:
        # Without other years to compare, a run of six weeks may be the season.
        return Search((1, 2, 3, 4, 6) if periods > 2 * per_year else (1, 2, 3, 4), 4, 1, per_year)
    return Search((1, 2, 3), 3, 0, per_year) if per_year > 20 else Search((1, 2), 2, 0, per_year)


def scan(counts: Floats, lengths: Floats, search: Search) -> tuple[list[Window], int]:
    """One region's candidates, which do not overlap, and the number of windows tested."""
    found, tests = [], 0
    for width in search.widths:
        cases, expected, basis = _expectations(counts, lengths, search, width)
        starts = np.flatnonzero(~np.isnan(cases + expected))
        tests += starts.size
        high = starts[
            cases[starts] >= np.maximum(LEAST_RATIO * expected, expected + LEAST_EXCESS)[starts]
        ]
        if high.size:
            apart = starts[:: (width + 1) // 2]
            spread = 1 / basis + _dispersion(cases[apart], expected[apart], basis[apart], width)
            odds = expected[high] * spread[high]
            tails = special.betainc(cases[high], 1 / spread[high], odds / (1 + odds))
            found += [
                Window(int(start), width, cases[start], expected[start], float(tail))
                for start, tail in zip(high, tails, strict=True)
            ]
    kept: list[Window] = []
    taken = np.zeros(counts.size, dtype=bool)
    for window in sorted(found, key=lambda w: (w.p_value > 0.01, -_surprise(w))):
        rows = slice(window.start, window.start + window.width)
        if not taken[rows].any():
            taken[rows] = True
            rivals = (w for w in found if w.start < rows.stop and w.start + w.width > rows.start)
            best = min(rival.p_value for rival in rivals)
            kept.append(replace(window, p_value=best, lull=_beside_lull(counts, rows, search)))
    return kept, tests


def _beside_lull(counts: Floats, rows: slice, search: Search) -> bool:
    """Whether reporting seems to have stopped on one side, judged by the five cycles around."""
    reach, near = int(max(2.5 * search.cycle, 30)), search.gap + search.side
    usual = np.nanmedian(counts[max(rows.start - reach, 0) : rows.stop + reach])
    sides = counts[max(rows.start - near, 0) : rows.start], counts[rows.stop : rows.stop + near]
    return bool(usual * near >= 8 and min(np.nanmedian(side) for side in sides) < usual / 5)


def _surprise(window: Window) -> float:
    """The Poisson log likelihood ratio, which is largest for the window that fits the excess."""
    return float(
        window.cases * np.log(window.cases / window.expected) - window.cases + window.expected
    )


def _expectations(
    counts: Floats, lengths: Floats, search: Search, width: int
) -> tuple[Floats, Floats, Floats]:
    """By first row of a window: its cases, those expected, and the cases behind that guess."""
    seen = ~np.isnan(counts)
    totals = np.cumsum(
        np.pad([np.where(seen, counts, 0), seen * lengths, seen], ((0, 0), (1, 0))), 1
    )
    starts = np.arange(counts.size)

    def sums(offset: int, size: int) -> Floats:
        edges = np.clip([starts + offset, starts + offset + size], 0, counts.size)
        return np.asarray(totals[:, edges[1]] - totals[:, edges[0]])

    cases, time, rows = sums(0, width)
    before, after = (
        sums(-search.gap - search.side, search.side),
        sums(width + search.gap, search.side),
    )
    usable = (rows == width) & (np.minimum(before[2], after[2]) >= search.side / 2)
    rates = [(side[0] + 0.5) / np.where(usable, side[1], np.nan) for side in (before, after)]
    # The higher side is the baseline, so a step or the flank of an epidemic does not stand out.
    expected = np.maximum(rates[0], rates[1]) * time
    cases = np.where(usable, cases, np.nan)
    return cases, expected * _recurring(cases, expected, search.cycle), before[0] + after[0] + 1


def _recurring(cases: Floats, expected: Floats, cycle: float) -> Floats:
    """How far the same window of the other cycles exceeds its baseline, on average; at least 1."""
    phases = np.floor(np.arange(cases.size) % cycle).astype(np.int64)
    known = ~np.isnan(cases)
    weights = np.where(known, expected / (expected + _PRIOR_CASES), 0)
    excesses = np.where(known, weights * cases / expected, 0)
    excess, weight = (np.bincount(phases, part)[phases] - part for part in (excesses, weights))
    return np.asarray(np.maximum((excess + 0.2) / (weight + 0.2), 1))


def _dispersion(cases: Floats, expected: Floats, basis: Floats, width: int) -> float:
    """The largest plausible extra variation, with room for 1 window in 200 to be an outbreak."""
    size = 1 / (_DISPERSIONS[:, None] + 1 / basis)
    logs = (
        special.gammaln(cases + size)
        - special.gammaln(size)
        - special.gammaln(cases + 1)
        + size * np.log(size / (size + expected))
        + cases * np.log(expected / (size + expected))
    )
    outbreak = 0.005 * width * expected / (cases + expected + 1) ** 2
    fits = np.log(np.exp(logs) + outbreak).sum(axis=1)
    return float(_DISPERSIONS[fits >= fits.max() - 2].max())
