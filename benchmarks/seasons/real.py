"""The seasonal model on real data: its fit, Laplace beside NUTS, and time and memory at scale.

python benchmarks/seasons/real.py fit|variants|methods
python benchmarks/seasons/real.py scale states|cities|districts|places [JOBS]
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
from sweden import COUNTIES, DATA, SEASONS

import epirhythm as er
from simulators.sweden import simulate_sweden

FILES = {
    "states": "clean/campylobacter_16_states.csv",
    "cities": "clean/measles_60_cities.csv",
    "districts": "clean/campylobacter_411_districts.csv.gz",
    "places": "as-published/ewMu4464.csv",
}


def typical(result):
    return result.to_frame().query("season == 'typical'").set_index("region")


def fit():
    panel = er.read(DATA / FILES["states"])
    for options in ({}, {"calendar_effect": "new-year"}, {"skew": False}, {"model": "paper"}):
        result = er.seasons(panel, jobs=1, **{"model": "standard"} | options)
        curves = pd.concat([result.curve(region) for region in panel.regions])
        inside = curves["cases"].between(curves["predicted_5"], curves["predicted_95"])
        coverage, rows = result.to_frame("season_fit")["coverage"], typical(result)
        print(options, result.summary().splitlines()[0], sep="\n")
        print(f"  peaks {rows['peak_week'].min()} to {rows['peak_week'].max()}")
        print(
            f"  flagged {(rows['flag'] != '').sum()}; inside the 90% interval {inside.mean():.1%}"
        )
        print(
            f"  edges in part {coverage.mean():.1%} ({coverage.min():.1%} to {coverage.max():.1%})"
        )


def variants():
    result = er.seasons(er.read(DATA / FILES["states"]), compare=True, jobs=1)
    print(result.to_frame("season_variants").round(4).to_string())


def methods():
    sweden, _ = simulate_sweden(COUNTIES, SEASONS, np.random.default_rng(0))
    er.seasons(sweden.select(only="Gotland"), method="nuts")  # Load the compiled code first.
    for name, panel in {"Sweden": sweden, "states": er.read(DATA / FILES["states"])}.items():
        seconds, tables = {}, {}
        for method in ("nuts", "laplace"):
            start = time.perf_counter()
            tables[method] = er.seasons(panel, model="standard", method=method, jobs=1).to_frame()
            seconds[method] = time.perf_counter() - start
        apart = (tables["nuts"]["peak_week"] - tables["laplace"]["peak_week"]).abs()
        rich = tables["nuts"]["region"].map(panel.to_frame().mean()) >= 5
        usual = tables["nuts"]["season"] == "typical"
        print(f"{name}: {seconds}, {seconds['nuts'] / seconds['laplace']:.0f} times")
        print(
            f"  5 or more cases a week: typical peaks at most {apart[rich & usual].max():.2f} "
            f"weeks apart, yearly ones {apart[rich & ~usual].max():.2f} "
            f"({(apart[rich & ~usual] <= 0.5).mean():.1%} within 0.5)"
        )


def scale(name, jobs=2):
    start = time.perf_counter()
    panel = er.read(DATA / FILES[name])
    result = er.seasons(panel, model="standard", jobs=int(jobs))
    print(result.summary())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{name}: {time.perf_counter() - start:.1f} s, {peak:.2f} GB in this process")


if __name__ == "__main__":
    studies = {"fit": fit, "variants": variants, "methods": methods, "scale": scale}
    studies[sys.argv[1]](*sys.argv[2:])
