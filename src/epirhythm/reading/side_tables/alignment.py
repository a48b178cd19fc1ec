"""From values as a table gives them to a panel's periods and regions."""

from collections.abc import Sequence

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.calendars import DAYS_A_YEAR
from epirhythm.core.drivers import Measured
from epirhythm.core.names import match_names
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods

LEAST_COVER = 0.7
"""The share of a period's days, or of a region's parts, that must have values: 5 days of 7."""
_LONGEST_GAP_STEPS, _LONGEST_GAP_DAYS = 2, 35


def on_periods(measured: Measured, periods: Periods, least: float = LEAST_COVER) -> Floats:
    """Each period's mean, by the days that values share with it; NaN below the `least` cover."""
    first, last = (periods.calendar.numbers(days) for days in (measured.starts, measured.ends))
    first = np.maximum(first - periods.first, 0)
    sizes = np.maximum(np.minimum(last - periods.first, len(periods) - 1) - first + 1, 0)
    given = np.repeat(np.arange(sizes.size), sizes)
    rows = first[given] + np.arange(given.size) - np.repeat(sizes.cumsum() - sizes, sizes)
    starts, ends = periods.starts, periods.ends
    shared = np.minimum(measured.ends[given], ends[rows])
    days = (shared - np.maximum(measured.starts[given], starts[rows])).astype(np.int64) + 1
    needed = np.maximum(least * ((ends - starts).astype(np.int64) + 1), 1)
    means = np.full((len(periods), measured.values.shape[1]), np.nan)
    for mean, column in zip(means.T, measured.values.T, strict=True):
        values = column[given]
        weights = days * np.isfinite(values)
        covered = np.bincount(rows, weights, len(periods))
        # As shares, so that a period within one value has exactly that value.
        shares = weights / np.maximum(covered, 1)[rows]
        sums = np.bincount(rows, shares * np.nan_to_num(values), len(periods))
        mean[:] = np.where(covered >= needed, sums, np.nan)
    return means


def names_of(panel: Panel) -> list[str]:
    """The names under which a table may list the panel's regions, or the parts of its sums."""
    parts = (part for region in panel.regions for part in panel._parts.get(region, ()))
    return list(dict.fromkeys([*panel.regions, *parts]))


def on_regions(values: Floats, places: Sequence[str], panel: Panel) -> tuple[Floats, bool]:
    """From a column a place to one a region, and whether any is the mean of a sum's parts.

    The parts are weighted by their cases, and each counts from its first value to its last.
    """
    if not places:
        return np.repeat(values, len(panel.regions), axis=1), False
    found = match_names(names_of(panel), places).found
    means, averaged = np.full((len(values), len(panel.regions)), np.nan), False
    for mean, region in zip(means.T, panel.regions, strict=True):
        parts = panel._parts.get(region, {})
        listed = {found[part]: cases for part, cases in parts.items() if part in found}
        if region in found and not (region in parts and len(listed) > 1):
            mean[:] = values[:, found[region]]
        elif listed and sum(listed.values()) >= LEAST_COVER * sum(parts.values()):
            own, weights = values[:, list(listed)], np.array(list(listed.values()))
            known = np.isfinite(own)
            within = (known.cumsum(axis=0) > 0) & (known[::-1].cumsum(axis=0)[::-1] > 0)
            enough = known.any(axis=1) & (known @ weights >= LEAST_COVER * (within @ weights))
            mean[enough] = (np.nan_to_num(own) @ weights)[enough] / (known @ weights)[enough]
            averaged |= len(listed) > 1
    return means, averaged


def fill_short_gaps(values: Floats, periods: Periods, step_days: float) -> int:
    """Fill gaps of up to two values and five weeks in place, and say how many periods that was.

    The departure from the usual season is interpolated, since a line would cut off its peak.
    """
    length = DAYS_A_YEAR / periods.calendar.per_year
    days = min(_LONGEST_GAP_STEPS * max(step_days, length), _LONGEST_GAP_DAYS)
    longest, rows, filled = int(days / length + 0.05), np.arange(len(periods)), 0
    angles = 2 * np.pi * periods.middles[:, None] * np.arange(1, 4)
    harmonics = np.column_stack([np.ones(len(periods)), np.cos(angles), np.sin(angles)])
    for column in values.T:
        seen = np.flatnonzero(np.isfinite(column))
        sizes = np.diff(seen) - 1
        if not (short := (sizes > 0) & (sizes <= longest)).any():
            continue
        gaps = rows[seen[0] : seen[-1]][np.repeat(short, sizes + 1)]
        gaps, known = gaps[np.isnan(column[gaps])], column[seen]
        usual = np.zeros(len(periods))
        if seen.size >= 2 * periods.calendar.per_year:
            usual = harmonics @ np.linalg.lstsq(harmonics[seen], known)[0]
        guess = usual[gaps] + np.interp(gaps, seen, known - usual[seen])
        column[gaps] = np.clip(guess, known.min(), known.max())
        filled += gaps.size
    return filled
