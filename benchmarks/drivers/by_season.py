"""False links and coverage of the season-by-season test, on simulated and real seasons.

    python benchmarks/drivers/by_season.py [RUNS]

Driver and outcome are unrelated series of the same kind, which five regions share. An effect is
planted in a copy of the outcome. The plain regression beyond a straight trend is shown beside ours.
Then real dengue is compared with the El Niño index of 8 to 40 years earlier.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import linregress

import epirhythm as er
from epirhythm.analyses.drivers.seasons import compare_seasons
from epirhythm.methods.drivers.by_season import season_link
from epirhythm.reading.side_tables.drivers import drivers_of

DATA = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")) / "drivers"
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


def moved_el_nino():
    index = pd.read_csv(DATA / "el_nino.csv", parse_dates=["date"])
    for country in ("vietnam", "nicaragua", "laos", "san_juan_iquitos"):
        panel, found = er.read(DATA / f"{country}_dengue.csv"), []
        for years in range(8, 41):
            moved = index.assign(date=index["date"] + pd.DateOffset(years=years))
            found.append(compare_seasons(panel, panel.levels, drivers_of(panel, None, moved)))
        tests = [one.link.p_value < 0.05 for run in found for one in run]
        clear = [any(one.q_value < 0.05 for one in run) for run in found if run]
        print(f"{country}: {sum(tests)} of {len(tests)} tests, {sum(clear)} of {len(clear)} runs")


def main(runs=500):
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
    moved_el_nino()
