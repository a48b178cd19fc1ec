"""The scan beside a plain NumPy scan: the same windows, 999 replicates, one core.

python benchmarks/bulletin/scan.py

The NumPy scan stands in for R's scanstatistics, which Debian does not package. It
is vectorised over replicates and zones, and takes logs only of windows that are above expectation.
"""

import os
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from epirhythm.methods.signals.scan import REPLICATES, zones_around
from simulators.signals import known_scan, new_mexico, quiet_feed

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))


def numpy_scan(counts, mean, variance, zones, rng):
    """The best score and its p-value. Rows are periods, the newest last."""

    def windows(values):
        return values[..., ::-1, :].cumsum(axis=-2)[..., zones].cumsum(axis=-1)

    expected, excess = windows(mean), variance / mean - 1
    size = expected**2 / (windows(variance) - expected) if excess.any() else None

    def best(values):
        cases = windows(values)
        high = cases > expected
        c, b = cases[high], np.broadcast_to(expected, cases.shape)[high]
        scores = np.zeros(cases.shape)
        if size is None:
            scores[high] = c * np.log(c / b) + b - c
        else:
            k = np.broadcast_to(size, cases.shape)[high]
            scores[high] = c * np.log(c / b) - (c + k) * np.log((c + k) / (b + k))
        return scores.max(axis=(-3, -2, -1))

    def draw(number):
        shape = (number, *mean.shape)
        if size is None:
            return rng.poisson(mean, shape)
        return rng.negative_binomial(mean / excess, 1 / (1 + excess), shape)

    batches = np.array_split(range(REPLICATES), 1 + REPLICATES * expected.size // 100_000)
    maxima = np.concatenate([best(draw(len(batch))) for batch in batches])
    return best(counts), (1 + (maxima >= best(counts)).sum()) / (1 + REPLICATES)


def our_scan(counts, mean, variance, zones, rng):
    """With the allowance of one disease among 50."""
    top = known_scan(counts, mean, variance, zones).clusters(len(mean), len(mean), 3, 0.02, rng)[0]
    return top.windows.scores()[top.place], -np.expm1(-top.by_chance)


def counties():
    _, counts, mean, places = new_mexico(DATA / "signals" / "new_mexico_brain_cancer.csv")
    return counts, mean, mean, zones_around(places, 15)


def districts(level):
    feed = quiet_feed(np.random.default_rng(0), 400, years=1, level=level)
    counts, zones = feed.panel.counts[-6:].copy(), zones_around(5 * feed.places, 15)
    counts[-3:, zones[0, :5]] += np.ceil(2 * np.sqrt(feed.variances[-3:, zones[0, :5]]))
    return counts, feed.means[-6:], feed.variances[-6:], zones


if __name__ == "__main__":
    cases = {"New Mexico": counties()} | {
        f"400 districts, {n} a week": districts(n) for n in (0.2, 2, 20)
    }
    for name, case in cases.items():
        times, found = {}, {}
        for scan in (our_scan, numpy_scan) * 4:
            with threadpool_limits(1):
                start = time.process_time()
                found[scan] = scan(*case, np.random.default_rng(0))
                times[scan] = min(time.process_time() - start, times.get(scan, np.inf))
        ours, plain = (
            "{:.3f} s (score {:.2f}, p {:.2g})".format(times[one], *found[one]) for one in times
        )
        print(f"{name}: {ours} against {plain}, {times[numpy_scan] / times[our_scan]:.1f} times")
