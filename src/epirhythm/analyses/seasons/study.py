"""A panel with its options and side tables, from which each region's model is built."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from epirhythm.analyses.seasons.options import LEAST_PERIODS, LEAST_YEARS, Options
from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.errors import UnsuitableDataError
from epirhythm.core.panel import Panel
from epirhythm.core.periods import Periods
from epirhythm.methods.epidemics.bump.model import Model, build, observations
from epirhythm.methods.epidemics.crude import average_year, trough_and_peak, week_shares
from epirhythm.methods.epidemics.weeks import weeks_a_year

PER = 100_000


@dataclass(frozen=True)
class Series:
    """One region, ready to fit.

    Attributes:
        rows: The panel's rows that the model uses.
        origin: When its first season begins, in decimal years.
        level: The log of its mean count a period (per `PER` people, if there is a population).
    """

    rows: Ints
    origin: float
    level: float
    model: Model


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
        panel: Panel,
        calendar_effects: Mapping[str, Floats],
        covariates: Mapping[str, Floats],
        population: Floats | None,
        options: Options,
        seed: int,
    ) -> "Study":
        names, counts = panel.regions, panel.complete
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
        return cls(
            panel.periods, names, counts, calendar_effects, covariates, population, options, seed
        )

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

    def series(self, column: int, origin: float | None = None) -> Series:
        """The model of one series. `origin` is that of an earlier fit."""
        options, counts = self.options, self.counts[:, column]
        exposure = self.periods.lengths
        if self.population is not None:
            exposure = exposure * self.population[:, column] / PER
            if np.isnan(exposure).any():
                raise UnsuitableDataError("its population is not known")
        previous = np.append(np.nan, counts[:-1]) if options.contagion else np.zeros(len(counts))
        rows = np.flatnonzero(np.isfinite(counts + previous))
        if (
            len(rows) < LEAST_PERIODS
            or np.ptp(rows) + 2 < LEAST_YEARS * self.periods.calendar.per_year
        ):
            raise UnsuitableDataError("it has under two years of counts")
        if not counts[rows].any():
            raise UnsuitableDataError("it has no cases")
        trough, peak = trough_and_peak(self.average_years[:, column])
        if origin is None:
            start = ((options.season_start or trough) - 1) / self.weeks
            origin = float(start + np.floor(self.middles[rows[0]] - start))
        level = float(np.log(counts[rows].sum() / exposure[rows].sum()))
        scales = self.effect_scales
        effects = [*self.calendar_effects.values()]
        effects += [values[:, column] / scales[name] for name, values in self.covariates.items()]
        data = observations(
            counts[rows],
            self.middles[rows] - origin,
            level + np.log(exposure[rows]),
            previous[rows],
            np.reshape(effects, (len(effects), len(counts)))[:, rows],
        )
        phase = 2 * np.pi * (((peak - 0.5) / self.weeks - origin) % 1)
        poisson = options.likelihood == "poisson"
        model = build(*data, phase, poisson=poisson, skew=options.skew, contagion=options.contagion)
        return Series(rows, origin, level, model)
