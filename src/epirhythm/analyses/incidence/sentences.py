"""Incidence in sentences."""

import numpy as np
import pandas as pd

from epirhythm.analyses.incidence.ages import group_labels
from epirhythm.analyses.incidence.exposure import Watch
from epirhythm.analyses.incidence.population import SEXES, Population
from epirhythm.analyses.incidence.strata import Strata
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.linelist import UNSELECTED
from epirhythm.core.text import listing, plural
from epirhythm.methods.counts.rates import rate_ratio

_ONE_SEX = 20
_STANDARDS = {
    "own": "the population of all the regions together",
    "who": "the WHO world standard population (2000-2025)",
    "european": "the European standard population (2013)",
}


def _numbers(row: pd.Series, column: str) -> list[str]:
    """A rate and its interval, with the decimals that the interval's width calls for."""
    values = [row[column + end] for end in ("", "_low", "_high")]
    decimals = max(int(np.ceil(-np.log10((values[2] - values[1]) / 10) - 0.3)), 0)
    return [f"{value:,.{decimals}f}" for value in values]


def _rate(row: pd.Series, column: str = "rate") -> str:
    value, low, high = _numbers(row, column)
    return f"{value} ({low} to {high})"


def overall_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows for both sexes and all ages that have a rate, the whole first."""
    return table[(table["sex"] == "all") & (table["age"] == "all") & table["rate"].notna()]


def compared(table: pd.DataFrame) -> str:
    """The column by which regions are compared: the standardised rate if all have one."""
    return "standardised_rate" if overall_rows(table)["standardised_rate"].notna().all() else "rate"


def _apart(rows: pd.DataFrame, column: str) -> list[pd.Series]:
    """The highest and the lowest, if picking them among so many cannot explain the gap."""
    sound = rows[rows["flag"] == ""].sort_values(column)
    if len(sound) < 2:
        return []
    pair = sound.iloc[[-1, 0]]
    # Standardised rates are tested as the Poisson counts that would be as precise.
    width = np.log(pair[f"{column}_high"] / pair[f"{column}_low"]).to_numpy()
    crude = np.log(pair["rate_high"] / pair["rate_low"]).to_numpy()
    cases = pair["cases"].to_numpy() * np.minimum(crude / width, 1) ** 2
    pairs = len(rows) * (len(rows) - 1) / 2
    low = rate_ratio(cases, cases / pair[column].to_numpy(), 0.05 / pairs)[1]
    return [pair.iloc[0], pair.iloc[1]] if low > 1 else []


def extremes(table: pd.DataFrame) -> list[pd.Series]:
    return _apart(overall_rows(table)[1:], compared(table))


def findings(table: pd.DataFrame, span: str, standard: str) -> list[str]:
    whole = table.iloc[0]
    rate, lowest, highest = _numbers(whole, "rate")
    sentences = [
        f"Incidence is {rate} per 100,000 person-years (95% interval {lowest} to {highest}), from "
        f"{'only ' * bool(whole['flag'])}{plural(whole['cases'], 'case')} over {span}."
    ]
    if standard != "own" and pd.notna(whole["standardised_rate"]):
        sentences.append(
            f"Standardised to {_STANDARDS.get(standard.lower(), standard)}, it is "
            f"{_rate(whole, 'standardised_rate')}."
        )
    column = compared(table)
    lead = "Allowing for age, it" if column != "rate" else "It"
    if pair := extremes(table):
        sentences.append(
            f"{lead} runs from {_rate(pair[1], column)} in {pair[1]['region']} to "
            f"{_rate(pair[0], column)} in {pair[0]['region']}"
            f"{', among the regions with enough cases' * any(overall_rows(table)['flag'])}."
        )
    elif len(overall_rows(table)) > 2:
        sentences.append(f"{lead} shows no clear difference between the regions.")
    own = table[(table["region"] == whole["region"]) & table["rate"].notna()]
    sexes = own[own["sex"].isin(SEXES) & (own["age"] == "all")][::-1]
    if len(sexes) == 2 and not any(sexes["flag"]):
        ratio, low, high = rate_ratio(sexes["cases"].to_numpy(), sexes["person_years"].to_numpy())
        verdict = ": no clear difference" * (low <= 1 <= high)
        sentences.append(
            f"The rate in males is {ratio:.2f} times that in females ({low:.2f} to {high:.2f})"
            f"{verdict}."
        )
    if pair := _apart(own[(own["sex"] == "all") & (own["age"] != "all")], "rate"):
        sentences.append(
            f"By age, it runs from {_rate(pair[1])} at {pair[1]['age']} to {_rate(pair[0])} at "
            f"{pair[0]['age']}."
        )
    sentences.append(
        "The intervals take cases to be independent and the population to be exact. Where cases "
        "come in epidemics, other years could differ far more."
    )
    return sentences


def warnings(watch: Watch, population: Population, strata: Strata, lacking: list[str]) -> list[str]:
    found = []
    if lacking:
        found.append(
            f"There is no population for {listing(lacking)}, so the overall rate leaves "
            f"{'it' if len(lacking) == 1 else 'them'} out. Check the spelling in the table."
        )
    if population.unused and watch.cases is not None:
        found.append(
            f"The list has no case in {listing(population.unused)} of the population table, so the "
            "overall rate leaves those people out. If they were under watch, give --absent zero."
        )
    if not population.regions and len(watch.panel.regions) > 1:
        found.append("The population is not given by region, so there is only an overall rate.")
    years = watch.years[watch.time.mean(axis=1) > 0]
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
    columns = () if watch.cases is None else watch.cases.cases.columns
    sizes = {"sex": population.people.shape[2], "age": population.people.shape[3]}
    if unserved := [name for name, size in sizes.items() if size == 1 and name in columns]:
        found.append(f"For rates by {listing(unserved)}, give --population a table that has that.")
    if sizes["age"] > 1 and len(strata.starts) == 1 and "age" in columns:
        found.append(
            "There are no rates by age: no age group of the cases begins where one of the "
            "population's does. Give both in the same groups, or the cases' ages in years."
        )
    return found


def denominator_warnings(watch: Watch, population: Population, given: bool) -> list[str]:
    """Where a line list's cases may come from fewer or more people than the population holds."""
    if watch.cases is None:
        return []
    found = []
    if not given and len(population.regions) > 1:
        found.append(
            f"The overall rate covers only the {len(population.regions):,} regions that have a "
            "case. If others were under watch, give the table as --population, with --absent zero."
        )
    if not population.regions and UNSELECTED in watch.cases.excluded:
        found.append(
            "Some regions were left out, but the population is not given by region. It must be "
            f"that of {listing(watch.panel.regions)} alone, or the rates are too low."
        )
    sexes = watch.cases.cases.get("sex", pd.Series()).value_counts()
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


def method(table: pd.DataFrame, standard: str) -> str:
    standardised = (
        f" Rates were standardised for age by the direct method, to "
        f"{_STANDARDS.get(standard.lower(), standard)}, with the gamma intervals of Fay and Feuer "
        "(1997); cases of unknown age were shared out in proportion to the others."
    )
    return (
        "Incidence is the number of cases per 100,000 person-years, where person-years are the "
        "population times the time under surveillance. Intervals are exact 95% Poisson intervals: "
        "they treat cases as independent, and so leave out the variation between epidemics."
        f"{standardised * bool(table['standardised_rate'].notna().any())}"
    )
