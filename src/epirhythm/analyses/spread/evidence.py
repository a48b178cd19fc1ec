"""Every number about every pair of regions, as matrices of source by target."""

from dataclasses import dataclass

import numpy as np

from epirhythm.analyses.spread.plan import Plan
from epirhythm.core.arrays import Bools, Floats
from epirhythm.core.workers.parallel import seeded
from epirhythm.methods.significance import q_values
from epirhythm.methods.spatial.anomalies import anomalies
from epirhythm.methods.spatial.distances import distances_km
from epirhythm.methods.spatial.lead_test import AdjustedLags, adjusted_lags
from epirhythm.methods.spatial.network import is_link
from epirhythm.methods.spatial.resampling import Reweighted, Reweighting
from epirhythm.methods.spatial.scan import BestLags, Runner, Singles, best_lags, blocks
from epirhythm.methods.spatial.speed import slope_contrast
from epirhythm.methods.spatial.surrogates import p_values


@dataclass(frozen=True)
class Tests:
    """Association beyond the season, source by target, and the evidence on which is earlier."""

    p: Singles
    q: Singles
    adjusted: AdjustedLags
    lead_q: Singles


@dataclass(frozen=True)
class Evidence:
    """The paper's result, and what was asked for or could be afforded beside it."""

    best: BestLags
    link: Bools
    km: Singles | None
    tests: Tests | None
    reweighted: Reweighted | None


def gather(plan: Plan, seed: int, run: Runner) -> Evidence:
    """Run the search over lags, and the tests and resamples that the plan asks for."""
    resamples = plan.years.resampled(plan.resamples, seeded(seed, "years"))
    best = best_lags(plan.series, plan.max_lag, plan.estimator, run)
    link = is_link(best.h, best.lag, best.lag.T, plan.threshold)
    km = _distances(plan.places) if np.isfinite(plan.places).all(1).sum() >= 2 else None
    tests = reweighted = None
    if plan.surrogates:
        left = anomalies(plan.series, plan.regions, plan.per_year, plan.cycle, seed)
        p = p_values(left, plan.max_lag, plan.surrogates, seed, run)
        p[np.isnan(best.h)] = np.nan
        adjusted = adjusted_lags(left.scores, plan.years, plan.max_lag, resamples, run)
        adjusted.p[np.isnan(p)] = adjusted.r[np.isnan(p)] = np.nan
        tests = Tests(p, q_values(p), adjusted, q_values(adjusted.p))
    # A record too short for the tests is the one in which a single spike counts most.
    short = not plan.can_test and len(plan.years) > 1
    if plan.surrogates or plan.resamples or plan.window or short:
        work = Reweighting(
            plan.series,
            plan.years,
            plan.estimator,
            plan.max_lag,
            plan.threshold,
            resamples,
            plan.years.windows(plan.window),
        )
        contrast = np.zeros_like(best.h) if km is None else slope_contrast(km, link)
        reweighted = work.run(best, contrast, run)
    return Evidence(best, link, km, tests, reweighted)


def _distances(places: Floats) -> Singles:
    km = np.empty((len(places), len(places)), np.float32)
    for rows in blocks(len(places), 256):
        km[rows] = distances_km(places[rows, None], places)
    return km
