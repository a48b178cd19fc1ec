"""The cases and the rate of each region and age group in one period."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.core.inhabitants import PER
from epirhythm.core.linelist import LineList
from epirhythm.core.panels import Labels
from epirhythm.core.periods import Periods, last_day
from epirhythm.core.published import Amount, Hidden
from epirhythm.methods.rates.age_groups import group_of, usable_boundaries
from epirhythm.output.bulletin.findings.assessing import Assessor, Seen
from epirhythm.output.bulletin.findings.diseases import UNKNOWN, Disease
from epirhythm.output.bulletin.findings.standing import value_of
from epirhythm.output.bulletin.findings.values import Part
from epirhythm.reading.side_tables.population import as_number, population_given
from epirhythm.reading.vocabulary.ages import case_spans, whole_years

_USUAL_STARTS, _MOST_GROUPS = np.array([0, 5, 15, 25, 45, 65]), 10


class _ByAge(NamedTuple):
    """The `people` in each age group of a population, between these `edges`."""

    edges: Floats
    people: Floats

    def aged(self, start: float, end: float) -> float:
        """NaN unless whole groups make up that span."""
        if start not in self.edges or end not in self.edges:
            return math.nan
        return float(self.people[(self.edges[:-1] >= start) & (self.edges[:-1] < end)].sum())


def part_of(name: str, seen: Seen, period: Periods, at: int, people: float = math.nan) -> Part:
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


def ages_of(
    disease: Disease, every: Mapping[Labels, Seen], assessor: Assessor, period: Periods
) -> tuple[Part, ...]:
    """The series of the age groups, or else the ages that a line list gives."""
    observed = every[disease.labels].observed
    if not disease.ages:
        return tuple(
            Part(name, float(counts[0]), _rate(float(counts[0]), people))
            for name, counts, people in listed_ages(disease, observed, assessor, period)
        )
    inhabitants = people_by_age(disease, observed, assessor)
    parts = []
    for labels, (name, data) in disease.ages.items():
        if (one := every.get(labels)) and isinstance(data, LineList):  # It may end elsewhere.
            count = float(len(_rows(data, period, observed, assessor)[1]))
            people = inhabitants[name] if np.isnan(one.people[-1]) else one.people[-1]
            parts.append(Part(name, count, _rate(count, people)))
        elif one:
            parts.append(part_of(name, one.mean or one, period, -1, inhabitants[name]))
    return tuple(parts)


def people_by_age(disease: Disease, observed: Observations, assessor: Assessor) -> dict[str, float]:
    """Of each of the disease's age groups, if the population is given by age; otherwise NaN."""
    people, names = _inhabitants(disease, observed, assessor), [n for n, _ in disease.ages.values()]
    spans = whole_years(names)
    return {name: people.aged(*spans.get(name, (-1, -1))) for name in names}


def listed_ages(
    disease: Disease,
    observed: Observations,
    assessor: Assessor,
    periods: Periods,
    regions: Sequence[str] = (),
) -> list[tuple[str, Floats, float]]:
    """A few groups from a line list's ages, each with its cases in these periods and its people.

    The cases are those of all regions, unless some are named.
    """
    cases = disease.cases
    if cases is None or "age" not in cases.cases:
        return []
    if np.isnan(ages := case_spans(cases.cases["age"])).all():
        return []
    people = _inhabitants(disease, observed, assessor)
    starts = _starts(ages[~np.isnan(ages[:, 0])], people)
    now, rows = _rows(cases, periods, observed, assessor)
    there = cases._regions().isin(regions).to_numpy(bool) | (not regions)
    counts = np.zeros((len(starts) + 1, len(periods)))
    np.add.at(counts, (group_of(starts, ages[now]), rows), there[now])
    groups = [
        (_label(start, end), own, people.aged(start, end))
        for start, end, own in zip(starts, [*starts[1:], math.inf], counts[:-1], strict=True)
    ]
    return groups + [(UNKNOWN, counts[-1], math.nan)] * bool(counts[-1].any())


def _rows(
    cases: LineList, periods: Periods, whole: Observations, assessor: Assessor
) -> tuple[Bools, Ints]:
    """Which cases the `whole` counts in these periods, and in which of them."""
    days = cases._dates("onset" if whole.by_onset or "report" not in cases._extents else "report")
    inside = (days >= periods.starts[0]) & (days <= periods.ends[-1])
    if whole.by_onset and assessor.as_of is not None:
        inside &= ~(cases._dates("report") > last_day(assessor.as_of, periods.calendar))
    return inside, periods.calendar.numbers(days[inside]) - periods.first


def _starts(spans: Floats, people: _ByAge) -> Ints:
    """The first ages of a few groups that suit both the cases and the population."""
    if len(people.edges):
        possible = people.edges[:-1]
    else:
        exact = np.median(np.diff(spans)) == 1
        possible = _USUAL_STARTS if exact else np.union1d(0, spans[:, 0])
    starts = usable_boundaries(possible.astype(np.int64), spans)
    if len(starts) <= _MOST_GROUPS:
        return starts
    return np.unique(starts.take(np.searchsorted(starts, _USUAL_STARTS), mode="clip"))


def _label(start: float, end: float) -> str:
    """With a dash that a spreadsheet does not take for a date's."""
    if end == math.inf:
        return f"{start}+"
    return f"{start}–{end - 1}" if end > start + 1 else str(start)


def _inhabitants(disease: Disease, observed: Observations, assessor: Assessor) -> _ByAge:
    """Those of the total's regions, if the population is given by age."""
    given = as_number(assessor.table("population", disease, disease.labels))
    regions = np.array(observed.panel.regions)[observed.in_total].tolist()
    if given is not None and observed.whole:
        table = population_given(given, regions, eras=disease.whole._eras)
        if len(table.starts) > 1 and len(table.regions) in (0, len(regions)):
            year = np.abs(table.years - int(observed.periods.middles[-1])).argmin()
            return _ByAge(np.r_[table.starts, table.top], table.people[year].sum(axis=(0, 1)))
    return _ByAge(np.empty(0), np.empty(0))
