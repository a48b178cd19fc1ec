"""From a Panel and its side tables to the arrays that the fits take."""

from collections.abc import Iterable

import numpy as np

from epirhythm.analyses.seasons.calendar_effects import calendar_columns
from epirhythm.analyses.seasons.covariates import anomalies
from epirhythm.analyses.seasons.neighbours import neighbour_pairs
from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel, count_bounds
from epirhythm.core.seasons import Seasons
from epirhythm.core.text import listing, verbatim
from epirhythm.methods.epidemics.bump.joint import Ties
from epirhythm.methods.epidemics.study import Options, Study
from epirhythm.reading.files.sources import Source
from epirhythm.reading.places.attributes import numeric_attribute
from epirhythm.reading.side_tables.over_time import population_by_period
from epirhythm.record.record import record_of
from epirhythm.record.total import total_name


def study_of(
    panel: Panel,
    effects: Iterable[str],
    covariates: Iterable[Source],
    lag: int,
    offset: Source | None,
    options: Options,
    seed: int,
    warnings: list[str],
) -> Study:
    """The study of the regions and their total, which is missing whenever a reporting region is.

    Doubts about the side tables are added to `warnings`.
    """
    if offset is not None and (panel.rates or panel.denominator is not None):
        raise InputError(
            "The values are already rates or shares, so a population has nothing to divide.",
            "Leave --offset out.",
        )
    calendar = calendar_columns(effects, panel.periods)
    columns = _covariates(covariates, panel, lag, calendar, warnings)
    population = None if offset is None else population_by_period(offset, panel)
    names, bounds, denominator = panel.regions, np.array(count_bounds(panel)), panel.denominator
    if len(names) > 1:
        total = record_of(panel).total
        names = (*names, total_name(names))
        cases = np.nansum(panel.complete, axis=0)
        shares = cases / max(cases.sum(), 1)
        columns = {name: np.column_stack([v, v @ shares]) for name, v in columns.items()}
        bounds = np.dstack([bounds, [total.reported(bound) for bound in bounds]])
        population, denominator = (
            None if v is None else np.column_stack([v, v[:, total.members].sum(axis=1)])
            for v in (population, denominator)
        )
    exact = bounds[0] == bounds[1]
    exact[:, : len(panel.regions)] &= ~panel.suppressed
    return Study(
        periods=panel.periods,
        names=names,
        counts=np.where(exact, bounds[0], np.nan),
        calendar_effects=calendar,
        covariates=columns,
        population=population,
        options=options,
        seed=seed,
        seasons=recorded_seasons(panel, options.season_start),
        rates=panel.rates,
        ranges=np.where(exact, np.nan, bounds) if panel.suppressed.any() else None,
        denominator=denominator,
        holidays=tuple(record_of(panel).holidays.days_of_year()),
    )


def recorded_seasons(panel: Panel, start_week: int | None) -> tuple[Seasons, ...]:
    """The record's seasons of each region and then, if there are several, of their total."""
    record = record_of(panel)
    found = (
        (*record.seasons, record.total_seasons)
        if start_week is None
        else record.seasons_from(start_week)
    )
    return found if len(panel.regions) > 1 else found[:1]


def _covariates(
    sources: Iterable[Source], panel: Panel, lag: int, taken: Iterable[str], warnings: list[str]
) -> dict[str, Floats]:
    covariates: dict[str, Floats] = {}
    for source in sources:
        for name, values in anomalies(source, panel, lag).items():
            if name in covariates or name in taken:
                raise InputError(
                    f"Two terms are called {verbatim(name)}.", "Rename one of their columns."
                )
            unknown = np.isnan(values[np.isfinite(panel.levels)]).mean()
            if unknown > 0.05:
                warnings.append(
                    f"{name} is unknown for {unknown:.0%} of the counts, and is taken there to be "
                    "usual for the time of year. Check its dates and region names."
                )
            covariates[name] = np.nan_to_num(values)
    return covariates


def ties_of(
    panel: Panel, neighbours: Source | None, names: Iterable[str], warnings: list[str]
) -> Ties:
    """What joins the regions in a joint fit: their neighbours and the attributes `names`."""
    pairs, notes = neighbour_pairs(panel, neighbours)
    warnings += notes
    covariates = {}
    for name in names:
        values = numeric_attribute(panel, name)
        if unknown := [panel.regions[i] for i in np.flatnonzero(np.isnan(values))]:
            raise InputError(
                f"The {verbatim(name)} of {listing(unknown)} is not known.",
                "Add it to the table of regions, or leave them out with --drop.",
            )
        covariates[name] = values
    return Ties(pairs, covariates)
