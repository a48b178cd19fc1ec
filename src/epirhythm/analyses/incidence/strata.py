"""Cases and person-years by region, sex and age group."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epirhythm.analyses.incidence.exposure import Exposure
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.errors import InputError
from epirhythm.core.text import listing, plural
from epirhythm.methods.rates.age_groups import group_of, merged, usable_boundaries
from epirhythm.methods.rates.suppressed import SuppressedCases
from epirhythm.reading.side_tables.population import SEXES, Population
from epirhythm.reading.vocabulary.ages import case_spans

_MOST_GROUPS = 25


@dataclass(frozen=True)
class Strata:
    """Cases and person-years on the axes region, sex and age group.

    Attributes:
        cases: With one more place on each axis, for unknown.
        starts, top: The first age of each group, and the age at which the last one ends.
    """

    cases: Floats
    person_years: Floats
    starts: Ints
    top: float


def stratify(exposure: Exposure, population: Population, groups: Ints | None) -> Strata:
    """Put the cases and the time at risk in strata. `groups` are the ages that the user chose."""
    own = exposure.panel.regions
    size = max(len(population.regions), 1)
    # Regions that only the population table has were under watch like any other.
    columns = [own.index(name) if name in own else 0 for name in population.regions or own[:1]]
    nearest = np.abs(exposure.years[:, None] - population.years).argmin(axis=1)
    time = np.zeros((len(population.years), size))
    np.add.at(time, nearest, exposure.time[:, columns])
    person_years = np.einsum("yr,yrsa->rsa", time, population.people)
    names = pd.Index(population.regions)
    if exposure.cases is None:
        totals = np.nansum(np.where(exposure.time > 0, exposure.panel.counts, 0), axis=0)
        cases = np.zeros((size + 1, 2, 2))
        cases[:size, 0, 0] = totals[columns] if population.regions else totals.sum()
        if groups is not None:
            raise InputError("Counts have no ages to group.", "Leave --age-groups out.")
        return Strata(cases, person_years.sum(axis=(1, 2), keepdims=True), np.array([0]), np.inf)

    table, named = exposure.cases.cases, exposure.cases._regions()
    region = np.zeros(len(table), dtype=np.intp)
    if population.regions:
        region = np.where(named.isna(), size, names.get_indexer(pd.Index(named)))
    sex = np.zeros(len(table), dtype=np.intp)
    if person_years.shape[1] == 2 and "sex" in table and table["sex"].notna().any():
        sex = pd.Index(SEXES).get_indexer(pd.Index(table["sex"])) % 3
    else:
        person_years = person_years.sum(axis=1, keepdims=True)
    spans = case_spans(table["age"]) if "age" in table else np.full((len(table), 2), np.nan)
    starts = _starts(population, spans, groups)
    age = group_of(starts, spans) if len(starts) > 1 else np.zeros(len(table), dtype=np.intp)
    person_years = merged(person_years, population.starts, starts)
    cases = np.zeros([length + 1 for length in person_years.shape])
    np.add.at(cases, (region[region >= 0], sex[region >= 0], age[region >= 0]), 1)
    return Strata(cases, person_years, starts, population.top)


def _starts(population: Population, spans: Floats, groups: Ints | None) -> Ints:
    """The finest age groups that both the cases and the population can be put in."""
    starts, spans = population.starts, spans[~np.isnan(spans[:, 0])]
    if outside := int(((spans[:, 1] <= starts[0]) | (spans[:, 0] >= population.top)).sum()):
        raise InputError(
            f"The population table has no age group for {plural(outside, 'case')}.",
            "Add the missing ages to it, or leave those cases out with --where.",
        )
    possible = usable_boundaries(starts, spans) if len(spans) else starts[:1]
    if groups is not None:
        if (lacking := np.setdiff1d(groups, possible)).size:
            raise InputError(
                f"No age group can begin at {listing(lacking)}.",
                f"The cases and the population table allow {listing(possible, 25)}.",
            )
        return np.union1d(starts[:1], groups)
    if len(possible) > _MOST_GROUPS:
        return np.union1d(starts[:1], possible[(possible % 5 == 0) & (possible <= 85)])
    return possible


def with_totals(strata: Strata, all_regions_known: bool) -> tuple[Floats, Floats]:
    """Cases and person-years with the sum over regions, and over sexes, put first on those axes."""
    named = strata.cases[:-1]
    whole = named.sum(axis=0) + strata.cases[-1] * all_regions_known
    cases = np.concatenate([whole[None], named])
    person_years = np.concatenate([strata.person_years.sum(0, keepdims=True), strata.person_years])
    sexes = 2 * (person_years.shape[1] == 2)
    cases, person_years = (
        np.concatenate([array.sum(axis=1, keepdims=True), array[:, :sexes]], axis=1)
        for array in (cases, person_years)
    )
    return cases, person_years


def suppressed_with_totals(
    exposure: Exposure, population: Population, rows: int
) -> SuppressedCases | None:
    """The suppressed cases of the first `rows` regions of `with_totals`."""
    if exposure.hidden is None:
        return None
    own = np.array(exposure.panel.regions)
    members = np.array([own == name for name in population.regions]).reshape(-1, own.size)
    whole = members.any(axis=0) | (not population.regions)
    return exposure.hidden.summed(np.vstack([whole, members])[:rows].astype(np.float64))


def group_labels(starts: Ints, top: float) -> list[str]:
    """Such as "5 to 14", which a spreadsheet does not turn into a date as it does 5-14."""
    return [
        f"{low}+" if high == np.inf else str(low) if high == low + 1 else f"{low} to {high - 1:g}"
        for low, high in zip(starts, [*starts[1:], top], strict=True)
    ]
