"""The seasonally forced SEIR model through time. The equations are in `equilibrium`.

Sine forcing is 1 + a cos(2 pi t). Term forcing is 1 + a in term and 1 - a on days 1-6, 100-115,
200-251, 300-307 and 356-365, divided by its mean so that R0 keeps its meaning. LSODA integrates the
equations. An onset is the passage from E to I.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import integrate

from epirhythm.core.arrays import Floats
from epirhythm.methods.transmission.equilibrium import DAYS_A_YEAR, Disease

WARM_UP_YEARS = 100

# English school holidays, as first and last day of the year.
_HOLIDAYS = ((1, 6), (100, 115), (200, 251), (300, 307), (356, 365))
_NEXT_TO_NOBODY = 1e-15


@dataclass(frozen=True)
class Course:
    """Shares of the population at the start of each day; `onsets` is their running total."""

    years: Floats
    susceptible: Floats
    exposed: Floats
    infectious: Floats
    onsets: Floats


def daily_forcing(shape: str, amplitude: float) -> Floats:
    """Transmission on each day of the year over its mean. A sine peaks at New Year."""
    days = np.arange(1, DAYS_A_YEAR + 1)
    if shape == "sine":
        return np.asarray(1 + amplitude * np.cos(2 * np.pi * (days - 0.5) / DAYS_A_YEAR))
    holiday = np.any([(days >= first) & (days <= last) for first, last in _HOLIDAYS], axis=0)
    factors = np.where(holiday, 1 - amplitude, 1 + amplitude)
    return np.asarray(factors / factors.mean())


def simulate(disease: Disease, forcing: Floats, recruits: Floats) -> Course:
    """Run for as many years as there are `recruits`, the yearly rates of unvaccinated births.

    The run begins at the first year's equilibrium, a century early, to settle into its rhythm.
    E and I are integrated as logarithms, which keeps the deepest troughs positive and accurate.

    Raises:
        ODEintWarning: The equations cannot be integrated with these values.
    """
    beta, mu, sigma, gamma = disease.beta, disease.mu, disease.sigma, disease.gamma
    contact, inflow = (beta * np.tile(forcing, 2)).tolist(), recruits.tolist()

    def change(year: float, state: Floats) -> tuple[float, float, float]:
        susceptible, log_exposed, log_infectious = state.tolist()
        day, part = divmod((year * DAYS_A_YEAR - 0.5) % DAYS_A_YEAR, 1)
        rate = contact[int(day)] * (1 - part) + contact[int(day) + 1] * part
        born = inflow[min(max(int(year), 0), len(inflow) - 1)]
        ratio = math.exp(min(max(log_infectious - log_exposed, -50), 50))
        return (
            born - (mu + rate * math.exp(min(log_infectious, 5))) * susceptible,
            rate * susceptible * ratio - mu - sigma,
            sigma / ratio - mu - gamma,
        )

    if disease.force_of_infection(inflow[0]) > 0:
        susceptible, *infected = disease.endemic_state(inflow[0])
    else:
        susceptible, infected = inflow[0] / mu, [_NEXT_TO_NOBODY] * 2
    years = np.arange(len(inflow) * DAYS_A_YEAR + 1) / DAYS_A_YEAR
    with warnings.catch_warnings(action="error", category=integrate.ODEintWarning):
        states = integrate.odeint(
            change,
            [susceptible, *np.log(infected)],
            np.concatenate([np.arange(-WARM_UP_YEARS, 0), years]),
            tfirst=True,
            rtol=1e-8,
            atol=1e-8,
            hmax=4 / DAYS_A_YEAR,
            mxstep=100_000,
        )[WARM_UP_YEARS:]
    exposed, infectious = np.exp(states[:, 1:].T)
    onsets = integrate.cumulative_trapezoid(sigma * exposed, years, initial=0)
    return Course(years, states[:, 0], exposed, infectious, np.asarray(onsets))
