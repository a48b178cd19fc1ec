"""What a reader must know before quoting a spread result."""

from collections.abc import Iterator

import numpy as np

from epirhythm.analyses.spread.flags import Reason
from epirhythm.analyses.spread.graphml import MOST_EDGES
from epirhythm.analyses.spread.plan import (
    FEWEST_TEST_YEARS,
    FEWEST_WITH_CASES,
    SPARE_PERIODS,
    Plan,
    named,
)
from epirhythm.analyses.spread.tables import Tables
from epirhythm.core.defaults import FEWEST_RESAMPLES, FEWEST_SURROGATES
from epirhythm.core.text import listing, plural
from epirhythm.methods.spatial.diagnostics import shared_shift, smooth_epidemics
from epirhythm.methods.spatial.lag_range import EDGE_SHARE, NEAR_HALF
from epirhythm.methods.spatial.years import FEWEST_YEARS


def warnings_of(
    plan: Plan, tables: Tables, surrogates: int | None, resamples: int | None
) -> Iterator[str]:
    """The warnings. `surrogates` and `resamples` are as given: what was declined gets none."""
    if lacking := {name: why for name, why in plan.left_out.items() if why != Reason.COPY}:
        yield (
            f"Left out of spread: {named(lacking, 10)}. Each needs "
            f"{plan.estimator.fewest + SPARE_PERIODS} values, with cases in {FEWEST_WITH_CASES}; "
            "add small regions together to use them."
        )
    if plan.all_copies:
        return
    yield from _too_ready(plan)
    yield from _lag_range(plan, tables)
    yield from _not_done(plan, surrogates != 0, resamples != 0)
    pairs, links = tables["pairs"], tables["links"]
    if (chance := plan.noise_threshold) is not None and chance > plan.threshold:
        yield (
            f"In so short a record, pure noise can reach h = {chance:.2f}, above the threshold of "
            f"{plan.threshold:g}. Raise --threshold, or give a longer record."
        )
    if fragile := int((links["flag"] == Reason.ONE_YEAR).sum()):
        yield (
            f"{fragile:,} of {plural(len(links), 'link')} by the paper's rule would vanish without "
            "one single year, as after a shared spike. Such links are flagged; do not quote them."
        )
    if unshared := int((pairs["flag"] == Reason.UNSHARED).sum()):
        yield (
            f"{plural(unshared, 'pair has', 'pairs have')} no result, for sharing fewer than "
            f"{plan.estimator.fewest} periods in which the target varies. Choose --from and --to "
            "where the records overlap."
        )
    if len(links) > MOST_EDGES:
        yield (
            f"The GraphML file keeps the {MOST_EDGES:,} strongest of {len(links):,} links. "
            "The table of links has them all."
        )


def _too_ready(plan: Plan) -> Iterator[str]:
    if not plan.surrogates:
        return
    if shift := shared_shift(plan.series, plan.per_year):
        when, factor = shift
        yield (
            f"Around {str(plan.periods.starts[when])[:7]} the level of the typical place "
            f"{'rose' if factor > 1 else 'fell'} about {max(factor, 1 / factor):,.0f}-fold. A "
            "change that places share, as from vaccination, a lockdown or new reporting, makes "
            "unconnected places seem to move together and p-values too small. Analyse the years "
            "before and after it apart, with --to and --from."
        )
    smooth = smooth_epidemics(plan.series, plan.per_year, plan.cycle)
    if smooth.sum() > 1:
        names = listing((plan.regions[number] for number in np.flatnonzero(smooth)), 3)
        yield (
            f"{names} have large, smooth epidemics. Two such places can run the same course for "
            "years by chance, more often than the p-values allow. Do not quote an association "
            "between two of them unless one is also shown to be ahead."
        )


def _lag_range(plan: Plan, tables: Tables) -> Iterator[str]:
    unit, pairs = plan.unit, tables["pairs"]
    if plan.period is not None and plan.max_lag >= NEAR_HALF * plan.period:
        yield (
            f"Lags up to {plural(plan.max_lag, unit)} come near or pass half the dominant period "
            f"of {plural(round(plan.period), unit)}, where a place that follows can seem to lead. "
            f"Use --max-lag {max(round(plan.period / 4), 1)}."
        )
    lags = pairs["lag"].array[pairs["strong"].to_numpy()].to_numpy(np.int16)
    strong, at_edge = len(lags), np.count_nonzero(np.abs(lags) == plan.max_lag)
    if at_edge > EDGE_SHARE * strong:
        room = plan.period is None or plan.max_lag + 1 < NEAR_HALF * plan.period
        remedy = "Try a larger --max-lag." if room else "Do not read those lags as delays."
        yield (
            f"The best lag is on the edge of the range ({plural(plan.max_lag, unit)}) for "
            f"{at_edge:,} of {plural(strong, 'strong pair')}, so the true one may lie beyond. "
            f"{remedy}"
        )


def _not_done(plan: Plan, tests: bool, intervals: bool) -> Iterator[str]:
    size = plural(len(plan.regions), "region")
    length = f"The record has {plan.observed / plan.per_year:.1f} years"
    if plan.excludes:
        length += " that are not excluded"
    if tests and not plan.can_test:
        yield (
            f"{length}; telling spread from a shared season takes {FEWEST_TEST_YEARS} years and "
            "36 periods, so there are no p-values. Give a longer record."
        )
    elif tests and not plan.surrogates:
        yield (
            f"With {size}, p-values take long and were not computed. Ask for them with "
            f"--surrogates {FEWEST_SURROGATES}."
        )
    if intervals and len(plan.years) < FEWEST_YEARS:
        if plan.can_test or not tests:
            yield (
                f"{length}; intervals and the test of leading take {FEWEST_YEARS}. "
                "Give a longer record."
            )
    elif intervals and not plan.resamples:
        yield (
            f"With {size}, intervals take long and were not computed. Ask for them with "
            f"--resamples {FEWEST_RESAMPLES}."
        )
