"""Every number about every pair of regions, as matrices of source by target."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirhythm.analyses.spread.flags import PAIR_FLAGS, Reason
from epirhythm.analyses.spread.plan import Plan
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.significance import LEVEL, q_values
from epirhythm.methods.spatial.anomalies import anomalies
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.lead_test import adjusted_lags
from epirhythm.methods.spatial.network import is_link
from epirhythm.methods.spatial.resampling import Reweighted, Reweighting
from epirhythm.methods.spatial.scan import Runner, best_lags, blocks
from epirhythm.methods.spatial.speed import slope_contrast
from epirhythm.methods.spatial.surrogates import p_values

Pairs = dict[str, NDArray[Any]]
"""Matrices by the name of their column in the table `pairs`. One not computed is left out."""


def gather(plan: Plan, places: Floats, seed: int, run: Runner) -> tuple[Pairs, Reweighted | None]:
    """Run the search over lags, and the tests and reweightings of years that the plan asks for."""
    resamples = plan.years.resampled(plan.resamples, seeded(seed, "years"))
    best = best_lags(plan.series, plan.max_lag, plan.estimator, run)
    link = is_link(best.h, best.lag, best.lag.T, plan.threshold)
    pairs: Pairs = {**best._asdict(), "link": link}
    km = again = None
    if np.isfinite(places).all(1).sum() >= 2:
        pairs["distance_km"] = km = np.empty_like(best.h)
        for rows in blocks(len(places), 256):
            km[rows] = distances_km(places[rows, None], places)
    if plan.surrogates:
        pairs |= _tests(plan, np.isnan(best.h), resamples, seed, run)
    pairs["flag"] = flag = (np.abs(best.lag) == plan.max_lag).astype(np.int8)  # NONE or EDGE
    # A record too short for the tests is the one in which a single spike counts most.
    short = not plan.can_test and len(plan.years) > 1
    if plan.surrogates or plan.resamples or plan.window or short:
        search = plan.series, plan.years, plan.estimator, plan.max_lag, plan.threshold
        work = Reweighting(*search, resamples, plan.years.windows(plan.window))
        contrast = np.zeros_like(best.h) if km is None else slope_contrast(km, link)
        again = work.run(best, contrast, run)
        collapses = (again.weakest <= plan.threshold) & (2 * again.weakest**2 < best.h**2)
        fragile = (best.h > plan.threshold) & collapses
        flag[fragile] = PAIR_FLAGS.index(Reason.ONE_YEAR)
        if plan.surrogates:
            pairs["associated"] = (pairs["q_value"] < LEVEL) & ~fragile
        if plan.resamples:
            pairs["lag_low"], pairs["lag_high"] = again.lag
            pairs["h_low"], pairs["h_high"] = again.h
    if plan.surrogates and plan.resamples:
        earlier = (pairs["lead_q_value"] < LEVEL) & (pairs["adjusted_lag_low"] > 0)
        pairs["ahead"] = pairs["associated"] & earlier
    flag[np.isnan(best.h)] = PAIR_FLAGS.index(Reason.UNSHARED)
    return pairs, again


def _tests(plan: Plan, unshared: Bools, resamples: Floats, seed: int, run: Runner) -> Pairs:
    """Association beyond the season, and the evidence on which of the two is earlier."""
    left = anomalies(plan.series, plan.regions, plan.per_year, plan.cycle, seed)
    p = p_values(left, plan.max_lag, plan.surrogates, seed, run)
    p[unshared] = np.nan
    adjusted = adjusted_lags(left.scores, plan.years, plan.max_lag, resamples, run)
    adjusted.p[np.isnan(p)] = adjusted.r[np.isnan(p)] = np.nan
    pairs: Pairs = {"p_value": p, "q_value": q_values(p)}
    pairs |= {"adjusted_lag": adjusted.lag, "adjusted_r": adjusted.r}
    pairs |= {"lead_p_value": adjusted.p, "lead_q_value": q_values(adjusted.p)}
    if plan.resamples:
        pairs |= {"adjusted_lag_low": adjusted.low, "adjusted_lag_high": adjusted.high}
    return pairs
