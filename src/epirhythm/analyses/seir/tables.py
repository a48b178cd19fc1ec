"""The tables of `seir`: what the unforced model expects, and the course of the simulation."""

from typing import Any

import numpy as np
import pandas as pd

from epirhythm.analyses.seir.flags import Reason
from epirhythm.core.periods import Periods
from epirhythm.methods.transmission.equilibrium import Disease, formula_period
from epirhythm.methods.transmission.simulation import Course

_COLUMNS = [
    *("scenario", "vaccination", "birth_rate", "r0", "critical_vaccination"),
    *("susceptible", "exposed", "infectious", "age_at_infection", "approximate_age_at_infection"),
    *("formula_period_years", "approximate_period_years", "jacobian_period_years"),
    *("damping_years", "flag"),
]


def expectation_table(disease: Disease, scenarios: list[tuple[str, float, float]]) -> pd.DataFrame:
    """A row for each scenario: its name, the share vaccinated, and births per 1,000."""
    rows = [
        {"scenario": name, "vaccination": vaccination, "birth_rate": birth_rate, "r0": disease.r0}
        | _expectation(disease, vaccination, birth_rate / 1000)
        for name, vaccination, birth_rate in scenarios
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def effect_table(disease: Disease, birth_rate: float) -> pd.DataFrame:
    """Coverage varied at that birth rate, then the birth rate varied without vaccination."""
    by_coverage = [("vaccination", step / 20, birth_rate) for step in range(20)]
    by_births = [("birth_rate", 0.0, 2.5 * step) for step in range(2, 21)]
    return expectation_table(disease, by_coverage + by_births)


def state_table(course: Course, periods: Periods, origin: int, population: float) -> pd.DataFrame:
    """The shares in the middle of each period, and its onsets. The run began in year `origin`."""
    edges = periods.calendar.edges(np.arange(periods.first, periods.first + len(periods) + 1))
    shares = {
        name: np.interp(periods.middles - origin, course.years, getattr(course, name))
        for name in ("susceptible", "exposed", "infectious")
    }
    onsets = population * np.diff(np.interp(edges - origin, course.years, course.onsets))
    return pd.DataFrame({"date": periods.starts} | shares | {"onsets": np.maximum(onsets, 0)})


def _expectation(disease: Disease, vaccination: float, births: float) -> dict[str, Any]:
    recruits = births * (1 - vaccination)
    critical = {"critical_vaccination": max(1 - disease.mu / (births * disease.r0), 0)}
    if (force := disease.force_of_infection(recruits)) <= 1e-12:
        states = {"susceptible": recruits / disease.mu, "exposed": 0, "infectious": 0}
        return critical | states | {"flag": Reason.DIES_OUT}
    days = disease.latent_days + disease.infectious_days
    approximate = 1 / disease.force_of_infection(births) / (1 - vaccination)
    period, damping = disease.oscillation(recruits)
    susceptible, exposed, infectious = disease.endemic_state(recruits)
    return critical | {
        "susceptible": susceptible,
        "exposed": exposed,
        "infectious": infectious,
        "age_at_infection": 1 / force,
        "approximate_age_at_infection": approximate,
        "formula_period_years": float(formula_period(1 / force, days)),
        "approximate_period_years": float(formula_period(approximate, days)),
        "jacobian_period_years": period,
        "damping_years": damping,
        "flag": Reason.NO_SWINGS if np.isnan(period) else None,
    }
