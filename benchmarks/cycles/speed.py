"""Speed beside pycwt and SciPy, on one core. Needs pycwt, and a Unix for the peak memory.

python benchmarks/cycles/speed.py wavelets|coherency
"""

import os
import resource
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

import epirhythm as er
from epirhythm.analyses.cycles.pair_tables import coherency_table
from epirhythm.core.eras.cutting import read_eras
from epirhythm.methods.spectral import wavelet_fields
from epirhythm.methods.spectral.find_cycle import BAND, Method
from epirhythm.methods.spectral.morlet import PERIOD_OF_SCALE, VOICES
from epirhythm.methods.spectral.preparation import Preparation, usable_series

CLEAN = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")) / "clean"
LOGGED = partial(usable_series, transform="log")


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def peak_gb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def wavelets(surrogates=50):
    """One pair's test, over the same periods."""
    import pycwt

    for file in ("measles_60_cities.csv", "measles_354_districts.csv.gz"):
        panel = er.read(CLEAN / file, only=["London", "Manchester"], to=1966)
        (era,) = read_eras(panel, (), LOGGED, 6)
        london, other = era.series["London"], era.series["Manchester"]
        method = wavelet_fields.WaveMethod(london, (1.5, 3), 0.95, surrogates, 1)
        periods = method.morlet(era.periods).periods
        lag_ones = [wavelet_fields.rounded_lag_one(series) for series in (london, other)]
        start = time.perf_counter()
        wavelet_fields.compare((era.periods, lag_ones[1], [other]), method)
        ours, start = time.perf_counter() - start, time.perf_counter()
        pycwt.wct_significance(
            *lag_ones,
            dt=1 / london.per_year,
            dj=1 / VOICES,
            s0=periods[0] / PERIOD_OF_SCALE,
            J=periods.size - 1,
            wavelet=pycwt.Morlet(),
            mc_count=surrogates,
            progress=False,
            cache=False,
        )
        theirs = time.perf_counter() - start
        print(f"{panel.step}: ours {ours:.3f} s, pycwt {theirs:.1f} s, {theirs / ours:.0f} times")


def coherency():
    """Ours is the whole table at both cycles, each pair at its own long period."""
    panel = er.read(CLEAN / "measles_354_districts.csv.gz")
    table = er.cycles(panel, detail=1, jobs=1).to_frame().dropna(subset="long_period_years")
    periods = dict(zip(table["region"], table["long_period_years"], strict=True))
    (era,) = read_eras(panel, (), LOGGED, 6)
    method = Method(Preparation(), "red-noise", BAND, (), 1)
    ours = seconds(lambda: coherency_table(panel, era, list(era.series), periods, method))
    memory = peak_gb()
    series = [Preparation().detrended(one.values, one.per_year) for one in era.series.values()]
    pairs = np.column_stack(np.triu_indices(len(series), 1))

    def loop():
        for source, target in pairs[::10]:
            signal.coherence(series[source], series[target], fs=52.18, nperseg=512)

    theirs = 10 * seconds(loop)
    print(
        f"{len(pairs):,} pairs: ours {ours:.2f} s within {memory:.2f} GB, SciPy {theirs:.0f} s "
        f"(ten times a tenth of the pairs), {theirs / ours:.0f} times"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        {"wavelets": wavelets, "coherency": coherency}[sys.argv[1]]()
