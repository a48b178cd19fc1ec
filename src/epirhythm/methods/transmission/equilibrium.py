"""The SEIR model's endemic equilibrium, and the oscillations around it. Rates are per year.

With S, E and I as shares of the population, b the birth rate and p the share of newborns immunised:

    dS/dt = b (1 - p) - mu S - beta S I
    dE/dt = beta S I - (mu + sigma) E
    dI/dt = sigma E - (mu + gamma) I

A year has 365 days. At equilibrium S = 1 / R0, and the force of infection is b (1 - p) R0 - mu.
Without vaccination R0 = (1 / A + mu) / b for the age at infection A. The population settles at b /
mu times the reference, where one case infects R0 b / mu others, so the critical vaccination is 1 -
mu / (b R0). Only with b = mu is that the familiar 1 - 1 / R0. For the Jacobian's slowest eigenvalue
z, the period is 2 pi / Im(z) and the damping time -1 / Re(z).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from epirhythm.core.arrays import Floats

DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Disease:
    r0: float
    latent_days: float
    infectious_days: float
    life_expectancy: float

    @property
    def mu(self) -> float:
        return 1 / self.life_expectancy

    @property
    def sigma(self) -> float:
        return DAYS_A_YEAR / self.latent_days

    @property
    def gamma(self) -> float:
        return DAYS_A_YEAR / self.infectious_days

    @property
    def beta(self) -> float:
        return self.r0 * (self.mu + self.sigma) * (self.mu + self.gamma) / self.sigma

    def force_of_infection(self, recruits: float) -> float:
        """At equilibrium, with `recruits` = b (1 - p). Not above 0 if the infection dies out."""
        return recruits * self.r0 - self.mu

    def endemic_state(self, recruits: float) -> tuple[float, float, float]:
        """S, E and I at equilibrium."""
        infectious = self.force_of_infection(recruits) / self.beta
        return 1 / self.r0, infectious * (self.mu + self.gamma) / self.sigma, infectious

    def oscillation(self, recruits: float) -> tuple[float, float]:
        """The period and the damping time, in years, from the Jacobian at equilibrium.

        The period is NaN when the return to equilibrium does not oscillate.
        """
        force, pressure = self.force_of_infection(recruits), self.beta / self.r0
        roots = np.linalg.eigvals(
            [
                [-self.mu - force, 0, -pressure],
                [force, -self.mu - self.sigma, pressure],
                [0, self.sigma, -self.mu - self.gamma],
            ]
        )
        slowest = roots[roots.real.argmax()]
        return 2 * np.pi / abs(slowest.imag) if slowest.imag else np.nan, -1 / slowest.real


def formula_period(age_at_infection: ArrayLike, days: float) -> Floats:
    """T = 2 pi sqrt(A K): A is the age at infection, K the latent plus infectious `days`."""
    return np.asarray(2 * np.pi * np.sqrt(np.asarray(age_at_infection) * days / DAYS_A_YEAR))


def r0_from_age(age_at_infection: float, life_expectancy: float, births: float) -> float:
    """R0 from the age at infection A before vaccination: 1 + L / A when births replace deaths."""
    return (1 / age_at_infection + 1 / life_expectancy) / births
