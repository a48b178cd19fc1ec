"""The seasons of each series: from its curve and typical year to `Seasons`."""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.epidemics.weeks import split_year
from epirhythm.record.curves import WEEKS, smooth_curves
from epirhythm.record.epidemics import judge
from epirhythm.record.typical_year import typical_years

_WEEKS_AT_ONCE = 100_000  # over all series, which bounds the memory


def find_seasons(
    levels: Floats,
    periods: Periods,
    one_case: Floats,
    *,
    start_week: int | None = None,
    named_from: float | None = None,
) -> list[Seasons]:
    """The seasons of each column of `levels`. They depend on that column alone.

    Args:
        one_case: For each series, the level that a single case makes.
        start_week: Begin every season in this week, and not at the low point.
        named_from: Name each season after the year that holds its middle, where years begin at this
            share of the calendar year. By default they begin with the series' own seasons.
    """
    size = max(int(_WEEKS_AT_ONCE / (WEEKS * (periods.years + 5))), 1)
    parts = (slice(first, first + size) for first in range(0, levels.shape[1], size))
    return [
        seasons
        for part in parts
        for seasons in _seasons(levels[:, part], periods, one_case[part], start_week, named_from)
    ]


def season_name(start: float, named_from: float) -> str:
    """2015 if the season lies mostly in one calendar year, and 2015/16 if not."""
    year = int(np.floor(start + 0.5 - named_from))
    # Winter epidemics begin in September as often as in August.
    return split_year(year) if 0.3 < named_from < 0.8 else str(year + (named_from > 0.5))


def _seasons(
    levels: Floats,
    periods: Periods,
    one_case: Floats,
    start_week: int | None,
    named_from: float | None,
) -> list[Seasons]:
    curves = smooth_curves(levels, periods, one_case)
    years = typical_years(curves, start_week and start_week - 1)
    found = judge(curves, years, fixed=start_week is not None)
    edges, valleys = (
        np.searchsorted(periods.middles, curves.year + weeks / WEEKS).tolist()
        for weeks in (found.edges, found.valleys)
    )
    starts = (curves.year + found.starts / WEEKS).tolist()
    facts = np.stack([found.judged, found.epidemic, found.peak_seen, found.running], 2).tolist()
    series = []
    for at, (cuts, two) in enumerate(zip(edges, found.two_peaks, strict=True)):
        start = float(years.start[at] / WEEKS)
        each = tuple(
            Season(
                season_name(starts[at][n], start if named_from is None else named_from),
                starts[at][n],
                cuts[n],
                cuts[n + 1],
                epidemic if judged else None,
                peak_seen,
                running,
                rising=running and not peak_seen and (epidemic or not judged),
                valley=valleys[at][n] if two else None,
            )
            for n, (judged, epidemic, peak_seen, running) in enumerate(facts[at])
            if cuts[n] < cuts[n + 1]
        )
        seasonal = bool(years.regular[at] or found.clustered[at])
        peak, valley = (float(weeks[at] + 0.5) / WEEKS for weeks in (years.peak, years.valley))
        series.append(
            Seasons(each, seasonal, start, peak, valley if two else None, years.shares[at])
        )
    return series
