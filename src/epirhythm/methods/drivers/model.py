"""The distributed-lag model: from counts and drivers to their effects, by region and pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from epirhythm.core.arrays import Bools, Floats
from epirhythm.methods.drivers import bases
from epirhythm.methods.drivers.anomalies import Anomalies, anomalies_of, overlaps
from epirhythm.methods.drivers.estimates import Estimates, heterogeneity
from epirhythm.methods.drivers.quasi_poisson import QuasiPoisson
from epirhythm.methods.drivers.results import Curve, Effect, Link, Reason
from epirhythm.methods.drivers.support import MIN_CASES, MIN_YEARS, Support, as_cases
from epirhythm.methods.drivers.terms import CrossBasis, Term
from epirhythm.methods.drivers.yearly import Yearly, years_of

__all__ = ["MIN_CASES", "MIN_YEARS", "fit_lags"]

DUPLICATE = 0.999
"""The overlap with earlier drivers above which a driver adds nothing."""
CURVE_DF = 3
BOUNDLESS = np.log(20)
"""A sparse series has too few cases if its interval for one standard deviation of the driver
reaches further than this to each side."""

Model = Yearly | QuasiPoisson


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
    known = np.isfinite(shift) & np.isfinite(counts.T) & (counts.T >= 0)
    given = np.where(known, counts.T, np.nan)
    cases = as_cases(given) if rates else given
    support = Support(cases, given, known, years_of(cases, time), bases.periods_a_year(time))
    drivers = [_Driver.of(term, time, support, fill=not quasi_poisson) for term in terms]
    likeness = _likeness(drivers)
    active = [driver for driver in drivers if driver.fine.any()]
    links = {driver: _no_link(driver, support) for driver in drivers if driver not in active}

    if active:
        support = support.where(np.any([driver.fine for driver in active], axis=0)[:, None])
        for driver in active:
            support = support.where(driver.anomalies.usable | ~driver.fine[:, None])
        arrays = cases, np.where(support.used, shift, 0), support.used, time
        levels = support.per_year > 3 and not any(driver.anomalies.slow for driver in active)
        model: Model = (
            QuasiPoisson(*arrays, time_df)
            if quasi_poisson
            else Yearly(*arrays, support.years, levels)
        )
        links.update(zip(active, _fit(model, active, support), strict=True))
    return tuple(
        replace(links[driver], overlap=overlap, closest=closest)
        for driver, (overlap, closest) in zip(drivers, likeness, strict=True)
    )


@dataclass(eq=False)
class _Driver:
    """A term, and for each region the reason why it is of no use there, if there is one."""

    term: Term
    anomalies: Anomalies
    reasons: list[Reason | None]

    @classmethod
    def of(cls, term: Term, time: Floats, support: Support, fill: bool) -> "_Driver":
        anomalies = anomalies_of(term, time, support.used, fill)
        years = support.where(anomalies.usable).full_years().sum(axis=1)
        reasons = list(anomalies.reasons)
        for i, reason in enumerate(reasons):
            if not support.used[i].any():
                reasons[i] = "few_cases"
            elif years[i] < MIN_YEARS and reason != "no_overlap":
                reasons[i] = "few_years"
        return cls(term, anomalies, reasons)

    @property
    def fine(self) -> Bools:
        return np.array([reason is None for reason in self.reasons])

    def cross_basis(self, value_df: int) -> CrossBasis:
        values = np.where(self.fine[:, None], self.anomalies.values, np.nan)
        over_lags = self.term.lag_shape.basis(self.term.lags, self.anomalies.slow)
        return CrossBasis(values, over_lags, value_df)


def _design(crosses: list[CrossBasis]) -> tuple[Floats, Floats]:
    columns = np.concatenate([cross.columns() for cross in crosses], axis=2)
    columns[np.isnan(columns)] = 0
    return columns, block_diag(*(cross.uneven() for cross in crosses))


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


def _fit(model: Model, drivers: list[_Driver], support: Support) -> list[Link]:
    crosses = [driver.cross_basis(driver.term.value_df) for driver in drivers]
    pooled, regions = model.fit(*_design(crosses))
    edges = np.cumsum([0, *(cross.width for cross in crosses)])
    by_years = isinstance(model, Yearly)
    links = []
    for i, (driver, cross) in enumerate(zip(drivers, crosses, strict=True)):
        own = slice(edges[i], edges[i + 1])
        groups: list[Bools | slice] = [driver.fine, *_each(regions)]
        effects, deviations = [], []
        for group, reason, fit in zip(
            groups, [None, *driver.reasons], [pooled, *regions], strict=True
        ):
            part = support.of(group)
            lack = reason or part.lack(model.spent[group].max(), edges[-1])
            effect = _no_effect(lack, driver, part, group)
            by_lag = cross.by_lag(cross.values[group])
            effects.append(effect if lack else _effect(effect, fit.part(own), by_lag, part))
            if isinstance(group, slice) and effects[-1].reason is None:
                deviations.append(fit.deviations[:, own] @ by_lag.sum(axis=0))
        found = np.array([effect.effect for effect in effects[1:] if effect.reason is None])
        between = heterogeneity(found, np.array(deviations), shared=by_years)
        curve = None
        if effects[0].reason is None:
            others = crosses[:i] + crosses[i + 1 :]
            curve = _curve(driver, cross, pooled.part(own), model, others, support)
        slow = by_years and driver.anomalies.slow
        links.append(Link(tuple(effects[1:]), effects[0], curve, *between, slow, 0.0, None))
    return links


def _each(regions: Sequence[object]) -> list[slice]:
    return [slice(i, i + 1) for i in range(len(regions))]


def _no_effect(
    reason: Reason | None, driver: _Driver, support: Support, regions: Bools | slice
) -> Effect:
    """The facts about some regions that need no fit."""
    nan, unknown = np.nan, np.full(driver.term.lags + 1, np.nan)
    variance = driver.anomalies.sd[regions] ** 2
    sd = float(np.sqrt(np.nanmean(variance))) if np.isfinite(variance).any() else nan
    years = int(support.full_years().any(axis=0).sum())
    cases = float(support.given[support.used].sum())
    return Effect(reason, nan, nan, nan, nan, nan, unknown, unknown, unknown, sd, years, cases)


def _no_link(driver: _Driver, support: Support) -> Link:
    """For a driver that is of no use in any region."""
    reasons, support = driver.reasons, support.where(driver.anomalies.usable)
    regions = [
        _no_effect(reason, driver, support.of(region), region)
        for reason, region in zip(reasons, _each(reasons), strict=True)
    ]
    pooled = _no_effect(max(reasons, key=reasons.count), driver, support, slice(None))
    return Link(tuple(regions), pooled, None, np.nan, np.nan, False, 0.0, None)


def _effect(facts: Effect, fit: Estimates, by_lag: Floats, support: Support) -> Effect:
    value, low, high, p_value = fit.intervals(np.vstack([by_lag.sum(axis=0), by_lag]))
    if (high[0] - value[0]) * facts.anomaly_sd > BOUNDLESS and support.is_sparse():
        return replace(facts, reason="few_cases")
    sure = np.sign(value[0]) * value[1:] - (high[1:] - value[1:]) / 2
    peak = np.flatnonzero(sure >= sure.max() - 1e-9 * np.abs(sure).max())
    return replace(
        facts,
        effect=float(value[0]),
        low=float(low[0]),
        high=float(high[0]),
        p_value=float(p_value[0]),
        lag=float(peak[(len(peak) - 1) // 2]),
        shape=value[1:],
        shape_low=low[1:],
        shape_high=high[1:],
    )


def _curve(
    driver: _Driver,
    cross: CrossBasis,
    fit: Estimates,
    model: Model,
    others: list[CrossBasis],
    support: Support,
) -> Curve | None:
    """The curve over the values seen with cases, from a fit of its own if the term is a line."""
    values = cross.values[:, driver.term.lags :]
    seen = values[np.isfinite(values) & support.used & (support.cases > 0)]
    low, reference, high = np.quantile(seen, [0.025, 0.5, 0.975])
    if len(np.unique(seen[(seen >= low) & (seen <= high)])) < 10:
        return None
    if driver.term.value_df == 1:
        cross = driver.cross_basis(CURVE_DF)
        width = cross.width + sum(other.width for other in others)
        if support.of(driver.fine).lack(model.spent.max(), width):
            return None
        fit = model.pooled(*_design([cross, *others])).part(slice(cross.width))
    bends = cross.bends()
    p_bend = fit.p_value(bends) if len(bends) else np.nan
    if np.isnan(p_bend):
        return None
    grid = np.linspace(low, high, 41)
    effect, lower, upper, _ = fit.intervals(cross.by_value(grid, reference))
    sides = np.quantile(seen, [1 / 6, 5 / 6])
    slopes = np.column_stack([sides, *fit.intervals(cross.slopes(sides))[:3]])
    return Curve(grid, effect, lower, upper, float(reference), p_bend, slopes)
