"""The arrays and options from which each region's model is built."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from epirhythm.core.arrays import Floats, Ints
from epirhythm.core.periods import Periods
from epirhythm.core.seasons import Seasons
from epirhythm.methods.epidemics.crude import average_year, week_shares
from epirhythm.methods.epidemics.flags import NotFittedError, Reason
from epirhythm.methods.epidemics.weeks import weeks_a_year

PER = 100_000
LEAST_YEARS = 1.95
LEAST_PERIODS = 16


@dataclass(frozen=True)
class Options:
    """The choices that shape a fit; see `epirhythm.seasons`. `method` is never auto here."""

    likelihood: str
    skew: bool
    widen: bool
    contagion: bool
    season_start: int | None
    method: str
    draws: int
    flexible: bool


@dataclass(frozen=True)
class Study:
    """All that a fit needs: the counts, what acts on them, their seasons and the options.

    Arrays go by period and series. The series are the regions and then, if several, their total.

    Attributes:
        counts: NaN where a count is missing or suppressed.
        calendar_effects: By period alone.
        covariates: With 0 for unknown values.
        seasons: What the record says of each series.
        ranges: The least and most (first axis) that each suppressed count may be; else NaN.
        denominator: The tests or visits of which each count is a part.
        thresholds: The level at which a season with its middle in this period begins.
        holidays: The days of the year on which the record found dips or rebounds to recur.
    """

    periods: Periods
    names: tuple[str, ...]
    counts: Floats
    calendar_effects: Mapping[str, Floats]
    covariates: Mapping[str, Floats]
    population: Floats | None
    options: Options
    seed: int
    seasons: tuple[Seasons, ...]
    rates: bool = False
    ranges: Floats | None = None
    denominator: Floats | None = None
    thresholds: Floats | None = None
    holidays: tuple[float, ...] = ()

    def only(self, column: int) -> "Study":
        """The study of one series, which is all that a worker needs to be sent."""
        own = slice(column, column + 1)
        by_series = "counts", "population", "ranges", "denominator", "thresholds"
        arrays = {n: v[..., own] for n in by_series if (v := getattr(self, n)) is not None}
        covariates = {name: values[:, own] for name, values in self.covariates.items()}
        one = replace(
            self, names=self.names[own], seasons=self.seasons[own], covariates=covariates, **arrays
        )
        # What is found for all series at once is handed on.
        vars(one).update({n: getattr(self, n) for n in ("middles", "week_shares", "effect_scales")})
        vars(one)["average_years"] = self.average_years[:, own]
        return one

    def bounds(self, column: int | slice) -> tuple[Floats, Floats]:
        """The least and the most that each count of a series may be; NaN where it is missing."""
        counts = self.counts[:, column]
        if self.ranges is None:
            return counts, counts
        low, high = np.where(np.isnan(counts), self.ranges[..., column], counts)
        return low, high

    @cached_property
    def middle_counts(self) -> Floats:
        """The counts, with each suppressed one at the middle of its range."""
        if self.ranges is None:
            return self.counts
        return np.where(np.isnan(self.counts), self.ranges.mean(axis=0), self.counts)

    @cached_property
    def values(self) -> Floats:
        """`middle_counts` as a reader would chart them: in percent, if there is a denominator."""
        if self.denominator is None:
            return self.middle_counts
        return 100 * self.middle_counts / np.where(self.denominator > 0, self.denominator, np.nan)

    def exact(self, column: int) -> Floats:
        """A series's `values` without those that were suppressed."""
        return np.where(np.isnan(self.counts[:, column]), np.nan, self.values[:, column])

    def exposure(self, column: int) -> Floats:
        """What the curve is multiplied by to give each period's mean count."""
        if self.denominator is not None:
            tests = self.denominator[:, column]
            return np.where(tests > 0, tests / 100, np.nan)
        if self.population is None:
            return np.ones(len(self.periods)) if self.rates else self.periods.lengths
        if np.isnan(self.population[:, column]).any():
            raise NotFittedError(Reason.NO_POPULATION)
        return np.asarray(self.periods.lengths * self.population[:, column] / PER)

    def effects(self, column: int) -> Floats:
        """A row for each calendar effect and then each covariate, in units of `effect_scales`."""
        rows = [*self.calendar_effects.values()]
        rows += [values[:, column] / self.effect_scales[n] for n, values in self.covariates.items()]
        return np.reshape(rows, (len(rows), len(self.periods)))

    def check_enough(self, rows: Ints, counts: Floats) -> None:
        """Refuse a series of which only these `rows` can be used, if they are too few."""
        if (
            len(rows) < LEAST_PERIODS
            or np.ptp(rows) + 2 < LEAST_YEARS * self.periods.calendar.per_year
        ):
            raise NotFittedError(Reason.SHORT_RECORD)
        if not counts[rows].any():
            raise NotFittedError(Reason.NO_CASES)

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

    @property
    def scaled(self) -> bool:
        """Whether the curve is a rate or a share, and so comparable between regions."""
        return self.rates or self.denominator is not None or self.population is not None

    @cached_property
    def middles(self) -> Floats:
        return self.periods.middles

    @cached_property
    def average_years(self) -> Floats:
        year = average_year(self.values, self.periods)
        if self.rates or self.denominator is not None:  # A share is not divided among weeks.
            year *= self.weeks / self.periods.calendar.per_year
        return year

    @cached_property
    def week_shares(self) -> sparse.csr_array:
        return week_shares(self.periods)

    @cached_property
    def effect_scales(self) -> dict[str, float]:
        """What each effect's column is divided by, so that one prior suits any unit."""
        spreads = {name: float(np.std(values)) for name, values in self.covariates.items()}
        return dict.fromkeys(self.calendar_effects, 1.0) | spreads
