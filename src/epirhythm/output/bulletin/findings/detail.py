"""What is shown of a disease that matters: its seasons, regions and age groups."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epirhythm.analyses.outlook.inputs import FEWEST_PERIODS, Observations
from epirhythm.analyses.outlook.late_reports import unsettled_periods
from epirhythm.core.arrays import Floats
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.methods.outlook.scores import MEDIAN, MOST
from epirhythm.output.bulletin.findings.assessing import Assessor, Seen
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.findings.parts import ages_of, part_of
from epirhythm.output.bulletin.findings.standing import latest_row, value_of
from epirhythm.output.bulletin.findings.values import Detail, Estimate, Standing
from epirhythm.record.record import record_of

_EARLIER, _MOST_NOWCAST = 5, 9
_LEAST_SHOWN = 0.2  # of a year


def detail_of(disease: Disease, every: Mapping[Labels, Seen], assessor: Assessor) -> Detail:
    """Without its forecast and places. `every` has the series that could be read, the whole too."""
    seen = every[disease.labels]
    whole = seen.mean or seen
    observed, row = whole.observed, latest_row(whole.observed)
    *earlier, (name, season) = _seasons(observed, row, whole.assessment is not None)
    nowcast = None
    if depth := min(unsettled_periods(observed, slice(-1, None)), _MOST_NOWCAST):
        low, middle, high = (
            Curve(observed.periods[-depth:], one[-depth:, -1].copy())
            for one in (observed.low, observed.values, observed.high)
        )
        nowcast = low, middle, high
    period, several = observed.periods[row : row + 1], seen.observed.regions > 1
    regions = [
        part_of(region, seen, period, at)
        for at, region in enumerate(seen.observed.panel.regions * several)
        if not seen.observed.absorbed[at]
    ]
    return Detail(
        season_name=name,
        season=season,
        earlier=dict(earlier),
        nowcast=nowcast,
        forecast=None,
        thresholds=whole.assessment.statuses[-1].limits if whole.assessment else Thresholds(),
        regions=tuple(regions),
        ages=ages_of(disease, every, assessor, period),
        places=None,
    )


def places_of(panel: Panel) -> Panel:
    """Its regions with their boundaries and coordinates, and no counts."""
    shared = ("attributes", "boundaries", "outlines", "neighbours")
    nothing = np.full((1, len(panel.regions)), np.nan)
    kept = {name: getattr(panel, name) for name in shared}
    return Panel(nothing, panel.periods[:1], panel.regions, **kept)


def completed(
    standing: Standing,
    detail: Detail,
    panel: Panel,
    ahead: Periods | None,
    quantiles: Floats | None,
) -> Standing:
    """With its detail, the places of `panel`, and any forecast of the periods `ahead`."""
    detail = replace(detail, nowcast=None) if standing.misled else detail
    detail = replace(detail, places=places_of(panel) if detail.regions else None)
    if ahead is None or quantiles is None or np.isnan(quantiles).all():
        return replace(standing, detail=detail)
    low, middle, high = (Curve(ahead, quantiles[:, at]) for at in (MOST[0], MEDIAN, MOST[1]))
    following = Estimate(*(float(one.values[0]) for one in (middle, low, high)))
    return replace(standing, next=following, detail=replace(detail, forecast=(low, middle, high)))


def _seasons(observed: Observations, row: int, assessed: bool) -> list[tuple[str, Curve]]:
    """The last few, a year apart. All begin earlier if this one has hardly begun."""
    periods, year = observed.periods, observed.periods.calendar.per_year
    amounts = (observed.cases if observed.whole else observed.values)[:, -1]
    withheld = observed.panel.suppressed[: len(periods), 0] & (observed.regions == 1)

    def curve(first: int, stop: int) -> Curve:
        values = [
            math.nan if at < 0 else value_of(observed, at, -1) if withheld[at] else amounts[at]
            for at in range(first, min(stop, row + 1))
        ]
        return Curve.of(Periods(periods.calendar, periods.first + first, len(values)), values)

    if not assessed or row < year:
        first = 0 if assessed else max(row + 1 - FEWEST_PERIODS, 0)
        years = dict.fromkeys(str(int(middle)) for middle in periods.middles[[first, row]])
        return [("–".join(years), curve(first, row + 1))]
    now, seasons = periods.middles[row], record_of(observed.panel).total_seasons.each
    seasons = tuple(one for one in seasons if one.start <= now)[-1 - _EARLIER :]
    shift = max(_LEAST_SHOWN - (now - seasons[-1].start), 0)
    found = []
    for season in seasons:
        first = row - int((now - seasons[-1].start + shift) * year)
        first -= round((seasons[-1].start - season.start) * year)
        one = curve(first, first + round((1 + shift) * year))
        found += [(season.name, one)] * (season is seasons[-1] or not np.isnan(one.values).all())
    return found
