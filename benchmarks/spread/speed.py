"""Speed and memory of `spread`. Name the parts to run: scan, surrogates, places, regions.

The part `release` times the command against the `src` folder named in EPIRHYTHM_RELEASE.

Speeds are ratios to a peer timed in the same run, on one core. Each memory figure comes from a
process of its own, on all cores, and includes reading the data and writing every table and chart.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import epirhythm as er
from epirhythm.cli.terminal import deliver
from epirhythm.methods.spatial.anomalies import anomalies
from epirhythm.methods.spatial.estimators import Polynomial
from epirhythm.methods.spatial.scan import best_lags, overlap
from epirhythm.methods.spatial.surrogates import operations, p_values
from epirhythm.simulation.sweeps import timed_regions
from epirhythm.simulation.towns import unlinked_towns

DATA = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data"))
MAX_LAG = 10


def fastest(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def cities():
    whole = er.read(DATA / "clean" / "measles_60_cities.csv")
    for panel in (whole.select(from_="1947-W42", to="1959-W16"), whole):
        yield panel.regions, np.ascontiguousarray(panel.counts.T)


def polyfit_loop(series):
    h = np.zeros((len(series), len(series)))
    for i, j in np.argwhere(~np.eye(len(series), dtype=bool)):
        for lag in range(-MAX_LAG, MAX_LAG + 1):
            early, late = overlap(series.shape[1], lag)
            x, y = series[i, early], series[j, late]
            residuals = y - np.polyval(np.polyfit(x, y, 3), x)
            h[i, j] = max(h[i, j], np.sqrt(1 - residuals.var() / y.var()))
    return h


@threadpool_limits.wrap(1)
def scan():
    for _, series in cities():
        slow, h = fastest(lambda x=series: polyfit_loop(x), 2)
        fast, best = fastest(lambda x=series: best_lags(x, MAX_LAG, Polynomial()), 20)
        print(
            f"All pairs, {series.shape[1]} fortnights: polyfit loop {slow:.2f} s, ours "
            f"{1000 * fast:.1f} ms, {slow / fast:.0f} times faster; largest difference in h "
            f"{np.nanmax(np.abs(h - best.h)):.0e}"
        )


@threadpool_limits.wrap(1)
def surrogates():
    square = np.random.default_rng(0).random((2000, 2000), np.float32)
    peak = 2 * 2000**3 / fastest(lambda: square @ square, 5)[0]
    kernel = threadpool_info()[0].get("architecture")
    print(f"Matrix product, single precision, {kernel} kernel: {peak / 1e9:.0f} GFLOP/s")
    for regions, series in cities():

        def test(x=series, names=regions):
            return p_values(anomalies(x, names, 26, 2, 1), MAX_LAG, 200, 1)

        seconds = fastest(test, 3)[0]
        rate = operations(*series.shape, MAX_LAG, 200) / seconds
        print(
            f"Test with 200 surrogates, {series.shape[1]} fortnights: {seconds:.2f} s, "
            f"{rate / 1e9:.0f} GFLOP/s, {rate / peak:.0%} of that"
        )


def release():
    panel = timed_regions(regions=600, seasons=10, km_per_week=100).panel
    with tempfile.TemporaryDirectory() as folder:
        panel.to_frame().astype(int).to_csv(f"{folder}/cases.csv")
        panel.attribute_frame().to_csv(f"{folder}/regions.csv")
        options = ["cases.csv", "--regions", "regions.csv", "--jobs", "1", "-o", "out"]
        seconds = []
        for source in (os.environ["EPIRHYTHM_RELEASE"], Path(er.__file__).parents[1]):
            start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(
                [sys.executable, "-m", "epirhythm", "spread", *options],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(Path(source).resolve())},
                capture_output=True,
                check=True,
            )
            seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start)
    old, new = seconds
    print(f"600 regions, 10 years of weeks: {old:.1f} CPU s then, {new:.1f} now, {new / old:.2f}")


def measured(job):
    if job == "places":
        places = DATA / "clean" / "measles_954_places_regions.csv"
        panel = er.read(DATA / "as-published" / "ewMu4464.csv", regions=places)
    else:
        panel = unlinked_towns(towns=5570, years=10, per_year=52, mean=20)
        rng = np.random.default_rng(0)
        axes = ("longitude", "latitude")
        places = {
            axis: dict(zip(panel.regions, 30 * rng.random(5570), strict=True)) for axis in axes
        }
        panel = replace(panel, attributes=places)
    start = time.process_time()
    result = er.spread(panel)
    middle = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        deliver(result, Path(folder))
    unit = 1 if sys.platform == "darwin" else 1024
    return (
        f"{len(panel.regions):,} regions, {len(panel.periods):,} weeks, {dict(result.settings)}: "
        f"analysis {middle - start:.0f} CPU s, writing {time.process_time() - middle:.0f}, peak "
        f"memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["scan", "surrogates", "places", "regions"]:
        if part in ("places", "regions"):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                print(pool.submit(measured, part).result(), flush=True)
        else:
            {"scan": scan, "surrogates": surrogates, "release": release}[part]()
