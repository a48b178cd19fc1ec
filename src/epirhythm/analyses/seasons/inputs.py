"""From a Panel and its side tables to the arrays that the fits take."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from epirhythm.analyses.seasons.covariates import anomalies
from epirhythm.analyses.seasons.neighbours import neighbour_pairs
from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.core.panel import Panel
from epirhythm.core.text import listing, verbatim
from epirhythm.methods.epidemics.bump.joint import Ties
from epirhythm.methods.epidemics.calendar_effects import calendar_columns
from epirhythm.methods.epidemics.study import Options, Study
from epirhythm.reading.files.sources import Source
from epirhythm.reading.places.attributes import numeric_attribute
from epirhythm.reading.side_tables.over_time import population_by_period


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
    if offset is not None and (panel.rates or panel.denominator is not None):
        raise InputError(
            "The values are already rates or shares, so a population has nothing to divide.",
            "Leave --offset out.",
        )
    calendar = calendar_columns(effects, panel.periods)
    study = Study(
        panel.periods,
        panel.regions,
        panel.complete,
        calendar,
        _covariates(covariates, panel, lag, calendar, warnings),
        None if offset is None else population_by_period(offset, panel),
        options,
        seed,
        rates=panel.rates,
        denominator=panel.denominator,
    )
    if panel.suppressed.any():
        ranges = np.where(panel.partial, np.nan, [panel.suppressed_low, panel.suppressed_high])
        study = replace(study, ranges=ranges)
    return study.with_total(_weights(panel.attributes.get("population", {}), panel.regions))


def _weights(people: Mapping[str, float], regions: Iterable[str]) -> Floats | None:
    weights = np.array([people.get(region, np.nan) for region in regions], dtype=float)
    return weights if (weights > 0).all() else None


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
