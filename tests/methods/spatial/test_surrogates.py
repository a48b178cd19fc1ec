from dataclasses import replace
from functools import partial

import numpy as np

from epirhythm.core.workers.parallel import parallel_results
from epirhythm.methods.significance import q_values
from epirhythm.methods.spatial.anomalies import anomalies
from epirhythm.methods.spatial.surrogates import p_values
from epirhythm.record.recurrence import slow_wave
from simulators.towns import unlinked_towns

ONE_CORE = partial(parallel_results, jobs=1)


def p_of(panel, max_lag=6):
    series, per_year = panel.counts.T.copy(), panel.calendar.per_year
    left = anomalies(series, panel.regions, per_year, slow_wave(series, per_year), seed=1)
    p = p_values(left, max_lag, 20, 1, ONE_CORE)
    return p[~np.isnan(p)]


def test_independent_towns_are_rarely_found_associated_even_far_in_the_tail():
    nulls = [{"mean": m, "autocorrelation": a} for m in (0.3, 200) for a in (0, 0.9)]
    nulls += [{"cycle": cycle} for cycle in ("alternating", "shifted", "drifting", "longer")]
    everything = []
    for null in nulls:
        panels = [p_of(unlinked_towns(towns=40, seed=seed, **null)) for seed in range(5)]
        assert 0.03 < (np.concatenate(panels) < 0.05).mean() < 0.07, null
        everything += panels
    assert np.mean([q_values(p).min() < 0.05 for p in everything]) <= 0.1
    assert 0.0003 < (np.concatenate(everything) < 0.001).mean() < 0.0015


def test_gaps_do_not_inflate_false_positives():
    found = []
    for seed in range(3):
        panel = unlinked_towns(towns=40, autocorrelation=0.9, seed=seed)
        rng = np.random.default_rng(seed)
        time = np.arange(len(panel.periods))[:, None] - rng.integers(250, size=40)
        gaps = (rng.random(time.shape) < 0.15) | ((time >= 0) & (time < 60))
        found.append(p_of(replace(panel, counts=np.where(gaps, np.nan, panel.counts))))
    assert 0.03 < (np.concatenate(found) < 0.05).mean() < 0.07
