"""False alarms and power of the tests across gaps, across regions and of alternating seasons.

python benchmarks/cycles/together.py false|shared|gaps|alternation|limits|real [--runs N] [--seed N]

Unless a row says otherwise, a panel is 20 regions over 20 years of months: Poisson counts around
50, with a season and red noise (lag-1 correlation 0.7, standard deviation 0.35 in logs).
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

import epirhythm as er
from epirhythm.analyses.cycles.tables import published
from epirhythm.analyses.cycles.together_tables import together
from epirhythm.analyses.rhythms.eras import read_eras
from epirhythm.core.calendars import ISO_WEEKS, YEARLY
from epirhythm.methods.cycles.cycle_test import peak_p_value
from epirhythm.methods.cycles.find_cycle import BAND, Method, years_needed
from epirhythm.methods.cycles.peak_fit import evenness_of
from epirhythm.methods.spectral.gaps import without_side_peaks
from epirhythm.methods.spectral.preparation import Preparation
from simulators.cyclic import (
    correlated_noise,
    cyclic_panel,
    filtered_noise,
    outbreak_rates,
    shifting_seasons,
    sine_cycles,
)

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))
HOW = Method(Preparation(), "red-noise", BAND, (), 1)
YEARS = (np.arange(240) + 0.5) / 12
TIME = YEARS[:, None]


def noise(shared=0.0, regions=20, size=240, root=0.7, spread=0.35):
    return correlated_noise(rng, size, regions, root, spread, shared)


def counts(logs, **options):
    return cyclic_panel(rng, logs, **options)


def fall(left, start=16, years=2):
    return np.log(left) * ((start <= TIME) & (start + years > TIME))


def without(panel, gaps):
    return replace(panel, counts=np.where(gaps, np.nan, panel.counts))


def own_gaps(regions):
    return abs(TIME - rng.uniform(0, 20, regions)) < rng.uniform(0.3, 2, regions)


def outbreaks(regions, count=12):
    return outbreak_rates(YEARS, rng.uniform(0, 20, (count, regions)), 30, 0.2)


def smooth(regions):
    blurred = ndimage.gaussian_filter1d(rng.standard_normal((340, regions)), 3, axis=0)[50:-50]
    return 0.6 * blurred / blurred.std()


def epidemics(regions, weeks, sizes):
    return shifting_seasons(rng, YEARS, regions, weeks, sizes)


def era_of(panel):
    years = years_needed(BAND, panel.calendar.per_year)
    return read_eras(panel, (), "log", years, across_gaps=True, keep_collapses=False)[0]


def tables_of(panel, limits=False):
    """The tables of the tests of a panel, as `cycles` makes them, without its other work."""
    era = era_of(panel)
    steady = [HOW.steady(series) for series in era.series.values()]
    found = together(panel, era, steady, HOW, next(iter(era.series)) if limits else None)
    return {name: published(table) for name, table in found.tables.items()}


def alone(panel):
    era = era_of(panel)
    found = []
    for series in era.series.values():
        search = HOW.search(series)
        ends = search.shortest, search.longest
        tested = without_side_peaks(HOW.steady(series), series.observed, series.per_year, *ends)
        found.append(peak_p_value(tested, search, evenness_of(tested, search), 1) <= 0.05)
    return np.mean(found)


NULLS = {
    "Independent regions": lambda: counts(noise()),
    "Correlation 0.3": lambda: counts(noise(0.3)),
    "Correlation 0.8": lambda: counts(noise(0.8)),
    "Unequal sizes": lambda: counts(noise(0.5) + rng.normal(0, 1.5, 20), mean=20),
    "One case a month": lambda: counts(noise(0.5), mean=1),
    "Each with its own gap": lambda: without(counts(noise(0.5)), own_gaps(20)),
    "Three years excluded": lambda: counts(noise(0.5)).select(exclude="1962/1964"),
    "Two years at 5%": lambda: counts(noise(0.5) + fall(0.05)),
    "Two years at half": lambda: counts(noise(0.5) + fall(0.5)),
    "Slow shared drift": lambda: counts(noise() + noise(1, 1, root=0.98)),
    "3 regions": lambda: counts(noise(0.5, 3)),
    "100 independent regions": lambda: counts(noise(0, 100)),
    "8 years": lambda: counts(noise(0.5, size=96)),
    "13 years of weeks": lambda: counts(noise(0.5, 20, 678, 0.92), mean=10, calendar=ISO_WEEKS),
    "30 yearly counts": lambda: counts(noise(0.5, 20, 30, 0.2), season=0, calendar=YEARLY),
    "Smooth noise": lambda: counts(smooth(20) + smooth(1), mean=200),
    "Own random outbreaks": lambda: counts(outbreaks(20), mean=1, season=0.3),
    "Shared random outbreaks": lambda: counts(outbreaks(1) + noise(), mean=1, season=0.3),
    "Own sharp epidemics": lambda: counts(epidemics(20, 3, 0.3), mean=10, season=0),
    "Shared sharp epidemics": lambda: counts(
        epidemics(1, 3, 0.4) + noise(spread=0.2), mean=10, season=0
    ),
}


def false(runs):
    print("| No cycle | Spectrum | Alternation | Either, unflagged | Alternation, one region |")
    for name, make in NULLS.items():
        tables = [tables_of(make()) for _ in range(runs)]
        passed = np.array([t["shared_cycles"]["p_value"] <= 0.05 for t in tables])
        stated = passed & np.array([t["shared_cycles"]["flag"] == "" for t in tables])
        single = np.mean([(t["alternation"]["p_value"] <= 0.05).mean() for t in tables])
        rates = *passed.mean(axis=0), stated.any(axis=1).mean(), single
        print(f"| {name} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |", flush=True)


def shared(runs):
    def sine(period, amplitude=0.23, scatter=0):
        return sine_cycles(
            YEARS, period, rng.uniform(0, 9) + rng.uniform(0, scatter, 20), amplitude
        )

    def wandering(period):
        roots = 0.985 * np.exp(np.array([2j, -2j]) * np.pi / (12 * period))
        return filtered_noise(rng, 240, 1, roots, 0.25)

    cases = {
        "Independent noise": lambda p: counts(sine(p) + noise()),
        "The same, out of step": lambda p: counts(sine(p, scatter=p) + noise()),
        "Correlation 0.2": lambda p: counts(sine(p) + noise(0.2)),
        "The same, and two years at 5%": lambda p: counts(sine(p) + noise(0.2) + fall(0.05)),
        "Correlation 0.5": lambda p: counts(sine(p) + noise(0.5)),
        "The same, out of step ": lambda p: counts(sine(p, scatter=p) + noise(0.5)),
        "An irregular cycle, correlation 0.2": lambda p: counts(wandering(p) + noise(0.2)),
    }
    print("| Shared cycle | One region | Together | Within 10% | Ranges that cover |")
    for name, make in cases.items():
        periods = rng.uniform(2, 5, runs)
        panels = [make(period) for period in periods]
        single = np.mean([alone(panel.select(only=panel.regions[0])) for panel in panels])
        rows = [
            tables_of(panel)["shared_cycles"].filter(like="period_").iloc[0] for panel in panels
        ]
        period, low, high = np.array(rows, float).T
        found = np.isfinite(period)
        close, covered = abs(period / periods - 1) <= 0.1, (low <= periods) & (periods <= high)
        rates = single, found.mean(), close.mean(), covered[found].mean()
        print(f"| {name} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |", flush=True)


def gaps(runs):
    """Single series. The first 100 are also given, "each alone", to `cycles` one at a time."""

    def each_alone(panel):
        return np.mean([alone(panel.select(only=region)) for region in panel.regions[:100]])

    breaks = {
        "None": lambda logs, **o: counts(logs, **o),
        "Two years at 5%": lambda logs, **o: counts(logs + fall(0.05), **o),
        "Two years at 20%": lambda logs, **o: counts(logs + fall(0.2), **o),
        "The same, at its own date": lambda logs, **o: counts(
            logs + fall(0.2, rng.uniform(2, 17, runs)), **o
        ),
        "The last two years at 5%": lambda logs, **o: counts(logs + fall(0.05, 18), **o),
        "Two years excluded": lambda logs, **o: counts(logs, **o).select(exclude="1960/1961"),
        "Eight years excluded": lambda logs, **o: counts(logs, **o).select(exclude="1957/1964"),
        "Its own gap": lambda logs, **o: without(counts(logs, **o), own_gaps(runs)),
        "Every third year missing": lambda logs, **o: without(
            counts(logs, **o), TIME % 3 // 1 == 1
        ),
    }
    print("| Break | Found | Each alone | Covered | Red | Drift | Smooth | Outbreaks | Epidemics |")
    for name, broken in breaks.items():
        panel = broken(sine_cycles(YEARS, 3, rng.uniform(0, 3, runs), 0.7) + noise(0, runs))
        table = er.cycles(panel, detail=1, jobs=1).to_frame()
        period, low, high = (table[f"long_period_years{end}"] for end in ("", "_low", "_high"))
        rates = [
            ((abs(period / 3 - 1) <= 0.1) & (table["flag"] == "")).mean(),
            each_alone(panel),
            ((low <= 3) & (high >= 3))[period.notna()].mean(),
            alone(broken(noise(0, runs))),
            alone(broken(noise(0, runs) + noise(0, runs, root=0.998, spread=0.6))),
            alone(broken(smooth(runs), mean=200)),
            alone(broken(outbreaks(runs), mean=5, season=0.3)),
            alone(broken(epidemics(runs, 3, 0.2), mean=10, season=0)),
        ]
        print(f"| {name} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |", flush=True)


def alternation(runs):
    """Epidemics of a few weeks, whose log sizes vary by 0.3, over an endemic level."""
    print("| Seasons | Spectrum | Alternation |")
    for years, period, ratio in ((7, 2, 4), (12, 2, 2), (20, 2, 2), (20, 3, 3)):
        time, winters = YEARS[: 12 * years], np.arange(-1, years + 1)[:, None]
        peaks = winters + 0.5 + rng.normal(0, 2 / 52, (winters.size, runs))
        logs = np.log(ratio) / 2 * np.cos(2 * np.pi * winters / period)
        sizes = 100 * np.exp(logs + rng.normal(0, 0.3, peaks.shape))
        logs = outbreak_rates(time, peaks, sizes, 0.06) + noise(0, runs, time.size, spread=0.2)
        panel = counts(logs, mean=5, season=0)
        rate = (tables_of(panel)["alternation"]["p_value"] <= 0.05).mean()
        print(f"| {years}, {ratio}-fold every {period} years | {alone(panel):.1%} | {rate:.1%} |")


def limits(runs):
    """Plant the 3-year cycle that a panel without one was told would have been found."""
    kinds = {
        "Correlation 0.3": lambda cycle: counts(cycle + noise(0.3)),
        "Independent": lambda cycle: counts(cycle + noise()),
        "2 cases a month": lambda cycle: counts(cycle + noise(0.3), mean=2),
        "Two years at 5%": lambda cycle: counts(cycle + noise(0.3) + fall(0.05)),
        "12 years": lambda cycle: counts(cycle[:144] + noise(0.3, size=144)),
    }
    print("| Panel | Ratio, together | Found | Ratio, alone | Found |")
    for name, make in kinds.items():
        claims, found = {"together": [], "alone": []}, {"together": [], "alone": []}
        for _ in range(runs // 5):
            table = tables_of(make(0 * TIME), limits=True)["detectable_cycles"]
            for row in table.query("period_years == 3").dropna().itertuples():
                claims[row.test].append(row.ratio)
                for lead in rng.uniform(0, 3, 5):
                    panel = make(sine_cycles(YEARS, 3, [lead], np.log(row.ratio) / 2))
                    found[row.test].append(
                        alone(panel.select(only=row.region))
                        if row.region
                        else tables_of(panel)["shared_cycles"]["p_value"][0] <= 0.05
                    )
        cells = (f"{np.median(claims[test]):.2f} | {np.mean(found[test]):.0%}" for test in claims)
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def real(_):
    files = [
        *sorted(path for path in DATA.glob("diseases/*.csv") if path.stem not in NO_PANELS),
        DATA / "as-published/ecdc_pertussis.csv",
        DATA / "clean/measles_60_cities.csv",
    ]
    for path, options in [*((f, {}) for f in files), (DATA / HFMD, {"to": 2019})]:
        print(f"\n{path.stem} {options or ''}")
        try:
            result = er.cycles(er.read(path, **options), detail=1, jobs=1)
        except (er.InputError, er.UnsuitableDataError) as error:
            print(error)
            continue
        print(result.summary(), *(w for w in result.warnings if "collapse" in w), sep="\n")
        print(result.to_frame("shared_cycles").round(4).to_csv(index=False, header=False), end="")


NO_PANELS = {"japan_regions", "us_ili_cdc_baselines"}
HFMD = "diseases/japan_hand_foot_mouth.csv"

if __name__ == "__main__":
    parts = {part.__name__: part for part in (false, shared, gaps, alternation, limits, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--seed", type=int, default=2021)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    parts[arguments.part](arguments.runs)
