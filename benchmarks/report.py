"""The time of a whole `report`, beside another checkout's and beside the first after installing.

    python benchmarks/report.py OTHER [--repeats 3] [--data cities japan states]

OTHER is a checkout of the release to compare with. Both are copied and compiled to bytecode, as an
installer would, so the first run of each finds no kernels or scripts kept from an earlier one.
Later runs take turns, and their median counts. Processor time includes the workers'.
"""

import argparse
import compileall
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
REAL = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")).resolve()
DATA = {
    "cities": ["clean/measles_60_cities.csv", "--regions", "clean/measles_60_cities_regions.csv"],
    "japan": ["diseases/japan_influenza.csv"],
    "states": ["clean/campylobacter_16_states.csv"],
}


def install(checkout, folder):
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(checkout / "src" / "epirhythm", folder / "epirhythm", ignore=skipped)
    compileall.compile_dir(folder, quiet=1)
    return folder


def environment_of(folder):
    """The environment in which `python -m epirhythm` runs the copy installed in `folder`."""
    return os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "numba")}


def report(folder, data):
    """Seconds on the clock, and of processor time."""

    def now():
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), used.ru_utime + used.ru_stime])

    environment = environment_of(folder)
    command = [sys.executable, "-m", "epirhythm", "report", *DATA[data], "-o", folder / "out"]
    start = now()
    done = subprocess.run(command, cwd=REAL, env=environment, capture_output=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return now() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", nargs="+", choices=DATA, default=list(DATA))
    options = parser.parse_args()
    for data in options.data:
        with tempfile.TemporaryDirectory() as name:
            both = install(ROOT, Path(name, "ours")), install(options.other, Path(name, "other"))
            first, _ = (report(folder, data) for folder in both)
            runs = [[report(folder, data) for folder in both] for _ in range(options.repeats)]
            page = (both[0] / "out" / "report.html").stat().st_size
        later, other = np.median(runs, axis=0)
        print(f"{data}: the page has {page / 1e6:.1f} MB")
        for i, clock in enumerate(("clock", "processor")):
            print(
                f"  {clock}: {later[i]:.1f} s, {later[i] / other[i]:.2f} of the other's "
                f"{other[i]:.1f} s; the first took {first[i]:.1f} s, "
                f"{first[i] / later[i]:.2f} times as long",
                flush=True,
            )


if __name__ == "__main__":
    main()
