"""False positives, power and coverage of the timing in `spread`, and what it says of real data.

Name the parts to run: nulls, seasonless, opposite, copies, geography, power, sweeps, groups,
shuffled, real, latitude.
"""

import os
import sys
import zlib
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import epirhythm as er
from epirhythm.analyses.spread.timing import Timing
from epirhythm.methods.significance import q_values
from epirhythm.record.copies import find_originals
from simulators.sweeps import seasonless_regions, timed_regions

DATA = Path(os.environ.get("EPIRHYTHM_DATA", "../shared/data"))
HARD = {"mean": (1, 300), "skew": 0.4, "baseline": (0, 0.5), "alike_km": 300, "missing": 0.1}
NULLS = {
    "Plain": {},
    "Correlated regions": {"alike_km": 300},
    "A new sweep each season": {"wander": 6},
    "Unequal sizes and baselines, skewed": {"mean": (1, 500), "baseline": (0, 0.6), "skew": 0.4},
    "Thin counts, skewed": {"mean": (0.2, 2), "skew": 0.4},
    "Gaps": {"missing": 0.2},
    "A collapse of two seasons": {"absent": (7, 8)},
    "Correlated, unequal, gaps and collapse": {**HARD, "absent": (7, 8)},
    "Two peaks a year": {"second_peak": 0.8, "width": 4},
    "Every second year": {"every": 2, "width": 12, "seasons": 8, "step": "fortnight"},
    "Monthly, broad": {"step": "month", "width": 10, "baseline": 0.5},
    "Four seasons": {"seasons": 4},
    "Five regions": {"regions": 5},
}


def runs(count, grouped=0, located=True, **how):
    """Groups and maps take most of the time, so only the first few panels are `grouped`."""
    first = zlib.crc32(repr(how).encode()) + 3000  # so that the rows are independent
    for number in range(count):
        planted = timed_regions(seed=first + number, **how)
        panel = planted.panel if located else replace(planted.panel, attributes={})
        yield planted, Timing(panel, grouped=number < grouped)


def share(values):
    return f"{np.mean(values):.1%}" if len(values) else ""


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def population(timing):
    return next((one.slopes for one in timing.gradients if one.doubling), None)


def latitude():
    """How often the summary names a gradient with latitude, with no other attribute to test."""
    row("Panel", "Named")
    for name, how in {
        "Plain": {},
        "A new sweep each season": {"wander": 6},
        "Lasting leads, alike over 300 km": {"lasting": 2, "alike_km": 300},
        "Lasting leads, alike over 1,000 km": {"lasting": 2, "alike_km": 1000},
        "Northwards at 200 km a week": {"km_per_week": 200, "bearing": 0},
    }.items():
        found = [timing.gradients for _, timing in runs(200, step="month", width=7, **how)]
        slopes = [one.slopes for each in found for one in each if one.attribute == "latitude"]
        row(name, share([bool(one and one.p_value < 0.05) for one in slopes]))


def geography_rates(found):
    slopes = [one for timing in found if (one := population(timing))]
    return (
        share([timing.sweep.p_value < 0.05 for timing in found if timing.sweep]),
        share([one.p_value < 0.05 for one in slopes]),
    )


def nulls():
    row("Panel", "Regions", "Panels naming one", "Sweep", "Population", "Groups")
    for name, how in NULLS.items():
        found = [timing for _, timing in runs(200, 20, **how)]
        p = np.array([timing.habits.p_value for timing in found])
        row(
            name,
            share(p[np.isfinite(p)] < 0.05),
            share([names_one(timing) for timing in found]),
            *geography_rates(found),
            share([timing.groups.labels.max() > 0 for timing in found if timing.groups]),
        )


def names_one(timing):
    return (q_values(timing.habits.p_value) < 0.05).any()


def seasonless():
    row("Step", "Noise", "Trend", "Panels timed", "Panels naming one")
    noises = {"white": {}, "red": {"memory": 13}, "red, shared": {"memory": 13, "shared": 0.7}}
    trends = {"none": {}, "shared": {"growth": 0.15}, "own": {"own_growth": 0.15}}
    for number, (step, noise, trend) in enumerate(product(("week", "month"), noises, trends)):
        how = {"step": step, **noises[noise], **trends[trend]}
        panels = (seasonless_regions(seed=3000 + 100 * number + run, **how) for run in range(100))
        found = [Timing(panel, grouped=False) for panel in panels]
        timed = [np.isfinite(timing.habits.p_value).any() for timing in found]
        row(step, noise, trend, share(timed), share([names_one(timing) for timing in found]))
    panels = (seasonless_regions(seed=s, season=0.3, own_growth=0.15) for s in range(3000, 3200))
    named = share([names_one(Timing(panel, grouped=False)) for panel in panels])
    print(f"With a mild season, and each region's own trend: {named} of panels name one")


def opposite():
    row("Panel", "Parted exactly", "An early one found", "Panels naming another")
    for name, south, weeks, how in (
        ("10 and 10", 10, 26, {}),
        ("17 and 3", 3, 26, {}),
        ("10 and 10, 22 weeks apart", 10, 22, {}),
        ("10 and 10, broad, by month", 10, 26, {"step": "month", "width": 10, "baseline": 0.5}),
        ("14 and 6, broad, by month", 6, 26, {"step": "month", "width": 10, "baseline": 0.5}),
        ("14 and 6; unequal, with gaps", 6, 26, HARD),
    ):
        side = np.arange(20) < south
        found = [
            timing
            for _, timing in runs(50, 0, False, ahead=weeks * side + 3 * np.eye(20)[-1], **how)
        ]
        sides = [[group.members for group in timing.timed_groups] for timing in found]
        named = np.array([q_values(timing.habits.p_value) < 0.05 for timing in found])
        exact = [len(two) == 2 and any((one == side).all() for one in two) for two in sides]
        row(name, share(exact), share(named[:, -1]), share(named[:, :-1].any(axis=1)))


def copies():
    row("Mean count", "Copy", "A tenth, rounded", "Rate to 2 decimals", "Others called copies")
    for mean in (0.1, 1, 10, 100):
        found = []
        for seed in range(3000, 3020):
            series = timed_regions(regions=100, mean=mean, step="month", seed=seed).panel.counts.T
            planted = [series[0], (series[1] / 10).round(), (series[2] / 3.7).round(2)]
            found.append(find_originals(np.vstack([series, *planted])) != np.arange(103))
        row(mean, *map(share, np.array(found).T[100:]), np.array(found)[:, :100].sum())


def geography():
    row("Regions", "Lasting lead, weeks", "Alike over, km", "Sweep", "Population", "Leads covered")
    fields = [(20, 0.7, 0), *((n, 2, km) for n in (20, 60) for km in (0, 300, 1000))]
    for regions, weeks, km in (*fields, (20, 1, 300), (10, 2, 1000)):
        found = list(runs(300, regions=regions, lasting=weeks, alike_km=km))
        rates = geography_rates([timing for _, timing in found])
        row(regions, weeks, km, *rates, share(np.concatenate([covered(*one) for one in found])))


def covered(planted, timing):
    miss = np.abs(timing.habits.mean - planted.weeks_ahead / timing.weeks)
    return (miss <= timing.habits.margin)[np.isfinite(miss)]


def power():
    row("Panel", "Found", "Mean estimate", "Covered")
    for name, how in NULLS.items():
        found = [timing for _, timing in runs(200, 0, False, ahead=3, **how)]
        ahead, margin = (
            np.array([getattr(t.habits, part)[0] * t.weeks for t in found])
            for part in ("mean", "margin")
        )
        named = np.array([q_values(timing.habits.p_value)[0] < 0.05 for timing in found])
        inside = (np.abs(ahead - 3) <= margin)[np.isfinite(ahead)]
        row(name, share(named & (ahead > 0)), f"{np.nanmean(ahead):.2f}", share(inside))


def sweeps():
    row("Panel", "Found", "Within 25%", "Median speed", "Speed covered", "Bearing", "Population")
    for name, speed, how in (
        ("100 km a week", 100, {}),
        ("200 km a week", 200, {}),
        ("50 km a week", 50, {}),
        ("100, correlated, unequal, gaps and collapse", 100, {**HARD, "absent": (7, 8)}),
        ("100, monthly", 100, {"step": "month"}),
        ("100, 60 regions with lasting leads", 100, {"regions": 60, "lasting": 1, "alike_km": 200}),
    ):
        found = [timing for _, timing in runs(100, km_per_week=speed, **how)]
        km = np.array([np.divide(timing.sweep.speed, timing.weeks) for timing in found])
        turn = np.array([timing.sweep.bearing for timing in found])
        slopes = [(population(t), t.weeks) for _, t in runs(100, per_doubling=0.5, **how)]
        row(
            name,
            share([timing.sweep.p_value < 0.05 for timing in found]),
            share(np.abs(km[:, 0] / speed - 1) <= 0.25),
            f"{np.median(km[:, 0]):.0f}",
            share((km[:, 1] <= speed) & (speed <= km[:, 2])),
            share((turn[:, 1] <= 45) & (turn[:, 2] >= 45)),
            share([abs(s.values[0] - 0.5 / weeks) <= s.margin(np.ones(1)) for s, weeks in slopes]),
        )


def groups():
    row("Panel", "Planted groups found exactly", "One group", "Called distinct")
    halves, thirds = np.arange(20) // 10, np.arange(21) // 7
    for name, truth, how in (
        ("Half 6 weeks earlier", halves, {"ahead": 6 * halves}),
        ("Half 3 weeks earlier", halves, {"ahead": 3 * halves}),
        ("Half with a second peak", halves, {"second_peak": 0.6 * halves}),
        ("Half 8 weeks earlier; unequal, with gaps", halves, {"ahead": 8 * halves, **HARD}),
        ("Thirds 8 weeks apart", thirds, {"regions": 21, "ahead": 8 * thirds}),
        ("No groups, but a sweep of 100 km a week", 0 * halves, {"km_per_week": 100}),
    ):
        found = [timing.groups for _, timing in runs(50, 50, False, **how)]
        together = np.equal.outer(truth, truth)
        row(
            name,
            share([(np.equal.outer(one.labels, one.labels) == together).all() for one in found]),
            share([one.labels.max() == 0 for one in found]),
            share([one.distinct for one in found]),
        )


def shuffled():
    panel = er.read(DATA / "diseases" / "thailand_dengue.csv")
    own = [epidemic.first for epidemic in Timing(panel).timed_groups[0].epidemics[1:]]
    rng = np.random.default_rng(0)
    for name, cuts in (("season", own), ("calendar year", range(12, len(panel.periods), 12))):
        early, named, p = [], [], []
        for _ in range(200):
            parts = [rng.permutation(part, axis=1) for part in np.split(panel.counts, cuts)]
            found = Timing(replace(panel, counts=np.concatenate(parts)), grouped=False).habits
            clear = q_values(found.p_value) < 0.05
            early.append((clear & (found.mean > 0)).any())
            named.append(clear.any())
            p.extend(found.p_value[np.isfinite(found.p_value)] < 0.05)
        print(
            f"Shuffled within each {name}: {share(early)} of panels name an early place, "
            f"{share(named)} an early or late one; {share(p)} of provinces have p < 0.05"
        )


def real_panels():
    for path in sorted((DATA / "diseases").glob("*.csv")):
        if path.stem not in ("japan_regions", "us_ili_cdc_baselines"):
            japan = path.with_name("japan_regions.csv") if "japan" in path.stem else None
            yield path.stem, er.read(path, regions=japan)
    yield "pertussis", er.read(DATA / "as-published" / "ecdc_pertussis.csv")
    cities = DATA / "clean" / "measles_60_cities.csv"
    yield "60 cities", er.read(cities, regions=cities.with_name("measles_60_cities_regions.csv"))


def real():
    for name, panel in real_panels():
        try:
            result = er.spread(panel, surrogates=0, resamples=0, jobs=1)
        except er.UnsuitableDataError as error:
            print(f"\n{name}\n{error}")
            continue
        named = result.to_frame("timing")[["early", "late"]].sum().to_dict()
        print(f"\n{name}, {len(panel.regions)} regions: {named}\n{result.summary()}", flush=True)


if __name__ == "__main__":
    every = (nulls, seasonless, opposite, copies, geography, power, sweeps, groups, shuffled, real)
    parts = {part.__name__: part for part in (*every, latitude)}
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
