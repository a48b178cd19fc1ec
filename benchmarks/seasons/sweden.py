"""Simulated Sweden: coverage of the peaks, the gain from the joint fit, and planted effects.

python benchmarks/seasons/sweden.py coverage|joint|effects nuts|laplace [REPEATS]
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import epirhythm as er
from simulators.sweden import PERIODS, simulate_sweden

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("EPIRHYTHM_DATA", ROOT.parent / "shared" / "data"))
COUNTIES = pd.read_csv(ROOT / "tests/reference/sweden_counties.csv")
SEASONS = pd.read_csv(ROOT / "tests/reference/sweden_seasons.csv")
WEEKS_A_DEGREE, PER_CELSIUS, LAG = 0.4, 0.05, 2


def on_the_map(panel):
    return er.read(panel.to_frame(long=True), map=DATA / "maps/sweden.geojson")


def against(result, truth):
    rows = result.to_frame().merge(truth, on=["region", "season"], suffixes=("", "_true"))
    assert len(rows) == len(truth)
    held = rows["peak_week_true"].between(rows["peak_week_low"], rows["peak_week_high"])
    return rows.assign(held=held, error=rows["peak_week"] - rows["peak_week_true"])


def coverage(method, seed):
    panel, truth = simulate_sweden(COUNTIES, SEASONS, np.random.default_rng(seed))
    fits = {m: er.seasons(panel, model=m, method=method, jobs=1) for m in ("standard", "paper")}
    return {f"peaks covered, {m}": against(fit, truth)["held"].mean() for m, fit in fits.items()}


def joint(method, seed):
    rng = np.random.default_rng(seed)
    panel, truth = simulate_sweden(COUNTIES, SEASONS, rng, overdispersed=True)
    smallest = COUNTIES.nsmallest(7, "cases")["county"]
    figures = {}
    for name in ("separate", "joint"):
        result = er.seasons(
            on_the_map(panel), model="standard", joint=name == "joint", method=method, jobs=1
        )
        rows = against(result, truth)
        errors = rows.loc[rows["region"].isin(smallest), "error"]
        figures[f"RMS peak error of the 7 smallest, {name}"] = np.sqrt(np.mean(errors**2))
        figures[f"peaks covered, {name}"] = rows["held"].mean()
    separate, _, together, _ = figures.values()
    return figures | {"joint is better": together < separate}


def effects(method, seed):
    rng = np.random.default_rng(seed)
    places = on_the_map(simulate_sweden(COUNTIES, SEASONS, rng)[0])
    latitude = places.attribute_frame()["latitude"][COUNTIES["county"]].to_numpy(float)
    north = latitude - latitude.mean()
    # The paper's own phases lean with latitude a little, and that slope is part of the truth.
    lean = np.polyfit(north, SEASONS.groupby("county")["phase"].mean()[COUNTIES["county"]], 1)[0]
    delay = (WEEKS_A_DEGREE - lean * 365 / 7 / (2 * np.pi)) * north
    weather = lfilter([2.0], [1, -0.5], rng.standard_normal(len(PERIODS) + LAG))
    dates = pd.date_range(end=PERIODS.starts[-1], periods=len(weather), freq="7D")
    usual = 7 - 10 * np.cos(2 * np.pi * (dates.day_of_year - 20) / 365.25)
    effect = PER_CELSIUS * weather[:-LAG, None]
    panel, _ = simulate_sweden(
        COUNTIES, SEASONS, rng, overdispersed=True, delay=delay, effect=effect
    )
    result = er.seasons(
        replace(places, counts=panel.to_frame()[list(places.regions)].to_numpy()),
        region_covariate="latitude",
        covariate=pd.DataFrame({"date": dates, "temperature": usual + weather}),
        covariate_lag=LAG,
        method=method,
        jobs=1,
    )
    table = result.to_frame("season_effects").set_index(["region", "term", "feature"])
    figures = {}
    for term, feature, planted in (
        ("latitude", "peak_week", WEEKS_A_DEGREE),
        ("temperature", "log_cases", PER_CELSIUS),
    ):
        middle, low, high = table.loc["All regions", term, feature]
        figures[f"{term}: estimate of {planted}"] = middle
        figures[f"{term}: half-width"] = (high - low) / 2
        figures[f"{term}: covered"] = low <= planted <= high
        figures[f"{term}: excludes 0"] = low > 0
    return figures


def main(study, method, repeats=5):
    run = {"coverage": coverage, "joint": joint, "effects": effects}[study]
    figures = pd.DataFrame([run(method, seed) for seed in range(int(repeats))]).astype(float)
    print(f"{study}, {method}, {repeats} simulated Swedens")
    print(figures.agg(["mean", "min", "max"]).T.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
