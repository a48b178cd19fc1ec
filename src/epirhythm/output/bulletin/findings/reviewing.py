"""Season reviews as values, from the series that `outlook` judges and the record's seasons."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from epirhythm.analyses.outlook.assessment import timeline_of, weekly_means
from epirhythm.analyses.outlook.inputs import Observations
from epirhythm.analyses.outlook.rates import people_of
from epirhythm.analyses.review.clock import clock_of
from epirhythm.analyses.review.figures import Series, measure
from epirhythm.analyses.review.frames import (
    region_series,
    seasons_of_total,
)
from epirhythm.analyses.review.history import chosen, first_year, history_of
from epirhythm.analyses.review.values import History, Review, Reviews
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.errors import EpirhythmError
from epirhythm.core.panels import Labels, Panels
from epirhythm.core.periods import Periods
from epirhythm.core.published import Curve
from epirhythm.each.running import attempt, failure_of_all
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.detail import places_of
from epirhythm.output.bulletin.findings.diseases import Disease
from epirhythm.output.bulletin.findings.gathering import each_disease, reasons, source_of
from epirhythm.output.bulletin.findings.parts import listed_ages, people_by_age
from epirhythm.reading.side_tables.population import as_number
from epirhythm.record.record import record_of
from epirhythm.record.total import total_name


def reviews_of(
    panels: Panels,
    diseases: Sequence[Disease],
    assessor: Assessor,
    *,
    season: str | None,
    hide_below: int | None,
    how: Mapping[str, Any],
) -> Reviews:
    """Of the season of this name, or of each disease's last finished one. Nothing is hidden yet."""
    if season is not None:
        first_year(season)
    work = partial(review_of, assessor=assessor, season=season)
    found, errors = each_disease(work, {disease.labels: disease for disease in diseases}, how)
    if not found:
        raise failure_of_all(errors)
    return Reviews(
        columns=panels.columns,
        diseases=tuple(found.values()),
        left_out=reasons(panels, errors),
        hide_below=hide_below,
        source=source_of(diseases),
    )


def review_of(disease: Disease, assessor: Assessor, season: str | None = None) -> Review:
    """One disease's. It raises an `InputError` if there is no such finished season."""
    assessor = replace(assessor, trust_last=True)  # A finished season needs no nowcast.
    observed = assessor.observed(disease.whole, assessor.as_of)[0]
    periods, regions, record = observed.periods, observed.panel.regions, record_of(observed.panel)
    values, total = _values(observed), _total(observed)
    seasons, time = seasons_of_total(record, periods), timeline_of(periods)
    if not seasons.seasonal:  # Years begin on their first day, whatever the weekday.
        time = replace(time, rows=np.arange(len(periods)))
    clock = clock_of(periods, time, record.collapsed, observed.whole)

    def levels(one: Floats) -> Floats:
        return one if clock.steps == periods else weekly_means(one[:, None], periods)[time.rows, 0]

    estimated, case = _estimated(observed), _case_of_total(observed)
    measured = measure(Series(total, levels(total), seasons, case, True, estimated[:, -1]), clock)
    name = chosen(measured, season, periods)
    whole = history_of(total_name(regions) if regions[1:] else regions[0], measured, name, clock)
    assert whole is not None
    then = replace(observed, periods=whole.this.periods[: len(whole.this.periods) // 2 + 1])

    def people(labels: Labels, own: Observations) -> Floats:
        """In the year of the season. The regions' own population is that of all ages."""
        data, given = disease.series[labels], assessor.table("population", disease, labels)
        if labels != disease.labels and "population" in data.attributes:
            data = replace(data, attributes={})
        found = people_of(replace(own, periods=then.periods), data, as_number(given), [])
        return found if own.whole else found * np.nan

    def histories(parts: Iterable[tuple[str, Series, float]]) -> tuple[History, ...]:
        found = (
            (history_of(part, measure(one, clock, name), name, clock), n) for part, one, n in parts
        )
        return tuple(replace(one, people=float(number)) for one, number in found if one)

    def by_region() -> Iterator[tuple[str, Series, float]]:
        redrawn = {at for change in observed.changes for at in change.begun}
        for at, (region, one) in enumerate(zip(regions, values.T, strict=False)):
            own = seasons if at in redrawn or not seasons.seasonal else record.seasons[at]
            series = region_series(one, levels(one), observed.case_worth[at], own, seasons)
            yield region, replace(series, estimated=estimated[:, at]), inhabitants[at]

    def by_age() -> Iterator[tuple[str, Series, float]]:
        if not disease.ages:
            for label, counts, number in listed_ages(disease, then, assessor, periods):
                one = counts + 0 * total
                yield label, Series(one, levels(one), seasons, 1), number
            return
        given = people_by_age(disease, then, assessor)
        for labels, (label, data) in disease.ages.items():
            if isinstance(seen := attempt(assessor.observed, data, assessor.as_of), EpirhythmError):
                continue  # It had not begun by then.
            one = _within(_total(group := seen[0]), group.periods, periods)
            own = people(labels, group)[-1]
            series = Series(one, levels(one), seasons, _case_of_total(group))
            yield label, series, given[label] if np.isnan(own) else own

    inhabitants = people(disease.labels, observed)
    return Review(
        labels=disease.labels,
        name=disease.name,
        unit=observed.unit,
        seasonal=seasons.seasonal,
        regular=seasons.seasonal and record.total_seasons.seasonal,
        total=replace(whole, people=float(inhabitants[-1])),
        regions=histories(by_region()) if regions[1:] else (),
        ages=histories(by_age()),
        began_late=bool(observed.unwatched),
        curves={
            one.figures.name: Curve(one.figures.periods, one.values)
            for one in measured[: len(whole.seasons) * seasons.seasonal]
        },
        places=places_of(disease.panel) if regions[1:] else None,
    )


def _values(observed: Observations) -> Floats:
    """Of a line list, the cases as reported."""
    return observed.cases + 0 * observed.values if observed.by_onset else observed.values


def _total(observed: Observations) -> Floats:
    """Of rates, which `outlook` does not add up, it is the record's mean of the regions."""
    if observed.has_total or observed.regions == 1:
        return _values(observed)[:, -1]
    return record_of(observed.panel).total_levels[: len(observed.periods)]


def _estimated(observed: Observations) -> Bools:
    """The counts that were withheld, and the totals that are not the sum of what was reported."""
    found = (observed.low < observed.high) & observed.whole & (not observed.by_onset)
    if observed.has_total and observed.whole and not observed.by_onset:
        reported = np.nansum(observed.cases[:, :-1], axis=1)
        found[:, -1] |= np.abs(observed.cases[:, -1] - reported) >= 1
    return np.asarray(found)


def _case_of_total(observed: Observations) -> float:
    return float(observed.case_worth[-1] * (observed.has_total or observed.regions == 1))


def _within(values: Floats, own: Periods, periods: Periods) -> Floats:
    """The values of their `own` periods, in these."""
    rows = periods.numbers - own.first
    inside = (rows >= 0) & (rows < len(own)) & (own.calendar == periods.calendar)
    return np.where(inside, values.take(rows, mode="clip"), np.nan)
