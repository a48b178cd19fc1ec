"""How much the counts can support: their years and cases, in one region or in several."""

from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.drivers.results import Reason

MIN_YEARS = 4
MIN_CASES = 50
SPARE = 8
"""How many more periods there must be than parameters."""
SPARSE = 0.3
"""The share of periods without a case above which a series is sparse."""


@dataclass(frozen=True)
class Support:
    """Arrays are regions x periods.

    Attributes:
        cases: The counts, or rates rescaled to resemble counts.
        given: The counts or rates as they were given.
        used: The periods that count.
        years: The number of each period's year, from 0.
    """

    cases: Floats
    given: Floats
    used: Bools
    years: Ints
    per_year: float

    def of(self, regions: Bools | slice) -> "Support":
        """Only these regions."""
        cases, given, used = self.cases[regions], self.given[regions], self.used[regions]
        return replace(self, cases=cases, given=given, used=used)

    def where(self, usable: Bools) -> "Support":
        """Only these periods."""
        return replace(self, used=self.used & usable)

    def full_years(self) -> Bools:
        """Regions x years: whether a third of the year is used."""
        return self._by_year(self.used) >= self.per_year / 3.1

    def is_sparse(self) -> bool:
        """Whether every region has many periods without a case."""
        empty = (self.used & (self.cases == 0)).sum(axis=1)
        return bool(np.all(empty >= SPARSE * self.used.sum(axis=1)))

    def lack(self, background: int, drivers: int) -> Reason | None:
        """What the regions lack, together, for a model with these numbers of parameters."""
        years = self.full_years().any(axis=0).sum()
        if years < MIN_YEARS or self.used.sum() < background + drivers + SPARE:
            return "few_years"
        busy = self._by_year(self.used & (self.cases > 0)).sum(axis=0)
        busy_years = np.sum(busy >= min(3, self.per_year / 2))
        few = busy_years < MIN_YEARS or busy.sum() < 2 * drivers + SPARE
        return "few_cases" if few or self.cases[self.used].sum() < MIN_CASES else None

    def _by_year(self, periods: Bools) -> Floats:
        starts = np.flatnonzero(np.diff(self.years, prepend=-1))
        return np.add.reduceat(periods.astype(float), starts, axis=1)


def as_cases(rates: Floats) -> Floats:
    """Rescale each region: its least rate is taken for one case if it has zeros, or else for 20."""
    least = np.where(rates > 0, rates, np.inf).min(axis=1, keepdims=True)
    return np.asarray(rates / least * np.where((rates == 0).any(axis=1, keepdims=True), 1, 20))
