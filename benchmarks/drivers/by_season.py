"""False links and coverage of the season-by-season test of `drivers`, on simulated seasons.

    python benchmarks/drivers/by_season.py [RUNS]

Driver and outcome are unrelated series of the same kind, which five regions share. An effect is
planted in a copy of the outcome. The plain regression beyond a straight trend is shown beside ours.
"""

import sys

import numpy as np
from scipy.signal import lfilter
from scipy.stats import linregress

from epirhythm.methods.drivers.by_season import season_link

KINDS = {
    "independent": [1],
    "persistent (0.5)": [1, -0.5],
    "persistent (0.8)": [1, -0.8],
    "alternating (-0.6)": [1, 0.6],
    "four-year cycle": [1, 0, 0.6],
    "random walk": [1, -1],
}


def seasons(rng, kind, size):
    shared = lfilter([1], kind, rng.normal(size=size + 30))[30:]
    return shared[:, None] + 0.5 * rng.normal(size=(size, 5)) + 0.05 * np.arange(size)[:, None]


def plain_p_value(driver, outcome):
    time = np.arange(len(driver))
    x, y = (v - np.polyval(np.polyfit(time, v, 1), time) for v in (driver.mean(1), outcome.mean(1)))
    return linregress(x, y).pvalue


def main(runs=1000):
    rng = np.random.default_rng(1)
    print("kind, seasons: false links (plain regression), planted effect covered and found")
    for name, kind in KINDS.items():
        for size in (10, 20, 40):
            rows = []
            for _ in range(runs):
                driver, outcome = seasons(rng, kind, size), seasons(rng, kind, size)
                null, planted = (season_link(driver, outcome + b * driver) for b in (0, 0.7))
                plain = plain_p_value(driver, outcome)
                covered = planted.low < 0.7 < planted.high
                rows.append([null.p_value < 0.05, plain < 0.05, covered, planted.low > 0])
            print("{}, {}: {:.1%} ({:.1%}), {:.1%}, {:.0%}".format(name, size, *np.mean(rows, 0)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
