"""What is doubtful about a rate, and the warnings."""

from enum import Enum, auto

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epirhythm.analyses.incidence.exposure import Exposure
from epirhythm.analyses.incidence.span import STATE_THE_SPAN, Caution
from epirhythm.analyses.incidence.strata import Strata, group_labels
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.flags import Wording, first_flags
from epirhythm.core.linelist import UNSELECTED
from epirhythm.core.text import listing, plural
from epirhythm.reading.side_tables.population import SEXES, Population

_FEWEST = 10
# The standard deviation of the suppressed cases, as a share of all, that leaves a rate unsound.
_MOST_DOUBT = 0.2
_ONE_SEX = 20


class Reason(Enum):
    NO_POPULATION = auto()
    MOSTLY_SUPPRESSED = auto()
    FEW_CASES = auto()


WORDING = {
    Reason.NO_POPULATION: "no population",
    Reason.MOSTLY_SUPPRESSED: "too much is suppressed",
    Reason.FEW_CASES: "few cases",
}
CAUTIONS: Wording = {
    Caution.END_IGNORED: lambda flag, when, days: (
        f"{flag} {when} lies {plural(days, 'day')} beyond the list's cases. Other years have cases "
        "then, so that time is taken as not under watch, and is left out."
    ),
    Caution.END_FAR_OUT: lambda flag, when, days: (
        f"{flag} {when} lies {plural(days, 'day')} beyond the list's cases, and that time counts "
        f"as time at risk. If it was not under watch, the rates are too low: change {flag}."
    ),
    Caution.SHORT_SPAN: lambda days, cases: (
        f"The time at risk is taken as the {plural(days, 'day')} that {plural(cases, 'case')} "
        f"span. If the watch was longer, the rates are too high. {STATE_THE_SPAN}"
    ),
    Caution.MISSING_COUNTS: (
        "{share:.0%} of the counts are missing or partial. Their time is left out too, which "
        "biases the rates if it fell in one season."
    ),
    Caution.UNDATED: lambda cases, date: (
        f"The rates leave out {plural(cases, 'case')} with no {date} date."
    ),
    Caution.BY_REPORT: lambda cases: (
        f"Unlike counts by onset, the rates take in the {plural(cases, 'case')} of unknown onset, "
        "by report date. --by onset leaves them out."
    ),
    Caution.AWAITING_REPORTS: (
        "Reports are still to come from {period} on, so the rates are a little low. End before "
        "that with --to."
    ),
}


def rate_flags(cases: Floats, variance: Floats, person_years: Floats) -> NDArray[np.object_]:
    """Flag each rate. `variance` is that of the suppressed cases among `cases`."""
    rules = {
        Reason.NO_POPULATION: ~(person_years > 0),
        Reason.MOSTLY_SUPPRESSED: np.sqrt(variance) > _MOST_DOUBT * cases,
        Reason.FEW_CASES: cases < _FEWEST,
    }
    return first_flags(rules)


def count_warnings(exposure: Exposure, table: pd.DataFrame) -> list[str]:
    """Where suppressed counts or a denominator limit what the rates say."""
    found = []
    if unsound := list(table["region"][table["flag"].isin([Reason.MOSTLY_SUPPRESSED])]):
        found.append(
            f"So much is suppressed that only the interval can be quoted for {listing(unsound)}. "
            "Counts by longer periods or larger regions, if the agency has them, hide less."
        )
    if exposure.panel.denominator is not None:
        found.append(
            "Incidence is of the counts alone and does not use their denominator: where or when "
            "more are tested, it is higher."
        )
    return found


def strata_warnings(
    exposure: Exposure, population: Population, strata: Strata, lacking: list[str]
) -> list[str]:
    """Where the cases and the population do not match by region, year, sex or age."""
    found = []
    if lacking:
        found.append(
            f"There is no population for {listing(lacking)}, so the overall rate leaves "
            f"{'it' if len(lacking) == 1 else 'them'} out. Check the spelling in the table."
        )
    if population.unused and exposure.cases is not None:
        found.append(
            f"The list has no case in {listing(population.unused)} of the population table, so the "
            "overall rate leaves those people out. If they were under watch, give --absent zero."
        )
    if not population.regions and len(exposure.panel.regions) > 1:
        found.append("The population is not given by region, so there is only an overall rate.")
    years = exposure.years[exposure.time.mean(axis=1) > 0]
    if population.years.any() and (far := np.setdiff1d(years, population.years)).size:
        found.append(f"The population of the nearest year stands in for {listing(far)}.")
    total = max(strata.cases.sum(), 1)
    for axis, name in enumerate(("region", "sex", "age")):
        unknown = int(strata.cases.take(-1, axis).sum())
        if unknown > 0.02 * total:
            found.append(
                f"The {name} of {plural(unknown, 'case')} ({unknown / total:.0%}) is unknown, so "
                f"the rates by {name} are that much too low."
            )
    sexes = strata.cases.sum(axis=(0, 2))[:-1]
    if len(sexes) == 2 and sexes.min() == 0 and sexes.max() >= _ONE_SEX:
        found.append(f"Every case is {SEXES[sexes.argmax()]}: quote the rates of that sex only.")
    columns = () if exposure.cases is None else exposure.cases.cases.columns
    sizes = {"sex": population.people.shape[2], "age": population.people.shape[3]}
    if unserved := [name for name, size in sizes.items() if size == 1 and name in columns]:
        found.append(f"For rates by {listing(unserved)}, give --population a table that has that.")
    if sizes["age"] > 1 and len(strata.starts) == 1 and "age" in columns:
        found.append(
            "There are no rates by age: no age group of the cases begins where one of the "
            "population's does. Give both in the same groups, or the cases' ages in years."
        )
    return found


def population_warnings(exposure: Exposure, population: Population, given: bool) -> list[str]:
    """Where a line list's cases may come from fewer or more people than the population holds."""
    if exposure.cases is None:
        return []
    found = []
    if not given and len(population.regions) > 1:
        found.append(
            f"The overall rate covers only the {len(population.regions):,} regions that have a "
            "case. If others were under watch, give the table as --population, with --absent zero."
        )
    if not population.regions and UNSELECTED in exposure.cases.excluded:
        found.append(
            "Some regions were left out, but the population is not given by region. It must be "
            f"that of {listing(exposure.panel.regions)} alone, or the rates are too low."
        )
    sexes = exposure.cases.cases.get("sex", pd.Series()).value_counts()
    if population.people.shape[2] == 1 and len(sexes) == 1 and sexes.iloc[0] >= _ONE_SEX:
        found.append(f"Every case is {sexes.index[0]}: check that the population is of that sex.")
    return found


def standard_warnings(strata: Strata, standard: tuple[Ints, Floats] | None, name: str) -> list[str]:
    """Why a standardised rate may not be comparable with others to the same standard."""
    if standard is None or name.lower() == "own":
        return []
    found, starts = [], standard[0]
    if len(starts) < len(strata.starts) and np.diff(starts).max() > 20:
        found.append(
            f"The standard shares only the age groups {listing(group_labels(starts, strata.top))} "
            "with the data, so the rates are only roughly standardised. Give ages in groups that "
            "begin at multiples of five years."
        )
    if starts[0] > 0 or strata.top < np.inf:
        found.append(
            f"The standardised rates are of the ages {group_labels(starts[:1], strata.top)[0]} "
            "only: do not compare them with rates of all ages."
        )
    return found
