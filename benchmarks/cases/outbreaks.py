"""How often `outbreaks` suggests one where there is none, and how large one must be to be found.

python benchmarks/cases/outbreaks.py false-alarms | testing | suppressed | steps | power | sweden
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import epirhythm as er
from simulators.line_lists import simulated_sporadic_counts
from simulators.sweden import simulate_sweden

MEANS = (0.5, 3, 30)
SEEDS = range(2000, 2200)
REFERENCE = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data")).parent / "reference"
# The paper names no county for the football camp; a large one is a hard case.
PAPER = (
    ("Västernorrland", "1994-W19", 64),
    ("Västra Götaland", "1995-W21", 48),
    ("Västra Götaland", "1996-W28", 22),
)


def suggests(panel):
    return (er.outbreaks(panel).to_frame()["flag"] == "").any()


def false_alarms():
    for dispersion in (0, 0.05, 0.3, 1):
        panels = (simulated_sporadic_counts(MEANS, dispersion=dispersion, seed=s) for s in SEEDS)
        share = np.mean([suggests(panel) for panel in panels])
        print(f"Dispersion {dispersion}: {share:.1%} of {len(SEEDS)} panels get a suggestion")


def testing():
    """No outbreak, but in three fortnights a year five times as many are tested."""
    for dispersion in (0.05, 0.3):
        alarms = []
        for seed in SEEDS:
            rng, panel = np.random.default_rng(seed), simulated_sporadic_counts(MEANS, seed=seed)
            surges = np.repeat(rng.random((len(panel.periods), 3)) < 3 / 26, 2, axis=0)
            tests = (1 + 4 * surges[: len(panel.periods)]) * np.array([10, 60, 600])
            shares = np.minimum(rng.gamma(1 / dispersion, 0.05 * dispersion, tests.shape), 1)
            panel = replace(panel, counts=1.0 * rng.binomial(tests, shares))
            alarms.append([suggests(panel), suggests(replace(panel, denominator=tests))])
        without, given = np.mean(alarms, axis=0)
        print(f"Dispersion {dispersion}: {without:.1%} without the denominator, {given:.1%} with")


def suppressed():
    """Counts under 5 are suppressed: with no outbreak, and with 64 extra cases in three weeks."""

    def withheld(panel, counts):
        low = np.where(counts < 5, 0, np.nan)
        return replace(panel, counts=counts, suppressed_low=low, suppressed_high=low + 4)

    for dispersion in (0.05, 0.3, 1):
        alarms = []
        for seed in SEEDS:
            panel = simulated_sporadic_counts(MEANS, dispersion=dispersion, seed=seed)
            alarms.append(suggests(withheld(panel, panel.counts)))
        print(f"Suppressed, dispersion {dispersion}: {np.mean(alarms):.1%} get a suggestion")
    for column, mean in enumerate(MEANS[:2]):
        found = []
        for seed in SEEDS[:100]:
            rng, panel = np.random.default_rng(seed), simulated_sporadic_counts(MEANS, seed=seed)
            counts, start = panel.counts.copy(), rng.integers(10, len(panel.periods) - 10)
            counts[start : start + 3, column] += rng.multinomial(64, [0.3, 0.5, 0.2])
            cleaned = er.outbreaks(withheld(panel, counts), mask="suggested").cleaned
            found.append(np.isnan(cleaned.counts[start + 1, column]))
        print(f"Suppressed, 64 extra cases on {mean} a week: {np.mean(found):.0%} found")


def power():
    """Extra cases over three weeks at a random time, in one of the three regions."""
    for column, mean in enumerate(MEANS):
        for extra in (22, 64, 200):
            found = []
            for seed in SEEDS[:100]:
                rng, panel = (
                    np.random.default_rng(seed),
                    simulated_sporadic_counts(MEANS, seed=seed),
                )
                counts, start = panel.counts.copy(), rng.integers(10, len(panel.periods) - 10)
                counts[start : start + 3, column] += rng.multinomial(extra, [0.3, 0.5, 0.2])
                cleaned = er.outbreaks(replace(panel, counts=counts), mask="suggested").cleaned
                found.append(np.isnan(cleaned.counts[start : start + 3, column]).any())
            print(f"{extra} extra cases on {mean} a week: {np.mean(found):.0%} found")


def steps():
    """Poisson counts whose level jumps tenfold, up or down, every 37 weeks."""
    rng, panel = np.random.default_rng(SEEDS[0]), simulated_sporadic_counts(MEANS)
    means = np.outer(np.where(np.arange(len(panel.periods)) // 37 % 2, 1, 0.1), [3, 8, 30])
    share = np.mean([suggests(replace(panel, counts=1.0 * rng.poisson(means))) for _ in SEEDS])
    print(f"Steps: {share:.1%} of {len(SEEDS)} panels get a suggestion")


def sweden():
    """The paper's three outbreaks, planted over three weeks in its 21 simulated counties."""
    tables = [pd.read_csv(REFERENCE / f"sweden_{name}.csv") for name in ("counties", "seasons")]
    alarms, found = [], []
    for seed in SEEDS[:50]:
        rng = np.random.default_rng(seed)
        panel, _ = simulate_sweden(*tables, rng, overdispersed=True)
        alarms.append(suggests(panel))
        counts, starts = panel.counts.copy(), panel.periods.starts
        rows = [panel.periods.rows(week)[0] for _, week, _ in PAPER]
        for (county, _, extra), row in zip(PAPER, rows, strict=True):
            cases = rng.multinomial(extra, [0.3, 0.5, 0.2])
            counts[row : row + 3, panel.regions.index(county)] += cases
        table = er.outbreaks(replace(panel, counts=counts)).to_frame()
        for (county, _, extra), row in zip(PAPER, rows, strict=True):
            own = table[table["region"] == county]
            flags = [
                hit.flag
                for hit in own.itertuples()
                if hit.first <= starts[row + 2] and hit.last >= starts[row]
            ]
            found.append((extra, "" in flags, bool(flags)))
    print(
        f"Sweden with no outbreak: {np.mean(alarms):.0%} of {len(alarms)} panels get a suggestion"
    )
    print(pd.DataFrame(found, columns=["cases", "suggested", "listed"]).groupby("cases").mean())


if __name__ == "__main__":
    trials = false_alarms, testing, suppressed, steps, power, sweden
    parts = {f.__name__.replace("_", "-"): f for f in trials}
    for name in sys.argv[1:] or parts:
        parts[name]()
