"""Time and peak memory of each command as the regions grow, and the cost of starting.

    python benchmarks/scale.py [--regions 60 600 5570] [--commands read seasons ...]

The data is simulated: ten years of monthly counts with a season, a cycle and lags. Each command
runs in a process of its own, with its defaults, and writes its output. Memory is the peak of the
resident memory summed over that process and its workers.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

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


def measure(command):
    """Seconds and peak megabytes."""
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=log, stderr=log)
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
    options = parser.parse_args()
    start_up()
    for regions in options.regions:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            simulate(folder, regions)
            for command in options.commands:
                source = folder / ("cases.csv" if command == "delays" else "counts.csv")
                out = folder / ("read.csv" if command == "read" else "out")
                arguments = [command, source, "--regions", folder / "regions.csv", "-o", out]
                seconds, megabytes = measure([*EPIRHYTHM, *map(str, arguments)])
                print(
                    f"{command:10}{regions:6} regions{seconds:8.1f} s{megabytes:7.0f} MB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
