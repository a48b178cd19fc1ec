"""Time and peak memory of each command as the regions grow, and the cost of starting.

    python benchmarks/scale.py [--regions 60 600 5570] [--commands read seasons ...]
    python benchmarks/scale.py --regions 5570 --commands report --other CHECKOUT

The data is simulated: ten years of monthly counts with a season, a cycle and lags. Each command
runs in a process of its own, with its defaults, and writes its output. Memory is the peak of the
resident memory summed over that process and its workers.

With --other, a checkout of another release runs each command too. Both are first installed and
run on 12 regions, so that neither pays for compiling. 5,570 regions fill several GB of disk.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from report import ROOT, environment_of, install

EPIRHYTHM = [sys.executable, "-m", "epirhythm"]
COMMANDS = [
    "read",
    "incidence",
    "delays",
    "outbreaks",
    "seasons",
    "cycles",
    "waves",
    "spread",
    "outlook",
    "report",
]


def simulate(folder, regions, months=120):
    rng = np.random.default_rng(regions)
    names = [f"Simulated {number}" for number in range(regions)]
    places = pd.DataFrame(
        {
            "region": names,
            "latitude": rng.uniform(-30, 0, regions),
            "longitude": rng.uniform(-60, -35, regions),
            "population": rng.lognormal(11, 0.8, regions).round(),
        }
    )
    years = np.arange(months)[:, None] / 12 + places["latitude"].to_numpy() / 120
    level = np.cos(2 * np.pi * years) + 0.6 * np.cos(2 * np.pi * years / 2.5)
    level += rng.normal(0, 0.2, level.shape)
    counts = rng.poisson(places["population"].to_numpy() / 3000 * np.exp(level))
    dates = pd.date_range("2014-01-01", periods=months, freq="MS", name="date")
    pd.DataFrame(counts, index=dates, columns=names).to_csv(folder / "counts.csv")
    places.to_csv(folder / "regions.csv", index=False)
    cases = 200 * regions
    onset = np.datetime64("2020-01-06") + rng.integers(0, 1092, cases)
    report = onset + rng.negative_binomial(3, 0.3, cases)
    listed = pd.DataFrame({"region": rng.choice(names, cases), "onset": onset, "report": report})
    listed[report < np.datetime64("2023-01-02")].to_csv(folder / "cases.csv", index=False)


def measure(name, folder, environment):
    """The seconds and peak megabytes of a command on the data in `folder`."""
    source = folder / ("cases.csv" if name == "delays" else "counts.csv")
    out = folder / "out" / ("read.csv" if name == "read" else name)
    command = [*EPIRHYTHM, name, source, "--regions", folder / "regions.csv", "-o", out]
    shutil.rmtree(folder / "out", ignore_errors=True)
    return measured(command, environment)


def measured(command, environment=None):
    """The seconds that a command takes, and the peak megabytes of all its processes."""
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=log, env=environment)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()}")
    return time.perf_counter() - start, peak / 1e6


def start_up():
    def seconds(command):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    both = [[*EPIRHYTHM, "--help"], [sys.executable, "-c", "import typer"]]
    runs = [[seconds(command) for command in both] for _ in range(21)]
    ours, typer = map(statistics.median, zip(*runs, strict=True))
    print(
        f"--help {ours * 1e3:.0f} ms; import typer {typer * 1e3:.0f} ms; {ours / typer:.1f} times"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regions", type=int, nargs="*", default=[60, 600, 5570])
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS)
    parser.add_argument("--other", type=Path, help="a checkout to compare with")
    options = parser.parse_args()
    start_up()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        checkouts = {"ours": ROOT} | ({"other": options.other} if options.other else {})
        installed = [environment_of(install(path, folder / key)) for key, path in checkouts.items()]
        simulate(folder, 12)
        for command, environment in product(options.commands, installed):
            measure(command, folder, environment)
        for regions in options.regions:
            simulate(folder, regions)
            for command in options.commands:
                (seconds, megabytes), *other = (measure(command, folder, one) for one in installed)
                line = f"{command:10}{regions:6} regions{seconds:8.1f} s{megabytes:7.0f} MB"
                for theirs, memory in other:
                    line += f"; {seconds / theirs:.2f} of the other's {theirs:.1f} s"
                    line += f" in {memory:.0f} MB"
                print(line, flush=True)


if __name__ == "__main__":
    main()
