"""The arrays and options from which each region's model is built."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from epirhythm.core.arrays import Floats
from epirhythm.core.checks import check_choice, check_whole
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.crude import average_year, week_shares
from epirhythm.methods.epidemics.weeks import weeks_a_year

PER = 100_000
LEAST_YEARS = 1.95
LEAST_PERIODS = 16


@dataclass(frozen=True)
class Options:
    """See `epirhythm.seasons`. `method` is never auto here."""

    likelihood: str
    skew: bool
    widen: bool
    contagion: bool
    season_start: int | None
    method: str
    draws: int

    def __post_init__(self) -> None:
        check_choice("--likelihood", self.likelihood, ("negative-binomial", "poisson"))
        check_whole("--draws", self.draws, 10, 100_000)
        if self.season_start is not None:
            check_whole("--season-start", self.season_start, 1, 52)


@dataclass(frozen=True)
class Study:
    """Arrays by period and series. The series are the regions and then, if several, their total.

    The total is missing wherever a region is, unless that region never reports.
    `calendar_effects` are by period alone. `covariates` have 0 for unknown values.
    """

    periods: Periods
    names: tuple[str, ...]
    counts: Floats
    calendar_effects: Mapping[str, Floats]
    covariates: Mapping[str, Floats]
    population: Floats | None
    options: Options
    seed: int

    @classmethod
    def of(
        cls,
        periods: Periods,
        names: tuple[str, ...],
        counts: Floats,
        calendar_effects: Mapping[str, Floats],
        covariates: Mapping[str, Floats],
        population: Floats | None,
        options: Options,
        seed: int,
    ) -> "Study":
        """The study of these regions, with their total added."""
        if len(names) > 1:
            total = "All regions"
            while total in names:
                total += " (sum)"
            names += (total,)
            cases = np.nansum(counts, axis=0)
            shares = cases / max(cases.sum(), 1)
            covariates = {n: np.column_stack([v, v @ shares]) for n, v in covariates.items()}
            reporting = np.isfinite(counts).any(axis=0)
            counts = np.column_stack([counts, counts[:, reporting].sum(axis=1)])
            if population is not None:
                population = np.column_stack([population, population[:, reporting].sum(axis=1)])
        return cls(periods, names, counts, calendar_effects, covariates, population, options, seed)

    @property
    def regions(self) -> tuple[str, ...]:
        return self.names[:-1] or self.names

    @property
    def total(self) -> str:
        """The name of the series that holds all cases."""
        return self.names[-1]

    @property
    def weeks(self) -> float:
        return weeks_a_year(self.periods.calendar)

    @cached_property
    def middles(self) -> Floats:
        return self.periods.middles

    @cached_property
    def average_years(self) -> Floats:
        return average_year(self.counts, self.periods)

    @cached_property
    def week_shares(self) -> sparse.csr_array:
        return week_shares(self.periods)

    @cached_property
    def effect_scales(self) -> dict[str, float]:
        """What each effect's column is divided by, so that one prior suits any unit."""
        spreads = {name: float(np.std(values)) for name, values in self.covariates.items()}
        return dict.fromkeys(self.calendar_effects, 1.0) | spreads
