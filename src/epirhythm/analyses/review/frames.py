"""The seasons into which a disease and its regions are cut."""

from dataclasses import replace

import numpy as np

from epirhythm.analyses.review.figures import FEWEST_AT_PEAK, Series
from epirhythm.core.arrays import Floats
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Season, Seasons
from epirhythm.record.record import Record

_SHORT_YEARS = 4
_MOST_YEARS = 0.7
_SHARP = 2 / 3  # of a season's cases, in a third of a year


def seasons_of_total(record: Record, periods: Periods) -> Seasons:
    """The record's, or calendar years if the disease has no season.

    The record finds none in a few years, or where the waves move through the year. Sharp waves in
    most years, or any in a few, still get its cuts: New Year could cut each of them in two.
    """
    if periods.calendar.per_year >= 12:
        seasons = record.total_seasons
        if seasons.seasonal:
            return seasons
        levels, third = np.nan_to_num(record.total_levels), round(periods.calendar.per_year / 3)
        waves = (levels[one.rows] for one in seasons.each if one.peak_seen)
        sharp = sum(
            np.convolve(wave, np.ones(third)).max() > _SHARP * wave.sum()
            and wave.max() >= FEWEST_AT_PEAK * record.case_worth.max()
            for wave in waves
        )
        if sharp > (0 if periods.years < _SHORT_YEARS else _MOST_YEARS * periods.years):
            return replace(seasons, seasonal=True)
    years, firsts = np.unique(periods.middles.astype(int), return_index=True)
    cuts = zip(years.tolist(), firsts.tolist(), [*firsts[1:].tolist(), len(periods)], strict=True)
    each = tuple(Season(str(year), year, first, stop, None, False) for year, first, stop in cuts)
    return Seasons(each, False, 0, 0.5, None, np.full(52, 1 / 52))


def region_series(
    values: Floats, levels: Floats, case: float, own: Seasons, total: Seasons
) -> Series:
    """A region in its `own` seasons, unless its cases are too few to show where those begin."""
    highest = [np.fmax.reduce(values[one.rows], initial=0) for one in own.each]
    if total.seasonal and (own.seasonal or np.median(highest) >= FEWEST_AT_PEAK * case):
        return Series(values, levels, replace(own, seasonal=True), case)
    return Series(values, levels, total, case, dated=False)
