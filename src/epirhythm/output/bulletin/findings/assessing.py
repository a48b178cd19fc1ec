"""The outlook of each series, as far as a bulletin needs it and the series allows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epirhythm.analyses.outlook.assessment import Assessment, Plan, forecast_only, glance, plan_of
from epirhythm.analyses.outlook.feed import caught_up
from epirhythm.analyses.outlook.inputs import Observations, observe
from epirhythm.analyses.outlook.rates import people_of
from epirhythm.analyses.outlook.thresholds import by_given_levels, given_levels
from epirhythm.core.arrays import Floats
from epirhythm.core.commands import OUTLOOK
from epirhythm.core.errors import InputError, UnsuitableDataError
from epirhythm.core.linelist import ONE_REGION, LineList
from epirhythm.core.panel import Panel
from epirhythm.core.panels import Labels
from epirhythm.core.periods import When
from epirhythm.each.side_tables import KeyedTable
from epirhythm.output.bulletin.findings.diseases import Data, Disease
from epirhythm.reading.side_tables.population import as_number
from epirhythm.record.record import record_of


@dataclass(frozen=True)
class Seen:
    """One series as of a day.

    Attributes:
        people: Of each region and the total; NaN where unknown.
        assessment: A `glance`; None if the series is too short or too coarse for one.
        doubts: On its population and thresholds, in English.
        mean: Of rates in several regions, which have no total: their mean.
    """

    observed: Observations
    people: Floats
    assessment: Assessment | None
    doubts: tuple[str, ...]
    mean: "Seen | None" = None

    @property
    def searched(self) -> Assessment | Panel:
        """What the search for signals takes. The last status is always that of the whole area."""
        own, mean = self.assessment, self.mean.assessment if self.mean else None
        if own is not None and mean is not None:
            return replace(own, statuses=[*own.statuses, mean.statuses[-1]])
        return self.observed.panel if own is None else own


@dataclass(frozen=True)
class Assessor:
    """The options of a run that bear on the outlook.

    Attributes:
        step: By which a line list is counted.
        tables: The `portable` population and thresholds; and in `keyed`, those with key columns.
    """

    as_of: When | None
    step: str | None
    trust_last: bool
    seed: int
    tables: Mapping[str, Any]
    keyed: Mapping[str, KeyedTable]

    def table(self, name: str, disease: Disease, labels: Labels) -> Any:
        """A series' population or thresholds. An age group or sex takes only rows of its own."""
        keyed = self.keyed.get(name)
        if labels == disease.labels:
            return keyed.part_of(labels) if keyed else self.tables[name]
        if keyed and any(labels[at] != disease.labels[at] for at in keyed.keys.values()):
            with suppress(InputError):
                return keyed.part_of(labels)
        return None

    def seen(self, disease: Disease, labels: Labels, as_of: When | None) -> Seen:
        data = disease.series[labels]
        observed, enough = self.observed(data, as_of)
        population, thresholds = (
            self.table(name, disease, labels) for name in ("population", "thresholds")
        )
        if labels != disease.labels:  # The regions' own population is that of all ages.
            data = replace(data, attributes={}) if "population" in data.attributes else data
        seen = self._assessed(observed, enough, data, as_number(population), thresholds)
        if observed.has_total or observed.regions == 1:
            return seen
        mean = _mean_of(observed)
        observed, enough = self.observed(mean, None)
        try:
            return replace(seen, mean=self._assessed(observed, enough, mean, None, thresholds))
        except InputError:  # The thresholds are only for the regions.
            return replace(seen, mean=self._assessed(observed, enough, mean, None, None))

    def forecast(self, disease: Disease) -> Floats:
        """The quantiles that `outlook` gives the whole, by horizon."""
        observed = self.observed(disease.whole, self.as_of)[0]
        population = as_number(self.table("population", disease, disease.labels))
        people = people_of(observed, disease.whole, population, [])
        if not observed.has_total and observed.regions > 1:
            observed = self.observed(_mean_of(observed), None)[0]
        return np.asarray(forecast_only(observed, self._plan(observed), people)[-1])

    def observed(self, data: Data, as_of: When | None) -> tuple[Observations, bool]:
        """The values, and whether they are enough to be assessed."""
        try:
            return caught_up(observe(data, as_of, self.step, self.trust_last, self.seed)), True
        except (UnsuitableDataError, InputError):
            if isinstance(data, LineList):  # Counts by the day of report need no correction.
                return self.observed(data.to_panel(by="report", step=self.step), as_of)
        try:
            return observe(data, as_of, self.step, self.trust_last, self.seed, scant=True), False
        except UnsuitableDataError:  # No period is complete yet.
            whole = replace(data, partial=np.array(False), _versions=None)
            return observe(whole, as_of, None, True, self.seed, scant=True), False

    def _plan(self, observed: Observations) -> Plan:
        alarms, alpha, seasons = (OUTLOOK.defaults[k] for k in ("alarms", "alpha", "seasons"))
        doubt_falls = not (self.trust_last or observed.by_onset)
        return plan_of(observed, alarms, alpha, seasons, None, doubt_falls, self.trust_last)

    def _assessed(
        self, observed: Observations, enough: bool, data: Data, population: Any, thresholds: Any
    ) -> Seen:
        doubts: list[str] = []
        people = people_of(observed, data, population, doubts)
        assessment = glance(observed, self._plan(observed)) if enough else None
        if assessment is not None and thresholds is not None:
            of_regions: list[str] = []
            levels = given_levels(thresholds, observed, people, of_regions)
            if observed.has_total or observed.regions == 1:
                levels[:-1], doubts = np.nan, doubts + of_regions
                assessment = by_given_levels(assessment, levels, doubts)
        return Seen(observed, people, assessment, tuple(doubts))


def _mean_of(observed: Observations) -> Panel:
    """Of rates, by the regions' population if all have one."""
    panel, size = observed.panel, len(observed.periods)
    means = record_of(panel).total_levels[:size, None]
    return Panel(means, observed.periods, (ONE_REGION,), rates=True, excluded=panel.excluded[:size])
