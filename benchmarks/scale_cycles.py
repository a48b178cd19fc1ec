"""Processor time and peak memory of `cycles`, beside another version of it.

python benchmarks/scale_cycles.py [--against OTHER/src] [--regions 600] [--collapse]

The data is that of scale.py. `--collapse` cuts two of its ten years to a twentieth.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from scale import EPIRHYTHM, simulate


def measure(folder, source):
    command = [*EPIRHYTHM, "cycles", folder / "counts.csv", "--regions", folder / "regions.csv"]
    command = [str(word) for word in (*command, "-o", folder / "out", "--jobs", 1)]
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    _, status, used = os.wait4(
        os.posix_spawn(command[0], command, environment, file_actions=quiet), 0
    )
    if status:
        sys.exit(f"cycles failed with {source}")
    print(
        f"{source}: {used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss / 1e3:.0f} MB",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, nargs="*", default=[])
    parser.add_argument("--regions", type=int, default=600)
    parser.add_argument("--collapse", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulate(folder, options.regions)
        if options.collapse:
            counts = pd.read_csv(folder / "counts.csv", index_col=0)
            counts.iloc[72:96] //= 20
            counts.to_csv(folder / "counts.csv")
        for source in (Path(__file__).parents[1] / "src", *options.against):
            measure(folder, source)


if __name__ == "__main__":
    main()
