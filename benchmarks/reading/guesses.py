"""How often the reader finds unnamed totals and running totals, and how often it imagines them.

    python benchmarks/reading/guesses.py [--panels 200]

The panels are simulated: seasonal Poisson counts in regions of very different sizes.
"""

import argparse

import numpy as np
import pandas as pd

from epirhythm.reading.read import read


def simulate(rng: np.random.Generator, periods: int, mean: float) -> np.ndarray:
    sizes = mean * rng.lognormal(0, 1, rng.choice([4, 12, 40]))
    season = np.exp(np.sin(2 * np.pi * (np.arange(periods) / 52 + rng.random())))
    return rng.poisson(np.outer(season, sizes))


def gives(table: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> bool:
    """Whether the table, with its columns shuffled, is read as exactly these counts."""
    weeks = pd.date_range("2015-01-05", periods=len(table), freq="7D")
    frame = pd.DataFrame(table, weeks, [f"Place {n}" for n in range(table.shape[1])])
    found = read(frame.sample(frac=1, axis=1, random_state=rng)).to_frame()
    names = frame.columns[: counts.shape[1]]
    return set(found) == set(names) and np.array_equal(found[names], counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=200)
    panels = parser.parse_args().panels
    rng = np.random.default_rng(0)
    print("weeks  cases a week  plain  with a total  with subtotals  running totals")
    for periods in (12, 104):
        for mean in (0.2, 20):
            right = np.zeros(4)
            for _ in range(panels):
                counts = simulate(rng, periods, mean)
                total = counts.sum(axis=1)
                halves = counts.reshape(periods, 2, -1).sum(axis=2)
                tables = (counts, np.c_[counts, total], np.c_[counts, halves, total])
                right += [gives(t, counts, rng) for t in (*tables, counts.cumsum(axis=0))]
            print(f"{periods:5}  {mean:12}", *(f"{share:12.1%}" for share in right / panels))


if __name__ == "__main__":
    main()
