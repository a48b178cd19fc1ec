"""The cases seen after a date, against those expected from the years before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import special

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.impact.forecast import MOST_SKEW, Forecast, forecast
from epirhythm.methods.impact.years import HALF_A_CASE, Series, Years, clock, in_years
from epirhythm.methods.significance import LEVEL

ENOUGH_YEARS = 5
"""With fewer years before the date, those after it help to say how much years differ."""
MOST_YEARS = 20
FEWEST_CASES = 10
_FEWEST_YEARS = 3
_LEAST_SHARE = 0.5
_SHORTEST_AFTER = 0.07  # years: four weeks
_MOST_LENT = 8
_MOST_PLACEBOS = 12


class Lack(Enum):
    """Why there is no estimate."""

    YEARS_BEFORE = auto()
    TIME_AFTER = auto()
    CASES = auto()


@dataclass(frozen=True)
class Effect:
    """Cases seen and expected.

    Attributes:
        errors: The log of `expected` is uncertain as Student's t times these, below and above.
    """

    seen: float
    expected: float
    errors: Floats
    freedom: int

    @property
    def ratio(self) -> tuple[float, float, float]:
        """Seen over expected, and its interval."""
        middle, errors = self._log_ratio()
        high, low = np.exp(middle - errors * reach(1, self.freedom))
        ratio = self.seen / self.expected
        return ratio, min(float(low), ratio), float(high)

    @property
    def averted(self) -> tuple[float, float, float]:
        low, high = self.expected * np.exp(self.errors * reach(1, self.freedom)) - self.seen
        return self.expected - self.seen, float(low), float(high)

    @property
    def p_value(self) -> float:
        middle, errors = self._log_ratio()
        return float(2 * special.stdtr(self.freedom, -abs(middle) / errors[int(middle > 0)]))

    def _log_ratio(self) -> tuple[float, Floats]:
        # The errors hold the counting noise of the cases expected. Fewer cases have more.
        counting = max(1 / (self.seen + 1) - 1 / (self.expected + 1), 0)
        middle = np.log((self.seen + HALF_A_CASE) / self.expected)
        return float(middle), np.sqrt(self.errors**2 + counting)


@dataclass(frozen=True)
class Comparison:
    """One series against its counterfactual.

    Attributes:
        series: The periods that were compared.
        before, after: Which of the `years` were used.
    """

    effect: Effect
    series: Series
    years: Years
    before: Bools
    after: Bools
    forecast: Forecast

    @property
    def duration(self) -> float:
        """How much time after the date was compared, in years."""
        used = self.after[self.years.year_of] & np.isfinite(self.years.shape)
        return float(used.sum() / self.series.per_year)

    def yearly_band(self) -> Floats:
        """The expected level of each year after, and the ends of its interval, as three rows."""
        return np.vstack([self.forecast.levels, self._ends(self.forecast.variance)])

    def band(self) -> Floats:
        """The same for the cases of each period, which also scatter about their year's level."""
        years, due = self.years, self.years.shape * self.series.exposure
        fitted = np.exp(years.logs)[years.year_of] * due
        earlier = self.before[years.year_of] & np.isfinite(due)
        misses = np.log((self.series.cases + HALF_A_CASE) / (fitted + HALF_A_CASE))
        scatter = np.average(misses[earlier] ** 2, weights=years.shape[earlier])
        yearly = np.full((3, len(self.after)), np.nan)
        yearly[:, self.after] = [
            self.forecast.levels,
            *self._ends(self.forecast.variance + scatter),
        ]
        return np.asarray(yearly[:, years.year_of] * due)

    def _ends(self, variances: Floats) -> Floats:
        made = self.forecast
        return np.exp(made.centre + np.outer(reach(1, made.freedom), np.sqrt(variances)))


def reach(error: float, freedom: float) -> Floats:
    """How far a 95% interval reaches below and above its estimate."""
    return np.asarray(special.stdtrit(freedom, 1 - LEVEL / 2) * error * np.array([-1, 1]))


def compare(series: Series, start: int, controls: Sequence[Series] = ()) -> Comparison | Lack:
    """Compare the rows from `start` on with what the earlier ones lead one to expect.

    The first of `controls` is all of them together, and periods that it lacks are not used.
    """
    if controls:
        series = series.without(~controls[0].seen)
    _, part = clock(len(series.cases), start, series.per_year)
    later = part[start:][series.seen[start:]]
    if len(later) < _SHORTEST_AFTER * series.per_year:
        return Lack.TIME_AFTER
    # A part of a year varies more than the whole, so it is compared with the same part of others.
    series = series.without(~np.isin(part, later))
    years = in_years(series, start)
    before = (years.numbers < 0) & (years.shares >= _LEAST_SHARE)
    before &= np.cumsum(before[::-1])[::-1] <= MOST_YEARS
    after = (years.numbers >= 0) & (years.weights > 0)
    lent = after & (years.shares >= _LEAST_SHARE) & (years.cases >= FEWEST_CASES)
    lent &= (np.cumsum(lent) <= _MOST_LENT) & (lent.sum() >= 3) & (before.sum() < ENOUGH_YEARS)
    if before.sum() + lent.any() < _FEWEST_YEARS:
        return Lack.YEARS_BEFORE
    if years.cases[before].sum() < FEWEST_CASES or (years.cases[before] > 0).mean() < 0.5:
        return Lack.CASES
    guides = [in_years(one.without(~series.seen), start).logs for one in controls]
    guides = [logs for logs in guides if np.isfinite(logs[before | after]).all()]
    made = forecast(years, before, after, lent, np.reshape(guides, (len(guides), len(after))))
    errors = (made.total[1:] - made.total[0]) / reach(1, made.freedom)
    effect = Effect(
        float(years.cases[after].sum()), float(np.exp(made.total[0])), errors, made.freedom
    )
    return Comparison(effect, series, years, before, after, made)


def together(effects: Sequence[Effect], likeness: float) -> Effect:
    """The sum of groups with different dates. A `likeness` of 1 adds their errors in full."""
    expected = np.array([one.expected for one in effects])
    parts, each = expected / expected.sum(), np.array([one.errors for one in effects])
    errors = np.maximum(likeness * parts @ each, np.sqrt(parts**2 @ each**2))
    skew = np.exp(np.clip(np.mean(parts @ each**2 - errors**2), 0, MOST_SKEW) / 2)
    freedom = round(parts @ [one.freedom for one in effects])
    seen = sum(one.seen for one in effects)
    return Effect(seen, float(expected.sum() * skew), errors, freedom)


def likeness_of(whole: Comparison | Lack, parts: Sequence[Comparison | Lack]) -> float:
    """The error of a sum over the mean error of its parts, all compared at one date."""
    effects = [one.effect for one in parts if isinstance(one, Comparison)]
    if isinstance(whole, Lack) or not effects:
        return 1.0
    return min(float(whole.effect.errors.sum() / together(effects, 1).errors.sum()), 1)


def placebos(
    series: Series, start: int, controls: Sequence[Series], duration: float
) -> dict[int, Comparison]:
    """By row, the comparisons at the same date in earlier years. None sees past `start`."""
    rows, found = np.arange(len(series.cases)), {}
    for back in range(1, _MOST_PLACEBOS + 1):
        if (date := start - round(back * series.per_year)) <= 0:
            break
        stop = min(start, date + round(duration * series.per_year))
        made = compare(series.without(rows >= stop), date, controls)
        if isinstance(made, Comparison) and made.before.sum() >= _FEWEST_YEARS:
            found[date] = made
    return dict(sorted(found.items()))
