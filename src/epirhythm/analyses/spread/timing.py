"""Which places are early, season after season: from a `Panel` to the numbers."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epirhythm.analyses.spread.flags import Reason
from epirhythm.analyses.spread.timed_groups import TimedGroup, timed_groups
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.defaults import SEED
from epirhythm.core.flags import first_flags
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.weeks import weeks_a_year
from epirhythm.methods.significance import LEVEL
from epirhythm.methods.timing import gradients
from epirhythm.methods.timing.groups import Groups, find_groups, monthly_shapes
from epirhythm.methods.timing.habit import Habits, habits
from epirhythm.methods.timing.shifts import leads, peak_leads, row_means
from epirhythm.record.record import Record, record_of

FEWEST_A_YEAR = 12
_FEWEST_CASES = 5
_MOST_KINDS = 12
_FEWEST_OF_A_KIND = 3


@dataclass(frozen=True)
class Gradient:
    """How the lead changes with an attribute, in steps for each unit of it.

    Attributes:
        doubling: Whether that unit is a doubling.
        kind: If the attribute sorts regions into kinds, the one that is set against the rest.
        spatial: Whether neighbours were allowed for.
        slopes: None with too few regions.
    """

    attribute: str
    doubling: bool = False
    kind: str | None = None
    regions: int = 0
    spatial: bool = False
    slopes: gradients.Slopes | None = None


class Timing:
    """How early each region's epidemics are. Arrays have a row for each, and leads are in steps.

    Only if `grouped` are regions also grouped by rhythm. The halves of the years that test those
    groups are the same in every run, so no seed matters.

    Attributes:
        weeks: The length of a step.
        years: The time between epidemics. `unit` is the word for one of them.
        timed_groups: The regions that are timed together; none if there is no season.
        leads: A column for each epidemic of the first of those, and then of the second.
        contrary: Whether its peaks are shown to lie on the other side of the median region's.
        two_peaks: Whether most regions have two a year. None is then `contrary`.
        reasons: Why it was not tested, as a `Reason`.
        located: How many regions the sweep could use. It and `gradients` keep to the first group.
        groups: Of regions that share a rhythm.
    """

    def __init__(self, panel: Panel, *, grouped: bool = True) -> None:
        record, per_year, count = record_of(panel), panel.calendar.per_year, len(panel.regions)
        series = panel.levels.T / panel.periods.lengths
        self.weeks = weeks_a_year(panel.calendar) / per_year
        self.timed_groups = timed_groups(record) if per_year >= FEWEST_A_YEAR else []
        self.years = self.timed_groups[0].years if self.timed_groups else 1.0
        self.unit = "season" if self.years == 1 else "epidemic"
        self.two_peaks = 2 * sum(one.valley is not None for one in record.seasons) > count
        self.leads, self.habits = np.empty((count, 0)), Habits(*np.full((4, count), np.nan))
        self.contrary, members, opposite = np.zeros((3, count), dtype=bool)
        for group in self.timed_groups:
            members |= group.members
            opposite |= self._add_group(record, series, group)
        copies = record.originals != np.arange(count)
        rules = {
            Reason.COPY: copies,
            Reason.NO_SEASON: ~members & (per_year >= FEWEST_A_YEAR),
            Reason.OPPOSITE: opposite,
            Reason.FEW_REGIONS: members & (members.sum() == 1),
            Reason.FEW_SEASONS: np.isnan(self.habits.mean),
        }
        self.reasons = first_flags(rules, Reason.NONE)
        self.located, self.gradients = 0, list[Gradient]()
        self.sweep: gradients.Sweep | None = None
        self.groups: Groups | None = None
        if members.any():
            self._regress(panel, self.timed_groups[0])
        if members.any() and grouped:
            start, rng = record.total_seasons.start, seeded(SEED, "rhythm groups")
            shapes, weights = monthly_shapes(series, panel.periods.middles, start)
            self.groups = find_groups(shapes, weights * ~copies[:, None], rng)

    def _add_group(self, record: Record, series: Floats, group: TimedGroup) -> Bools:
        """Time and test its members. Returns those that lie about half a cycle from the rest."""
        own, found = group.members, np.full((len(series), len(group.epidemics)), np.nan)
        given = series[own], group.epidemics, group.years * record.panel.calendar.per_year
        opposite = own & (own.sum() == 1 and len(self.timed_groups) > 1)
        if (timed := _worth_timing(record, series, group)[own]).any():
            found[own], beyond = leads(*given, timed)
            opposite[own] |= beyond.sum(axis=1) > np.isfinite(found[own]).sum(axis=1).clip(2) / 2
        self.leads = np.hstack([self.leads, found])
        usable = np.where(opposite[:, None], np.nan, found)[own]
        sizes = row_means(series[own])
        whole = habits(usable, sizes)
        for column, values in zip(self.habits, whole, strict=True):
            column[own] = values
        peaks = habits(peak_leads(*given, np.isfinite(usable) & (not self.two_peaks)), sizes)
        self.contrary[own] = (peaks.p_value < LEVEL) & (peaks.mean * whole.mean < 0)
        return np.asarray(opposite)

    def _regress(self, panel: Panel, first: TimedGroup) -> None:
        """Relate the leads of the first group to the map and to each attribute."""
        ahead, errors = self.leads[:, : len(first.epidemics)], self.habits.error
        tested, places = np.isfinite(errors) & first.members, coordinates(panel)
        located = tested & np.isfinite(places).all(axis=1)
        self.located, km = int(located.sum()), np.full(places.shape, np.nan)
        if self.located >= gradients.FEWEST_REGIONS:
            km[located] = gradients.flat_km(places[located])
            self.sweep = gradients.sweep(ahead[located], errors[located], km[located])
        if panel.attributes and tested.any():
            for gradient, values in _columns(panel):
                known = np.where(tested, values, np.nan)
                self.gradients.append(_fitted(gradient, known, ahead, errors, km))


def _worth_timing(record: Record, series: Floats, group: TimedGroup) -> Bools:
    """Region by epidemic: whether it was seen whole, and the region had an epidemic too.

    A region's own seasons count towards the epidemic of their name, or else the one that holds
    their middle. It is not timed if all of those were quiet or are still rising, or if it had next
    to no cases.
    """
    firsts = [one.first for one in group.epidemics]
    named = {one.name: at for at, one in enumerate(group.epidemics)}
    quiet, active = np.zeros((2, len(series), len(firsts)), dtype=bool)
    for region, seasons in enumerate(record.seasons):
        for one in seasons.each:
            if (at := named.get(one.name, bisect(firsts, (one.first + one.stop) // 2) - 1)) >= 0:
                (quiet if one.epidemic is False or one.rising else active)[region, at] = True
    cases = np.add.reduceat(np.nan_to_num(series), firsts, axis=1)
    enough = record.panel.rates | (cases >= _FEWEST_CASES)
    return np.asarray((active | ~quiet) & enough & group.whole)


def _columns(panel: Panel) -> Iterator[tuple[Gradient, Floats]]:
    """Each attribute as numbers. One that sorts regions into a few kinds gives a column a kind."""
    for name, column in panel.attribute_frame().drop(columns="longitude", errors="ignore").items():
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        if name == "population":
            yield Gradient(name, doubling=True), np.log2(np.where(numbers > 0, numbers, np.nan))
        elif 2 * np.isfinite(numbers).sum() > column.count():
            yield Gradient(str(name)), numbers
        elif (kinds := column.dropna().astype(str)).nunique() <= _MOST_KINDS:
            names = sorted(kinds.unique())
            for kind in names[: 1 if len(names) == 2 else None]:
                values = (kinds == kind).reindex(column.index).to_numpy(float)
                yield Gradient(str(name), kind=kind), values


def _fitted(
    gradient: Gradient, values: Floats, ahead: Floats, errors: Floats, km: Floats
) -> Gradient:
    """Regress the leads on `values`, allowing for neighbours if most regions have coordinates."""
    known = np.isfinite(values)
    placed = known & np.isfinite(km[:, 0])
    spatial = bool(placed.sum() >= max(gradients.FEWEST_REGIONS, known.sum() / 2))
    rows = placed if spatial else known
    commonest = np.unique(values[rows], return_counts=True)[1].max(initial=0)
    slopes = None
    if rows.sum() >= max(gradients.FEWEST_REGIONS, commonest + _FEWEST_OF_A_KIND):
        where = km[rows] if spatial else None
        slopes = gradients.slopes(ahead[rows], errors[rows], values[rows, None], where)
    return replace(gradient, regions=int(rows.sum()), spatial=spatial, slopes=slopes)
