"""What is shown of a disease that matters: its seasons, regions and age groups."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epirhythm.analyses.outlook.inputs import FEWEST_PERIODS, Observations
from epirhythm.analyses.outlook.late_reports import unsettled_periods
from epirhythm.core.arrays import Floats
from epirhythm.core.inhabitants import PER
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Curve, Hidden
from epirhythm.methods.outlook.mem import Thresholds
from epirhythm.methods.outlook.scores import MEDIAN, MOST
from epirhythm.methods.rates.age_groups import group_of, usable_boundaries
from epirhythm.output.bulletin.assessing import Assessor, Seen
from epirhythm.output.bulletin.diseases import Disease
from epirhythm.output.bulletin.findings import Detail, Estimate, Part, Standing
from epirhythm.output.bulletin.standing import latest_row, value_of
from epirhythm.reading.side_tables.population import as_number, population_given
from epirhythm.reading.vocabulary.ages import case_spans, whole_years
from epirhythm.record.record import record_of

_EARLIER, _MOST_NOWCAST = 5, 9
_LEAST_SHOWN = 0.2  # of a year
_AGES, _MOST_AGES = np.array([0, 5, 15, 25, 45, 65]), 10
_UNKNOWN_AGE = "?"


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
        _part(region, seen, period, at)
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
        ages=_ages(disease, every, assessor, period),
        places=None,
    )


def completed(
    standing: Standing,
    detail: Detail,
    panel: Panel,
    ahead: Periods | None,
    quantiles: Floats | None,
) -> Standing:
    """With its detail, the places of `panel`, and any forecast of the periods `ahead`."""
    shared = ("attributes", "boundaries", "outlines", "neighbours")
    places = Panel(
        np.full((1, len(panel.regions)), np.nan),
        standing.period,
        panel.regions,
        **{name: getattr(panel, name) for name in shared},
    )
    detail = replace(detail, places=places if detail.regions else None)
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


def _part(name: str, seen: Seen, period: Periods, at: int, people: float = math.nan) -> Part:
    """Of the series in the column `at`. `people` serve if it has no population of its own."""
    observed, row = seen.observed, period.first - seen.observed.periods.first
    inside = period.calendar == observed.periods.calendar and 0 <= row < len(observed.periods)
    people = people if np.isnan(seen.people[at]) else seen.people[at]
    cases = value_of(observed, row, at) if inside else math.nan
    return Part(name, cases, _rate(cases, people) if observed.whole else math.nan)


def _rate(cases: Amount, people: float) -> Amount:
    if not people > 0:
        return math.nan
    return Hidden() if isinstance(cases, Hidden) else float(PER * cases / people)


def _ages(
    disease: Disease, every: Mapping[Labels, Seen], assessor: Assessor, period: Periods
) -> tuple[Part, ...]:
    """The series of the age groups, or else the ages that a line list gives."""
    cases = disease.cases
    listed = cases is not None and "age" in cases.cases and cases.cases["age"].notna().any()
    if not disease.ages and not listed:
        return ()
    edges, inhabitants = _inhabitants(disease, every[disease.labels].observed, assessor)

    def people(start: float, end: float) -> float:
        fits = len(inhabitants) > 1 and start in edges and end in edges
        return inhabitants[(edges[:-1] >= start) & (edges[:-1] < end)].sum() if fits else math.nan

    if disease.ages or cases is None:
        spans = whole_years(name for name, _ in disease.ages.values())
        return tuple(
            _part(name, every[k].mean or every[k], period, -1, people(*spans.get(name, (-1, -1))))
            for k, (name, _) in disease.ages.items()
            if k in every
        )
    cases = assessor.reported(cases, assessor.as_of)
    ages = case_spans(cases.cases["age"])
    if not len(known := ages[~np.isnan(ages[:, 0])]):
        return ()
    starts = (edges[:-1] if len(inhabitants) > 1 else np.unique(np.r_[0, known[:, 0]])).astype(int)
    if len(inhabitants) < 2 and np.median(np.diff(known)) == 1:
        starts = _AGES
    starts = usable_boundaries(starts, known)
    if len(starts) > _MOST_AGES:
        starts = np.union1d(
            starts[:1], starts[np.searchsorted(starts, _AGES).clip(max=len(starts) - 1)]
        )
    days = cases._dates(cases._by(assessor.by))
    now = ages[(days >= period.starts[0]) & (days <= period.ends[0])]
    *counts, unknown = (
        np.bincount(group_of(starts, now) % (len(starts) + 1), minlength=len(starts) + 1)
        .astype(float)
        .tolist()
    )
    parts = [
        Part(f"{low}+" if high == np.inf else f"{low}–{high - 1:g}", n, _rate(n, people(low, high)))
        for low, high, n in zip(starts, [*starts[1:], np.inf], counts, strict=True)
    ]
    return (*parts, *[Part(_UNKNOWN_AGE, unknown, math.nan)] * bool(unknown))


def _inhabitants(
    disease: Disease, observed: Observations, assessor: Assessor
) -> tuple[Floats, Floats]:
    """The edges of the population's age groups, and the people of the total's regions in each."""
    given = as_number(assessor.table("population", disease, disease.labels))
    regions = tuple(np.array(observed.panel.regions)[observed.in_total].tolist())
    if given is not None and observed.whole:
        table = population_given(given, regions, eras=disease.whole._eras)
        if len(table.regions) in (0, len(regions)):
            year = np.abs(table.years - int(observed.periods.middles[-1])).argmin()
            return np.r_[table.starts, table.top], table.people[year].sum(axis=(0, 1))
    return np.array([0, np.inf]), np.array([np.nan])
