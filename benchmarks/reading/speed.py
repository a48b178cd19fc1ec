"""Time and memory of reading a long CSV, beside pandas on the same file.

    python benchmarks/reading/speed.py [--regions 5570] [--weeks 1260] [--repeats 3] [--windows]

The counts are simulated. Each reading runs in a fresh process, and its imports are not timed.
`c` and `pyarrow` are read_csv alone with that parser, and `pivot` goes on to the table of
periods by regions that we give.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

READERS = ("c", "pyarrow", "pivot", "epirhythm")


def write(path: Path, regions: int, weeks: int, windows: bool) -> int:
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    season = 1 + 0.6 * np.sin(2 * np.pi * np.arange(weeks) / 52.18)
    counts = rng.poisson(np.outer(rng.lognormal(1, 1.2, regions), season))
    days = pd.date_range("2000-01-03", periods=weeks, freq="7D").strftime("%Y-%m-%d").tolist()
    encoding, newline = ("utf-8-sig", "\r\n") if windows else ("utf-8", "\n")
    with path.open("w", encoding=encoding, newline=newline) as file:
        file.write("region,date,cases\n")
        for region, row in enumerate(counts.tolist()):
            name = f"Município {region:04d}"
            file.writelines(f"{name},{day},{n}\n" for day, n in zip(days, row, strict=True))
    return int(counts.sum())


def measure(reader: str, path: Path) -> tuple[float, float, float, float]:
    """Seconds on the clock and of CPU, peak memory in GB, and the cases read."""
    import pandas as pd

    if reader == "epirhythm":
        from epirhythm import read

    start, cpu = time.perf_counter(), time.process_time()
    if reader == "epirhythm":
        result = read(path)
    else:
        result = pd.read_csv(path, engine="pyarrow" if reader == "pyarrow" else "c")
        if reader == "pivot":
            result.pivot(index="date", columns="region", values="cases")
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return seconds, cpu, peak, result.total if reader == "epirhythm" else result["cases"].sum()


def fresh(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regions", type=int, default=5570)
    parser.add_argument("--weeks", type=int, default=1260)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--windows", action="store_true", help="CRLF and a byte-order mark")
    options = parser.parse_args()
    ours = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for regions in (options.regions // 10, options.regions):
            total = fresh(write, path, regions, options.weeks, options.windows)
            print(f"{regions * options.weeks:,} rows, {path.stat().st_size / 1e6:.0f} MB")
            best = {}
            for reader in READERS:
                runs = [fresh(measure, reader, path) for _ in range(options.repeats)]
                if any(cases != total for *_, cases in runs):
                    sys.exit(f"{reader} did not read {total} cases")
                seconds, cpu, peaks, _ = zip(*runs, strict=True)
                best[reader] = min(seconds), min(cpu)
                print(
                    f"  {reader}: {min(seconds):.2f} s, CPU {min(cpu):.2f} s, {max(peaks):.2f} GB"
                )
            clock, cpu = best["epirhythm"]
            for peer in READERS[:-1]:
                print(f"  over {peer}: {clock / best[peer][0]:.2f}, CPU {cpu / best[peer][1]:.2f}")
            ours.append(cpu)
    print(f"Ten times the rows took {ours[1] / ours[0]:.1f} times the CPU")


if __name__ == "__main__":
    main()
