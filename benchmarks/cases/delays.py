"""How well `delays` foretells final counts, and how often its intervals hold the truth.

python benchmarks/cases/delays.py dengue | dengue-other | hus | simulated | quantiles

The dengue list is cut at evenly spaced dates from 1992 to 2010, and the HUS list on each day from
25 May 2011. The simulated lists are twenty of three regions, with drifting delays, no reports at
weekends and a quarter of the onset dates lost, each cut at eight random days.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import epirhythm as er
from simulators.line_lists import simulated_cases, simulated_population

DATA = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")) / "line-lists"
FIFTY = pd.date_range("1992-01-06", "2010-05-31", periods=50).normalize()


def backtest(cases, days, last, seen=None):
    """The `last` weeks as they looked on each day. `seen` is `cases` with some onsets lost."""
    seen = cases if seen is None else seen
    weeks = cases["onset"] - pd.to_timedelta(cases["onset"].dt.day_of_week, "D")
    final = cases.assign(date=weeks, region="All")
    if "region" in cases:
        final = pd.concat([final, cases.assign(date=weeks)])
    final = final.groupby(["region", "date"]).size()
    parts = []
    for day in days:
        known = er.LineList(seen[seen["report"] <= day])
        rows = er.delays(known, as_of=day.date()).to_frame("nowcast").groupby("region").tail(last)
        parts.append(rows.assign(weeks_back=rows.groupby("region").cumcount(ascending=False)))
    rows = pd.concat(parts, ignore_index=True)
    index = pd.MultiIndex.from_frame(rows[["region", "date"]])
    return rows.assign(final=final.reindex(index, fill_value=0).to_numpy())


def show(title, rows, by_week=True):
    given = rows.dropna(subset="estimate")
    scores = pd.DataFrame(
        {
            "final": given["final"],
            "raw error": (given["reported"] - given["final"]).abs(),
            "corrected error": (given["estimate"] - given["final"]).abs(),
            "covered %": 100
            * given["final"].between(given["estimate_low"], given["estimate_high"]),
            "width": given["estimate_high"] - given["estimate_low"],
        }
    )
    table = scores.groupby(given["weeks_back"]).mean()[: None if by_week else 0]
    table.loc["all"] = scores.mean()
    print(f"\n{title}: {len(given)} of {len(rows)} weeks have an estimate")
    print(table.round(1).to_string())


def dengue(days=FIFTY):
    cases = er.read_cases(DATA / "dengue_puerto_rico.csv").cases
    show(f"Dengue at {len(days)} dates", backtest(cases, days, 4))


def dengue_other():
    mondays = pd.date_range("1991-01-07", "2010-05-31", freq="2W-MON")
    dengue(mondays[~mondays.to_period("W").isin(FIFTY.to_period("W"))])


def hus():
    cases = er.read_cases(DATA / "hus_2011.csv").cases
    show("HUS, every day", backtest(cases, pd.date_range("2011-05-25", "2011-07-03"), 3))


def simulated():
    recent, settled = [], []
    for seed in range(101, 121):
        cases = simulated_cases(simulated_population(), years=4, rate=120, seed=seed)
        rng = np.random.default_rng(seed)
        seen = cases.assign(onset=cases["onset"].mask(rng.random(len(cases)) < 0.25))
        days = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 1050, 8), "D")
        recent.append(backtest(cases, days, 4, seen))
        settled.append(backtest(cases, days[:1], 50, seen).query("weeks_back >= 15"))
    rows = pd.concat(recent, ignore_index=True)
    show("Simulated, all regions", rows[rows["region"] == "All"])
    show("Simulated, single regions", rows[rows["region"] != "All"])
    show("Simulated, back-calculation alone", pd.concat(settled, ignore_index=True), False)


def quantiles():
    """Log-normal delays of median 12 days, in an epidemic that doubles every 28 days."""
    rng = np.random.default_rng(1)
    truth = {"median_days": 12, "p95_days": round(12 * np.exp(0.6 * 1.6449))}
    found = []
    for _ in range(300):
        onsets = pd.Timestamp("2020-12-31") - pd.to_timedelta(
            rng.geometric(np.log(2) / 28, 600), "D"
        )
        waits = np.round(12 * rng.lognormal(0, 0.6, 600))
        cases = pd.DataFrame({"onset": onsets, "report": onsets + pd.to_timedelta(waits, "D")})
        known = (cases["report"] < "2020-12-31").to_numpy()
        row = er.delays(er.LineList(cases[known])).to_frame().iloc[0].to_dict()
        plain = np.quantile(waits[known], [0.5, 0.95])
        found.append(
            row | {f"plain {name}": value for name, value in zip(truth, plain, strict=True)}
        )
    table = pd.DataFrame(found)
    for name, value in truth.items():
        covered = (table[f"{name}_low"] <= value) & ~(table[f"{name}_high"] < value)
        print(
            f"{name}: true {value}, plain {table[f'plain {name}'].mean():.1f}, "
            f"ours {table[name].mean():.1f}, covered {covered.mean():.0%}"
        )


if __name__ == "__main__":
    parts = {
        f.__name__.replace("_", "-"): f for f in (dengue, dengue_other, hus, simulated, quantiles)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
