"""Speed and memory of `spread`. Name the parts to run: scan, surrogates, places, regions.

The part `release` times the command against the `src` folder named in EPIRHYTHM_RELEASE.

Speeds are ratios to a peer in the same run: the public call's processor time, on one thread. Each
memory figure comes from a process of its own, on all cores, and includes reading the data and
writing every table and chart.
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
from epirhythm.methods.spatial.scan import overlap
from epirhythm.methods.spatial.surrogates import operations
from simulators.sweeps import timed_regions
from simulators.towns import unlinked_towns

DATA = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data"))
MAX_LAG = 10


def fastest(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def cities():
    return er.read(DATA / "clean" / "measles_60_cities.csv")


def polyfit_loop(counts):
    """One call for each source and lag, which fits all targets and gives their residuals."""
    share = np.zeros((counts.shape[1], counts.shape[1]))
    for lag in range(-MAX_LAG, MAX_LAG + 1):
        early, late = overlap(len(counts), lag)
        targets = counts[late]
        variation = len(targets) * targets.var(axis=0)
        for best, source in zip(share, counts[early].T, strict=True):
            residuals = np.polyfit(source, targets, 3, full=True)[1]
            np.maximum(best, 1 - residuals / variation, out=best)
    return np.sqrt(share)


@threadpool_limits.wrap(1)
def scan():
    panel = cities()
    slow, h = fastest(lambda: polyfit_loop(panel.counts), 5)
    fast, result = fastest(
        lambda: er.spread(panel, max_lag=MAX_LAG, surrogates=0, resamples=0, jobs=1), 20
    )
    difference = result.to_frame("pairs")["h"] - h[~np.eye(len(h), dtype=bool)]
    print(
        f"Without tests: polyfit loop {slow:.2f} s, ours {1000 * fast:.0f} ms, {slow / fast:.1f} "
        f"times faster; largest difference in h {difference.abs().max():.0e}"
    )


@threadpool_limits.wrap(1)
def surrogates():
    square = np.random.default_rng(0).random((2000, 2000), np.float32)
    peak = 2 * 2000**3 / fastest(lambda: square @ square, 5)[0]
    kernel = threadpool_info()[0].get("architecture")
    print(f"Matrix product, single precision, {kernel} kernel: {peak / 1e9:.0f} GFLOP/s")
    panel = cities()
    seconds, _ = fastest(
        lambda: er.spread(panel, max_lag=MAX_LAG, surrogates=200, resamples=0, jobs=1), 3
    )
    rate = operations(len(panel.regions), len(panel.periods), MAX_LAG, 200) / seconds
    print(
        f"With 200 surrogates: {seconds:.2f} s, {rate / 1e9:.0f} GFLOP/s, {rate / peak:.0%} of that"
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
