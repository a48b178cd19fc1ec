"""The seasons of each series: from its curve and typical year to `Seasons`."""

from collections.abc import Iterator

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Season, Seasons
from epirhythm.methods.epidemics.crude import WEEKS
from epirhythm.methods.epidemics.weeks import around, split_year
from epirhythm.record.curves import smooth_curves
from epirhythm.record.epidemics import Verdicts, judge
from epirhythm.record.typical_year import TypicalYears, typical_years

_WEEKS_AT_ONCE = 100_000  # over all series, which bounds the memory


def find_seasons(
    levels: Floats, periods: Periods, one_case: Floats, start_week: int | None
) -> tuple[Seasons, ...]:
    """The seasons of each column of `levels`, of which the last is the total of the others.

    Args:
        one_case: For each series, the level that a single case makes.
        start_week: Begin every season in this week, and not at the low point.
    """
    total, size = levels.shape[1] - 1, max(int(_WEEKS_AT_ONCE / WEEKS / (periods.years + 5)), 1)
    batches = []
    for first in range(0, total, size):
        columns = np.r_[total, first : min(first + size, total)]
        curves = smooth_curves(levels[:, columns], periods, one_case[columns])
        years = typical_years(curves, start_week)
        batches.append((years, judge(curves, years, fixed=start_week is not None), curves.year))
    starts = np.concatenate([years.start[1:] for years, *_ in batches]) / WEEKS
    with_cases = (levels[:, :total] > 0).any(axis=0)
    common = float(np.median(around(starts[with_cases], 1))) % 1 if with_cases.any() else 0.0
    found = [[*_seasons(*batch, periods, common)] for batch in batches]
    return (*(seasons for batch in found for seasons in batch[1:]), found[0][0])


def season_name(start: float, common: float) -> str:
    """The name of a season that begins at `start`, where most begin `common` into the year.

    All regions name their seasons alike, after the common season that holds their middle: 2015 if
    that lies mostly in one calendar year, and 2015/16 if not.
    """
    year = int(start + 0.5 - common)
    # Winter epidemics begin in September as often as in August.
    return split_year(year) if 0.3 < common < 0.8 else str(year + (common > 0.5))


def _seasons(
    years: TypicalYears, found: Verdicts, first_year: int, periods: Periods, common: float
) -> Iterator[Seasons]:
    edges, valleys = (
        np.searchsorted(periods.middles, first_year + weeks / WEEKS).tolist()
        for weeks in (found.edges, found.valleys)
    )
    starts = (first_year + found.starts / WEEKS).tolist()
    verdicts = found.judged, found.epidemic, found.peak_seen, found.running, found.rising
    facts = np.stack(verdicts, axis=2).tolist()
    for at, (cuts, two) in enumerate(zip(edges, found.two_peaks, strict=True)):
        each = tuple(
            Season(
                season_name(starts[at][n], common),
                starts[at][n],
                cuts[n],
                cuts[n + 1],
                epidemic if judged else None,
                peak_seen,
                running,
                rising,
                valleys[at][n] if two else None,
            )
            for n, (judged, epidemic, peak_seen, running, rising) in enumerate(facts[at])
            if cuts[n] < cuts[n + 1]
        )
        seasonal = bool(years.regular[at] or found.clustered[at])
        peak, valley = (float(weeks[at] + 0.5) / WEEKS for weeks in (years.peak, years.valley))
        start = float(years.start[at] / WEEKS)
        yield Seasons(each, seasonal, start, peak, valley if two else None, years.shares[at])
