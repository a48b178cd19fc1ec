"""The distributed-lag model: from counts and drivers to their effects, by region and pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirhythm.core.arrays import Bools, Floats, Ints
from epirhythm.methods.drivers import bases
from epirhythm.methods.drivers.anomalies import Anomalies, anomalies_of, overlaps
from epirhythm.methods.drivers.estimates import Estimates, heterogeneity
from epirhythm.methods.drivers.quasi_poisson import QuasiPoisson
from epirhythm.methods.drivers.results import Curve, Effect, Link, Reason
from epirhythm.methods.drivers.terms import CrossBasis, Term
from epirhythm.methods.drivers.yearly import Yearly, years_of

MIN_YEARS = 4
MIN_CASES = 50
SPARE = 8
"""How many more periods with cases there must be than parameters."""
DUPLICATE = 0.999
CURVE_DF = 3


def fit_lags(
    counts: Floats,
    time: Floats,
    terms: Sequence[Term],
    *,
    offset: Floats | None = None,
    rates: bool = False,
    quasi_poisson: bool = False,
    time_df: float = 7.0,
) -> tuple[Link, ...]:
    """Fit the drivers together, and give what is found about each.

    A driver that is of no use in a region is left out of that region's model.

    Args:
        counts: Evenly spaced periods x regions; NaN where unknown.
        time: The middle of each period, in years.
        offset: The logarithm of what the counts are proportional to, such as the population.
        rates: Whether `counts` are in some other unit than cases.
        quasi_poisson: Fit the textbook model in place of the one whose units are the years.
        time_df: The degrees of freedom a year of the textbook model's spline of time.
    """
    shift = np.broadcast_to(0.0 if offset is None else offset, counts.shape).T
    given = np.where(np.isfinite(shift + counts.T) & (counts.T >= 0), counts.T, np.nan)
    cases = _as_cases(given) if rates else given
    used = np.isfinite(cases)
    years = years_of(cases, time)
    record = _Record(cases, given, years, bases.periods_a_year(time))
    drivers = [_Driver.of(term, time, record, not quasi_poisson) for term in terms]
    likeness = _likeness(drivers)
    active = [driver for driver in drivers if driver.fine.any()]
    for driver in active:
        used &= driver.anomalies.usable | ~driver.fine[:, None]
    used &= np.any([driver.fine for driver in drivers], axis=0)[:, None]
    slow = any(driver.anomalies.slow for driver in active) or record.per_year < 3
    links = [_without_numbers(driver, record, record.known & driver.anomalies.usable) for driver in drivers]

    if active:
        shift = np.where(used, shift, 0)
        model = (
            QuasiPoisson(cases, shift, used, time, time_df)
            if quasi_poisson
            else Yearly(cases, shift, used, time, years, levels=not slow)
        )
        crosses = [driver.cross_basis(driver.term.value_df) for driver in active]
        columns = [_columns(cross) for cross in crosses]
        pooled, regions = model.fit(np.concatenate(columns, axis=2))
        edges = np.cumsum([0, *(cross.width for cross in crosses)])
        for i, (driver, cross) in enumerate(zip(active, crosses, strict=True)):
            own = slice(edges[i], edges[i + 1])
            fits = [fit.part(own) for fit in (pooled, *regions)]
            link = _link(driver, cross, fits, record, used, model.spent, edges[-1], quasi_poisson)
            if link.pooled.reason is None:
                others = columns[:i] + columns[i + 1 :]
                link = replace(link, curve=_curve(driver, cross, fits[0], model, others))
            links[drivers.index(driver)] = link
    return tuple(
        replace(link, overlap=overlap, closest=closest, slow=link.slow and not quasi_poisson)
        for link, (overlap, closest) in zip(links, likeness, strict=True)
    )


@dataclass(frozen=True)
class _Record:
    """The counts as regions x periods: as `cases`, and as they were `given`."""

    cases: Floats
    given: Floats
    years: Ints
    per_year: float

    @property
    def known(self) -> Bools:
        return np.isfinite(self.cases)

    def by_year(self, values: Floats | Bools) -> Floats:
        return np.asarray(values @ np.eye(self.years[-1] + 1)[self.years])

    def full_years(self, used: Bools) -> Bools:
        """Regions x years: whether a third of the year is used."""
        return self.by_year(used) >= self.per_year / 3.1

    def lack(self, used: Bools, spent: int, width: int) -> Reason | None:
        """What these regions lack, together, for a model with so many parameters."""
        cases = np.where(used, self.cases, 0)
        full = self.full_years(used)
        if full.any(axis=0).sum() < MIN_YEARS or used.sum() < spent + width + SPARE:
            return "few_years"
        busy = self.by_year(cases > 0).sum(axis=0) >= min(3, round(self.per_year / 2 + 0.1))
        if cases.sum() < MIN_CASES or busy.sum() < MIN_YEARS or (cases > 0).sum() < BUSY * width + SPARE:
            return "few_cases"
        return None

    def of(self, regions: Bools | slice) -> "_Record":
        return replace(self, cases=self.cases[regions], given=self.given[regions])


BUSY = 2


@dataclass(eq=False)
class _Driver:
    term: Term
    anomalies: Anomalies
    reasons: list[Reason | None]

    @classmethod
    def of(cls, term: Term, time: Floats, record: _Record, fill: bool) -> "_Driver":
        anomalies = anomalies_of(term, time, record.known, fill)
        years = record.full_years(record.known & anomalies.usable).sum(axis=1)
        reasons = list(anomalies.reasons)
        for i, reason in enumerate(reasons):
            if not record.known[i].any():
                reasons[i] = "few_cases"
            elif years[i] < MIN_YEARS and reason not in ("no_overlap", "constant"):
                reasons[i] = "few_years"
        return cls(term, anomalies, reasons)

    @property
    def fine(self) -> Bools:
        return np.array([reason is None for reason in self.reasons])

    def cross_basis(self, value_df: int) -> CrossBasis:
        values = np.where(self.fine[:, None], self.anomalies.values, np.nan)
        over_lags = self.term.lag_shape.basis(self.term.lags, self.anomalies.slow)
        return CrossBasis(values, over_lags, value_df)


def _as_cases(rates: Floats) -> Floats:
    """Rescale each region: where it has zeros, its least rate is taken for one case."""
    least = np.where(rates > 0, rates, np.inf).min(axis=1, keepdims=True)
    return np.asarray(rates / least * np.where((rates == 0).any(axis=1, keepdims=True), 1, 20))


def _columns(cross: CrossBasis) -> Floats:
    return np.nan_to_num(cross.columns(), copy=False)


def _likeness(drivers: list[_Driver]) -> list[tuple[float, int | None]]:
    """Measure how the drivers overlap, and put aside any that only repeats earlier ones."""
    fine = [driver.fine[:, None] for driver in drivers]
    summed = [np.where(f, d.anomalies.summed, 0) for f, d in zip(fine, drivers, strict=True)]
    common = np.isfinite(summed).all(axis=0)
    summed = [values[common] for values in summed]
    for i, driver in enumerate(drivers):
        if overlaps(summed[: i + 1])[i][0] > DUPLICATE:
            driver.reasons = [reason or "duplicate" for reason in driver.reasons]
    return overlaps(summed)


def _no_effect(reason: Reason | None, driver: _Driver, record: _Record, used: Bools, regions: Bools | slice) -> Effect:
    """The facts about some regions that need no fit."""
    unknown = np.full(driver.term.lags + 1, np.nan)
    variance = driver.anomalies.sd[regions] ** 2
    variance = variance[np.isfinite(variance)]
    sd = float(np.sqrt(variance.mean())) if variance.size else np.nan
    years = int(record.full_years(used[regions]).any(axis=0).sum())
    cases = float(record.given[regions][used[regions]].sum())
    nan = np.nan
    return Effect(reason, nan, nan, nan, nan, nan, unknown, unknown, unknown, sd, years, cases)


def _without_numbers(driver: _Driver, record: _Record, used: Bools) -> Link:
    reasons = driver.reasons
    regions = [_no_effect(r, driver, record, used, slice(i, i + 1)) for i, r in enumerate(reasons)]
    pooled = _no_effect(max(reasons, key=reasons.count), driver, record, used, slice(None))
    return Link(tuple(regions), pooled, None, np.nan, np.nan, False, 0.0, None)


def _link(
    driver: _Driver,
    cross: CrossBasis,
    fits: list[Estimates],
    record: _Record,
    used: Bools,
    spent: Ints,
    width: int,
    independent: bool,
) -> Link:
    """A driver's effects from the pooled fit and, after it, those of the regions."""
    groups: list[Bools | slice] = [driver.fine, *(slice(i, i + 1) for i in range(len(used)))]
    effects, deviations = [], []
    for group, reason, fit in zip(groups, [None, *driver.reasons], fits, strict=True):
        needed = int(spent[group].max())
        reason = reason or record.of(group).lack(used[group], needed, width)
        effect = _no_effect(reason, driver, record, used, group)
        if reason is None:
            by_lag = cross.by_lag(cross.values[group])
            effect = _with_estimates(effect, fit, by_lag)
            if isinstance(group, slice):
                deviations.append(fit.deviations @ by_lag.sum(axis=0))
        effects.append(effect)
    pooled, *regions = effects
    found = np.array([effect.effect for effect in regions if effect.reason is None])
    between = heterogeneity(found, np.array(deviations), shared=not independent)
    return Link(tuple(regions), pooled, None, *between, driver.anomalies.slow, 0.0, None)


def _with_estimates(effect: Effect, fit: Estimates, by_lag: Floats) -> Effect:
    value, low, high, p_value = fit.intervals(np.vstack([by_lag.sum(axis=0), by_lag]))
    sure = np.sign(value[0]) * value[1:] - (high[1:] - value[1:]) / 2
    return replace(
        effect,
        effect=float(value[0]),
        low=float(low[0]),
        high=float(high[0]),
        p_value=float(p_value[0]),
        lag=float(np.argmax(np.round(sure / max(np.abs(sure).max(), 1e-300), 9))),
        shape=value[1:],
        shape_low=low[1:],
        shape_high=high[1:],
    )


def _curve(
    driver: _Driver,
    cross: CrossBasis,
    fit: Estimates,
    model: Yearly | QuasiPoisson,
    others: list[Floats],
) -> Curve | None:
    """The curve over a driver's values, from a fit of its own if it entered as a line."""
    sample = cross.values[np.isfinite(cross.values)]
    low, reference, high = np.quantile(sample, [0.025, 0.5, 0.975])
    if len(np.unique(sample[(sample >= low) & (sample <= high)])) < 10:
        return None
    if driver.term.value_df == 1:
        cross = driver.cross_basis(CURVE_DF)
        fit = model.pooled(np.concatenate([_columns(cross), *others], axis=2))
        fit = fit.part(slice(cross.width))
    bends = cross.bends()
    p_bend = fit.p_value(bends) if len(bends) else np.nan
    if np.isnan(p_bend):
        return None
    values = np.linspace(low, high, 41)
    effect, lower, upper, _ = fit.intervals(cross.by_value(values, reference))
    return Curve(values, effect, lower, upper, float(reference), p_bend)
