"""What the SEIR model expects, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.seir.flags import WORDING, Reason
from epirhythm.core.panel import Panel
from epirhythm.core.text import plural
from epirhythm.methods.transmission.simulation import WARM_UP_YEARS


def findings(table: pd.DataFrame, settings: Mapping[str, Any], panel: Panel) -> list[str]:
    distinct = table.drop_duplicates(["vaccination", "birth_rate"])
    life_expectancy = settings["life_expectancy"]
    sentences = [_expectation(row, life_expectancy) for _, row in distinct.iterrows()]
    critical = table["critical_vaccination"].iloc[-1]
    if critical > 0:
        # Rounded up, so that the sentence is true.
        percent = np.ceil(round(1000 * critical, 6)) / 10
        sentences.append(f"Immunising over {percent:g}% of newborns would end transmission.")
    sentences += _growth(table.iloc[-1], life_expectancy)
    if settings["forcing"]:
        sentences.append(
            "These figures leave out the seasonal forcing, which can lock epidemics to a whole "
            "number of years; run cycles on the simulated cases to see their period."
        )
    return [*sentences, f"Simulated, not observed: {panel.summary()}"]


def _expectation(row: "pd.Series[Any]", life_expectancy: float) -> str:
    vaccinated = f"{100 * row['vaccination']:.4g}% of newborns immunised"
    setting = (
        f"With R0 = {row['r0']:.4g}, {row['birth_rate']:.3g} births per 1,000 and "
        f"{vaccinated if row['vaccination'] else 'no vaccination'}"
    )
    if row["flag"] is Reason.DIES_OUT:
        return f"{setting}, {WORDING[Reason.DIES_OUT]}."
    age = f"{setting}, infection comes at an average age of {row['age_at_infection']:.1f} years"
    if row["age_at_infection"] > life_expectancy:
        age = f"{setting}, most susceptible people are never infected"
    if row["flag"] is Reason.NO_SWINGS:
        return f"{age}, and {WORDING[Reason.NO_SWINGS]}."
    return (
        f"{age} and epidemics return every {row['jacobian_period_years']:.2f} years "
        f"({row['formula_period_years']:.2f} by formula); undisturbed, the swings shrink by "
        "about two thirds in "
        f"{plural(round(row['damping_years']), 'year')}."
    )


def _growth(row: "pd.Series[Any]", life_expectancy: float) -> list[str]:
    """Births that differ from deaths change the model's population, and transmission with it."""
    ratio = row["birth_rate"] / 1000 * life_expectancy
    if abs(ratio - 1) < 0.05:
        return []
    return [
        f"At {row['birth_rate']:.3g} per 1,000, births are {ratio:.2g} times deaths, so the "
        f"model's population settles at {ratio:.2g} times its stated size and acts as if R0 "
        f"were {ratio * row['r0']:.3g}. For a steady population, use --life-expectancy "
        f"{1000 / row['birth_rate']:.3g}."
    ]


def method() -> str:
    return (
        "A deterministic SEIR model with mass-action transmission and vaccination at birth was "
        f"integrated from its endemic equilibrium, after {WARM_UP_YEARS} years of warm-up. "
        "Reports were drawn from a Poisson distribution around a fixed share of onsets. "
        "Periods and damping times are those of the unforced model at equilibrium."
    )
