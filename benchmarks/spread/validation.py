"""False positives, power and coverage of `spread` on simulated towns.

Name the parts to run: nulls, tail, hard, warned, leads, chains, coverage.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from epirhythm.analyses.spread.analysis import spread
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.workers.parallel import parallel_results
from epirhythm.methods.significance import q_values
from epirhythm.methods.spatial.anomalies import anomalies
from epirhythm.methods.spatial.surrogates import p_values
from epirhythm.record.recurrence import slow_wave
from simulators.cyclic import cyclic_panel, outbreak_rates
from simulators.towns import (
    KM_A_STEP,
    chain_of_towns,
    epidemic_towns,
    unlinked_towns,
    winter_towns,
)

ONE_CORE = partial(parallel_results, jobs=1)
LAGS = np.array([2, 1, 3, 2])
QUICK = {"surrogates": 50, "window": 0, "jobs": 1}


def p_of(panel, copies, cycle=None):
    series, per_year = panel.counts.T.copy(), panel.calendar.per_year
    cycle = slow_wave(series, per_year) if cycle is None else cycle
    p = p_values(anomalies(series, panel.regions, per_year, cycle, 1), 8, copies, 1, ONE_CORE)
    return p[~np.isnan(p)]


def false_positives(name, panels, copies=100, levels=(0.05, 0.001), cycle=None):
    found = [p_of(panel, copies, cycle) for panel in panels]
    shares = ", ".join(f"p < {a:g}: {(np.concatenate(found) < a).mean():.2g}" for a in levels)
    any_discovery = sum(q_values(p).min() < 0.05 for p in found)
    print(f"{name}: {shares}; discoveries in {any_discovery} of {len(found)}", flush=True)


def many(simulate, count, **options):
    return (simulate(seed=seed, **options) for seed in range(100, 100 + count))


def nulls():
    cases = [{"mean": m, "autocorrelation": a} for m in (0.3, 3, 200) for a in (0, 0.5, 0.9)]
    cycles = ("alternating", "shifted", "drifting", "longer")
    cases += [{"mean": m, "cycle": cycle} for cycle in cycles for m in (3, 200)]
    for case in cases:
        false_positives(case, many(unlinked_towns, 40, **case))
    false_positives("winter epidemics", many(winter_towns, 40))


def tail():
    for case in ({"mean": 3, "autocorrelation": 0.9}, {"mean": 200, "cycle": "drifting"}):
        panels = many(unlinked_towns, 4, towns=500, **case)
        false_positives(case, panels, 20, (0.05, 1e-3, 1e-4, 1e-5))


def falling(**options):
    panel = unlinked_towns(**options)
    kept = np.exp(-np.maximum(np.arange(len(panel.periods)) - 150, 0) / 30)[:, None]
    rng = np.random.default_rng(options["seed"])
    return replace(panel, counts=rng.binomial(panel.counts.astype(int), kept))


def sporadic(seed, outbreaks):
    rng, years = np.random.default_rng(seed), np.arange(624) / 52.18
    peaks = rng.uniform(0, 12, (outbreaks, 20))
    rates = outbreak_rates(years, peaks, 30 * rng.lognormal(0, 0.7, peaks.shape), 0.15)
    return cyclic_panel(rng, rates, mean=0.5, season=0.3, calendar=ISO_WEEKS)


def hard():
    for count in (2, 8):
        false_positives(f"{count} outbreaks at random", many(sporadic, 20, outbreaks=count))
    false_positives("alternating, cycle 0", many(unlinked_towns, 20, cycle="alternating"), cycle=0)
    false_positives("three years", many(unlinked_towns, 20, years=3))
    false_positives("a shared collapse", many(falling, 20))
    for size in (2e6, 1e5):
        false_positives(f"epidemics, {size:,.0f}", many(epidemic_towns, 20, population=size))


def warned():
    for name, panels in {
        "a shared collapse": many(falling, 20),
        "epidemics, 2,000,000": many(epidemic_towns, 20),
        "epidemics, 100,000": many(epidemic_towns, 20, population=1e5),
        "autocorrelation 0.9": many(unlinked_towns, 20, mean=200, autocorrelation=0.9),
        "odd or even years": many(unlinked_towns, 20, mean=200, cycle="alternating"),
        "drifting cycle": many(unlinked_towns, 20, mean=200, cycle="drifting"),
        "winter epidemics": many(winter_towns, 20),
    }.items():
        texts = [" ".join(spread(p, surrogates=20, resamples=0, jobs=1).warnings) for p in panels]
        counts = [sum(sign in text for text in texts) for sign in ("-fold", "smooth epidemics")]
        print(f"{name}: of {len(texts)}, warned of a shift, of smooth epidemics: {counts}")


def leads():
    for name, panels in {
        "30% shared noise": many(unlinked_towns, 40, shared=0.3),
        "70% shared noise": many(unlinked_towns, 40, shared=0.7, autocorrelation=0.9),
        "independent epidemics": many(epidemic_towns, 40),
    }.items():
        named = [
            spread(panel, resamples=40, **QUICK).to_frame()["leader"].any() for panel in panels
        ]
        print(f"{name}: a leader in {sum(named)} of {len(named)}", flush=True)


def chains():
    for saturating in (False, True):
        for mean in (50, 5):
            runs = []
            for panel in many(chain_of_towns, 100, lags=LAGS, saturating=saturating, mean=mean):
                result = spread(panel, **QUICK)
                first = result.to_frame()["region"][0] == "Town 1"
                near = (abs(result.to_frame("pairs")["lag"][::5] - LAGS) <= 1).all()
                runs.append([first, near, first and near, result.summary()[:12] == "Town 1 leads"])
            print(
                f"saturating {saturating}, mean {mean}: of 100 runs, source first, lags within one "
                f"step, both, named as leader: {np.sum(runs, axis=0)}",
                flush=True,
            )


def coverage():
    """The truth for h, the raw lags and the ranks is their value in 2,000 simulated years."""
    for mean in (50, 2):
        long = chain_of_towns(LAGS, mean=mean, years=2000)
        truth = spread(long, max_lag=10, surrogates=0, resamples=0)
        true_pairs, true_rank = (
            truth.to_frame("pairs"),
            truth.to_frame().set_index("region")["rank"],
        )
        planted = np.cumsum([0, *LAGS])
        planted = (planted - planted[:, None])[~np.eye(5, dtype=bool)]
        covered = {name: [] for name in ("lag", "h", "adjusted_lag", "rank", "km_per_week")}
        for panel in many(chain_of_towns, 100, lags=LAGS, mean=mean):
            result = spread(panel, max_lag=10, **QUICK)
            pairs = result.to_frame("pairs")
            for name, table, value in [
                ("lag", pairs, true_pairs["lag"]),
                ("h", pairs, true_pairs["h"]),
                ("adjusted_lag", pairs, planted),
                ("rank", result.to_frame().set_index("region").loc[true_rank.index], true_rank),
                ("km_per_week", result.to_frame("speeds").dropna(), KM_A_STEP / 2),
            ]:
                covered[name] += list(
                    (table[f"{name}_low"] <= value) & (table[f"{name}_high"] >= value)
                )
        shares = (f"{name} {sum(hits)} of {len(hits)}" for name, hits in covered.items())
        print(f"mean {mean}: {', '.join(shares)}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (nulls, tail, hard, warned, leads, chains, coverage)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
