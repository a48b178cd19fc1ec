"""From one region's counts to a `Series`, or to the reason why they cannot show a rhythm."""

from enum import Enum, auto
from typing import Any

import numpy as np

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.flags import Flag
from epirhythm.core.periods import Periods
from epirhythm.methods.spectral.gaps import stretches
from epirhythm.methods.spectral.preparation import fit_trend_and_season
from epirhythm.methods.spectral.series import SLACK_YEARS, Series, worth_of_a_case

_LONGEST_FILLED_YEARS = 0.25
_MOST_FILLED = 1 / 3
_FEWEST_UNBROKEN = 12
_FEWEST_WITH_CASES = 10
# A stretch at either end is left out if the gap beside it is over this many times as long.
_REMOTE = 4


class LeftOut(Enum):
    """Why a region has no series. Facts are rounded, so that like causes compare equal."""

    EXCLUDED = auto()
    NO_VALUES = auto()
    SHORT = auto()
    SHORT_STRETCH = auto()
    SELDOM_OBSERVED = auto()
    MUCH_MISSING = auto()
    MONOTONE = auto()
    FEW_CASES = auto()
    ONLY_TREND = auto()


class UnusableSeriesError(Exception):
    """The counts cannot show a rhythm, for the reason in `flag`."""

    def __init__(self, kind: LeftOut, **facts: Any) -> None:
        self.flag = Flag.of(kind, **facts)


def unbroken_series(
    region: str, counts: Floats, periods: Periods, *, rates: bool, transform: str, years: float
) -> Series:
    """Make a series of the longest stretch without a long gap, which must last `years`."""
    rows = _longest_stretch(np.isfinite(counts), _longest_filled(periods))
    counts, stretch = counts[rows], periods[rows]
    if not counts.size:
        raise UnusableSeriesError(LeftOut.NO_VALUES)
    if stretch.years < years - SLACK_YEARS:
        kind = LeftOut.SHORT_STRETCH if len(stretch) < len(periods) else LeftOut.SHORT
        raise UnusableSeriesError(kind, years=round(stretch.years, 1), needed=years)
    if (missing := np.isnan(counts).mean()) > _MOST_FILLED:
        raise UnusableSeriesError(LeftOut.MUCH_MISSING, share=round(100 * missing) / 100)
    return _transformed(region, counts, stretch, np.ones(counts.size, bool), rates, transform)


def series_across_gaps(
    region: str,
    counts: Floats,
    periods: Periods,
    unobserved: Bools,
    *,
    rates: bool,
    transform: str,
    years: float,
) -> Series:
    """Make a series of all stretches, with NaN in long gaps and in the `unobserved` rows.

    It needs `years` of values in stretches of a year or more.
    """
    counts, longest = np.where(unobserved, np.nan, counts), _longest_filled(periods)
    observed = _usable_rows(np.isfinite(counts), longest) & ~unobserved
    runs = stretches(observed, longest)
    sizes = np.array([observed[run].sum() for run in runs]) / periods.calendar.per_year
    if (lasting := sizes[sizes >= 1 - SLACK_YEARS].sum()) >= years - SLACK_YEARS:
        rows = slice(runs[0].start, runs[-1].stop)
        counts = np.where(observed, counts, np.nan)[rows]
        return _transformed(region, counts, periods[rows], observed[rows], rates, transform)
    if lasting and (len(runs) > 1 or unobserved.any()):
        raise UnusableSeriesError(
            LeftOut.SELDOM_OBSERVED, years=round(float(lasting), 1), needed=years
        )
    # No other stretch adds anything, so the fault is that of the longest.
    return unbroken_series(region, counts, periods, rates=rates, transform=transform, years=years)


def longest_run(series: Series) -> Floats | None:
    """The longest run of values, for the classical tests that allow no gap; None if it is too
    short to have a trend and season taken from it.
    """
    values = series.values[_longest_stretch(series.observed, 0)]
    return values if values.size >= max(3 * series.per_year - 1, _FEWEST_UNBROKEN) else None


def _transformed(
    region: str, counts: Floats, periods: Periods, observed: Bools, rates: bool, transform: str
) -> Series:
    """Transform the counts, and fill them in where they are missing among the `observed` rows."""
    per_year, known = periods.calendar.per_year, np.isfinite(counts)
    evened = counts / periods.lengths
    if _monotone(counts[known]) or _monotone(evened[known]):
        raise UnusableSeriesError(LeftOut.MONOTONE)
    if (with_cases := int(np.count_nonzero(counts[known]))) < _FEWEST_WITH_CASES:
        raise UnusableSeriesError(LeftOut.FEW_CASES, periods=with_cases, unit=periods.calendar.unit)
    offset = np.nan if transform == "sqrt" else worth_of_a_case(counts) if rates else 1.0
    values = np.sqrt(evened) if transform == "sqrt" else np.log(evened + offset)
    values = _filled(values, known, observed, per_year)
    detrended = values - fit_trend_and_season(values, per_year, harmonics=0)
    if detrended[observed].std() < 1e-9 * values[observed].std():
        raise UnusableSeriesError(LeftOut.ONLY_TREND)
    filled = int((observed & ~known).sum())
    return Series(region, periods, values, filled, offset, float(with_cases / known.sum()))


def _filled(values: Floats, known: Bools, observed: Bools, per_year: float) -> Floats:
    """Fill short gaps with the trend and season, plus a line between the residuals beside them."""
    if known[observed].all():
        return values
    rows = np.arange(values.size)
    filled = np.where(observed, np.interp(rows, rows[known], values[known]), np.nan)
    for _ in range(3):
        usual = np.where(observed, fit_trend_and_season(filled, per_year), np.nan)
        filled = usual + np.interp(rows, rows[known], (values - usual)[known])
    return np.asarray(filled)


def _usable_rows(known: Bools, longest_filled: int) -> Bools:
    """The rows of the stretches that are full enough to use, with their short gaps."""
    runs = [
        run for run in stretches(known, longest_filled) if 1 - known[run].mean() <= _MOST_FILLED
    ]
    while len(runs) > 1:
        first = (runs[1].start - runs[0].stop) / (runs[0].stop - runs[0].start)
        last = (runs[-1].start - runs[-2].stop) / (runs[-1].stop - runs[-1].start)
        if max(first, last) <= _REMOTE:
            break
        runs.pop(0 if first > last else -1)
    observed = np.zeros(known.size, bool)
    for run in runs:
        observed[run] = True
    return observed


def _longest_filled(periods: Periods) -> int:
    """The most steps in a gap that is filled in."""
    return max(int(_LONGEST_FILLED_YEARS * periods.calendar.per_year), 1)


def _longest_stretch(known: Bools, longest_gap: int) -> slice:
    return max(stretches(known, longest_gap), key=lambda run: known[run].sum(), default=slice(0, 0))


def _monotone(values: Floats) -> bool:
    steps, noise = np.diff(values), 1e-9 * values.max()
    return bool((steps >= -noise).all() or (steps <= noise).all())
