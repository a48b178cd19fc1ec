"""Which places are early, season after season: from a `Panel` to the numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.defaults import SEED
from epirhythm.core.geography import coordinates
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.epidemics.weeks import weeks_a_year
from epirhythm.methods.timing import gradients
from epirhythm.methods.timing.epidemics import (
    Epidemic,
    find_epidemics,
    typical_curve,
    usual_low,
    years_between,
)
from epirhythm.methods.timing.groups import Groups, find_groups, monthly_shapes
from epirhythm.methods.timing.habit import Habits, habits
from epirhythm.methods.timing.shifts import leads

FEWEST_A_YEAR = 12
FEWEST_CASES = 5
DOUBLING, UNIT = "doubling", "unit"
_MOST_KINDS = 12
_FEWEST_OF_A_KIND = 3


@dataclass(frozen=True)
class Gradient:
    """How the lead changes with an attribute, in steps `per` doubling, unit, or being of a kind.

    `slopes` is None with too few regions. `spatial` is whether neighbours were allowed for.
    """

    attribute: str
    per: str
    regions: int
    slopes: gradients.Slopes | None
    spatial: bool


@dataclass(frozen=True)
class Timing:
    """Arrays have a row for each of the panel's regions, and leads are in steps.

    Attributes:
        periods: The panel's, without any excluded ones at either end.
        years: The time between epidemics.
        weeks: The length of a step.
        leads, beyond: A column for each of `epidemics`; see `methods.timing.shifts.leads`.
        opposite: The regions that are about half a cycle from the rest, and so are not tested.
        located: How many tested regions have coordinates.
    """

    periods: Periods
    years: float
    weeks: float
    epidemics: list[Epidemic]
    leads: Floats
    opposite: Bools
    habits: Habits
    located: int
    sweep: gradients.Sweep | None
    gradients: list[Gradient]
    groups: Groups | None

    @property
    def unit(self) -> str:
        return "season" if self.years == 1 else "epidemic"


def find_timing(panel: Panel, *, grouped: bool = True) -> Timing:
    """The halves of the years that test the groups are the same in every run: no seed matters."""
    per_year = panel.calendar.per_year
    included = np.flatnonzero(~panel.excluded)
    span = slice(included[0], included[-1] + 1)
    periods = panel.periods[span]
    series = panel.levels[span].T / periods.lengths
    curve, epidemics, years, groups = typical_curve(series), [], 1.0, None
    if per_year >= FEWEST_A_YEAR and np.isfinite(curve).sum() > per_year / 2:
        years = years_between(curve, per_year)
        epidemics = find_epidemics(curve, per_year, years)
    if epidemics and grouped:
        times = periods.middles
        shapes = monthly_shapes(series, times, times[0] + usual_low(curve, per_year) / per_year)
        groups = find_groups(*shapes, seeded(SEED, "rhythm groups"))
    ahead, beyond = np.empty((len(series), 0)), np.empty((len(series), 0), dtype=bool)
    if epidemics:
        ahead, beyond = leads(series, epidemics, years * per_year, FEWEST_CASES * (not panel.rates))
    opposite = beyond.sum(axis=1) > np.maximum(np.isfinite(ahead).sum(axis=1) / 2, 1)
    sizes = np.nansum(series, axis=1) / np.maximum(np.isfinite(series).sum(axis=1), 1)
    found = habits(np.where(opposite[:, None], np.nan, ahead), sizes)
    tested, places = np.isfinite(found.mean), coordinates(panel)
    located = tested & np.isfinite(places).all(axis=1)
    km, sweep = np.full(places.shape, np.nan), None
    if located.sum() >= gradients.FEWEST_REGIONS:
        km[located] = gradients.flat_km(places[located])
        sweep = gradients.sweep(ahead[located], found.error[located], km[located])
    slopes = [
        _gradient(name, per, np.where(tested, values, np.nan), ahead, found.error, km)
        for name, per, values in (_columns(panel) if panel.attributes and tested.any() else ())
    ]
    weeks = weeks_a_year(panel.calendar) / per_year
    return Timing(
        periods,
        years,
        weeks,
        epidemics,
        ahead,
        opposite,
        found,
        int(located.sum()),
        sweep,
        slopes,
        groups,
    )


def _columns(panel: Panel) -> Iterator[tuple[str, str, Floats]]:
    """Each attribute as numbers. One that sorts regions into a few kinds gives a column a kind."""
    for name, column in panel.attribute_frame().drop(columns="longitude", errors="ignore").items():
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        if name == "population":
            yield name, DOUBLING, np.log2(np.where(numbers > 0, numbers, np.nan))
        elif 2 * np.isfinite(numbers).sum() > column.count():
            yield str(name), UNIT, numbers
        elif (kinds := column.dropna().astype(str)).nunique() <= _MOST_KINDS:
            names = sorted(kinds.unique())
            for kind in names[: 1 if len(names) == 2 else None]:
                values = (kinds == kind).reindex(column.index).to_numpy(float)
                yield str(name), f"being {kind}", values


def _gradient(
    name: str, per: str, values: Floats, ahead: Floats, errors: Floats, km: Floats
) -> Gradient:
    known = np.isfinite(values)
    placed = known & np.isfinite(km[:, 0])
    spatial = bool(placed.sum() >= max(gradients.FEWEST_REGIONS, known.sum() / 2))
    rows = placed if spatial else known
    commonest = np.unique(values[rows], return_counts=True)[1].max(initial=0)
    slopes = None
    if rows.sum() >= max(gradients.FEWEST_REGIONS, commonest + _FEWEST_OF_A_KIND):
        where = km[rows] if spatial else None
        slopes = gradients.slopes(ahead[rows], errors[rows], values[rows, None], where)
    return Gradient(name, per, int(rows.sum()), slopes, spatial)
