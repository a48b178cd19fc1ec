"""Incidence in sentences."""

import numpy as np
import pandas as pd

from epirhythm.analyses.incidence.exposure import Exposure
from epirhythm.analyses.incidence.flags import Reason
from epirhythm.analyses.incidence.tables import compared, extreme_regions, extremes, overall_rows
from epirhythm.core.text import listing, plural
from epirhythm.methods.rates.intervals import rate_ratio
from epirhythm.reading.side_tables.population import SEXES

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


def span(exposure: Exposure) -> str:
    """The time at risk in words."""
    if exposure.days is None:
        periods = exposure.panel.periods
        text, gaps = str(periods), periods.describe(exposure.panel.excluded)
    else:
        text = " to ".join(map(str, exposure.days))
        text += ", the time from the first case to the last" * (not exposure.stated)
        gaps = listing(f"{first} to {last}" for first, last in exposure.gaps)
    return f"{text}, without {gaps}" if gaps else text


def findings(table: pd.DataFrame, span: str, standard: str) -> list[str]:
    whole = table.iloc[0]
    rate, lowest, highest = _numbers(whole, "rate")
    hidden = whole.get("suppressed_cases", 0)
    size = "about " if hidden else "only " * (whole["flag"] is Reason.FEW_CASES)
    sentences = [
        f"Incidence is {rate} per 100,000 person-years (95% interval {lowest} to {highest}), from "
        f"{size}{plural(whole['cases'], 'case')} over {span}."
    ]
    if hidden:
        sentences.append(
            f"Of those, {hidden:,.0f} are estimated for the suppressed counts, from their ranges "
            "and the counts around them. The intervals allow for that."
        )
    if standard != "own" and pd.notna(whole["standardised_rate"]):
        sentences.append(
            f"Standardised to {_STANDARDS.get(standard.lower(), standard)}, it is "
            f"{_rate(whole, 'standardised_rate')}."
        )
    column = compared(table)
    lead = "Allowing for age, it" if column != "rate" else "It"
    if pair := extreme_regions(table):
        flagged = bool(overall_rows(table)["flag"].notna().any())
        sentences.append(
            f"{lead} runs from {_rate(pair[1], column)} in {pair[1]['region']} to "
            f"{_rate(pair[0], column)} in {pair[0]['region']}"
            f"{', among the regions with enough cases' * flagged}."
        )
    elif len(overall_rows(table)) > 2:
        sentences.append(f"{lead} shows no clear difference between the regions.")
    own = table[(table["region"] == whole["region"]) & table["rate"].notna()]
    sexes = own[own["sex"].isin(SEXES) & (own["age"] == "all")][::-1]
    if len(sexes) == 2 and sexes["flag"].isna().all():
        ratio, low, high = rate_ratio(sexes["cases"].to_numpy(), sexes["person_years"].to_numpy())
        verdict = ": no clear difference" * (low <= 1 <= high)
        sentences.append(
            f"The rate in males is {ratio:.2f} times that in females ({low:.2f} to {high:.2f})"
            f"{verdict}."
        )
    if pair := extremes(own[(own["sex"] == "all") & (own["age"] != "all")], "rate"):
        sentences.append(
            f"By age, it runs from {_rate(pair[1])} at {pair[1]['age']} to {_rate(pair[0])} at "
            f"{pair[0]['age']}."
        )
    sentences.append(
        "The intervals take cases to be independent and the population to be exact. Where cases "
        "come in epidemics, other years could differ far more."
    )
    return sentences


def method(table: pd.DataFrame, standard: str) -> str:
    standardised = (
        f" Rates were standardised for age by the direct method, to "
        f"{_STANDARDS.get(standard.lower(), standard)}, with the gamma intervals of Fay and Feuer "
        "(1997); cases of unknown age were shared out in proportion to the others."
    )
    suppressed = (
        " Suppressed counts were taken at their posterior mean, given their range and negative "
        "binomial counts around a random walk, and the intervals were widened by its uncertainty."
    )
    return (
        "Incidence is the number of cases per 100,000 person-years, where person-years are the "
        "population times the time under surveillance. Intervals are exact 95% Poisson intervals: "
        "they treat cases as independent, and so leave out the variation between epidemics."
        f"{suppressed * ('suppressed_cases' in table)}"
        f"{standardised * bool(table['standardised_rate'].notna().any())}"
    )
