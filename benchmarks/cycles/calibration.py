"""False cycles, power and coverage on simulated counts.

python benchmarks/cycles/calibration.py false|planted|pairs
"""

import sys
from dataclasses import replace

import numpy as np
from scipy import ndimage

import epirhythm as er
from epirhythm.analyses.cycles.analysis import moran
from epirhythm.analyses.cycles.flags import WORDING, Reason
from epirhythm.analyses.waves.analysis import waves
from epirhythm.core.calendars import ISO_WEEKS, MONTHLY, QUARTERLY, YEARLY
from simulators.cyclic import (
    cyclic_panel,
    filtered_noise,
    outbreak_rates,
    shifting_seasons,
    sine_cycles,
)

rng = np.random.default_rng(2004)
MONTHS, SERIES = 312, 200
YEARS = (np.arange(MONTHS) + 0.5) / 12


def noise(roots, spread, size=MONTHS, regions=SERIES):
    return filtered_noise(rng, size, regions, roots, spread)


def wandering(periods, memory):
    roots = [memory * np.exp(np.array([2j, -2j]) * np.pi / (12 * period)) for period in periods]
    return np.hstack([noise(pair, 0.6, regions=1) for pair in roots])


def with_gaps(panel):
    gaps = np.repeat(rng.random((MONTHS // 2, SERIES)) < 0.1, 2, axis=0)
    return replace(panel, counts=np.where(gaps, np.nan, panel.counts))


def outbreaks(count, width=0.2, unequal=0):
    peaks = rng.uniform(0, 26, (count, SERIES))
    sizes = 30 * rng.lognormal(0, unequal, peaks.shape)
    return cyclic_panel(rng, outbreak_rates(YEARS, peaks, sizes, width), mean=1, season=0.3)


def blurred(steps, size=MONTHS, calendar=MONTHLY):
    smooth = ndimage.gaussian_filter1d(noise(0, 1, size + 100), steps, axis=0)[50:-50]
    season = int(calendar is not YEARLY)
    return cyclic_panel(
        rng, 0.6 * smooth / smooth.std(), mean=200, season=season, calendar=calendar
    )


def decline(starts):
    return -3 / (1 + np.exp((starts - YEARS[:, None]) / 1.5))


def false_cycles():
    late, starts = YEARS[:, None] - rng.uniform(15, 23, SERIES), rng.uniform(5, 22, SERIES)
    panels = {
        "red noise, lag-1 0.7": cyclic_panel(rng, noise(0.7, 0.4)),
        "red noise, lag-1 0.5": cyclic_panel(rng, noise(0.5, 0.4)),
        "red noise, lag-1 0.9, 3 cases a month": cyclic_panel(rng, noise(0.9, 0.4), mean=3),
        "white noise": cyclic_panel(rng, noise(0, 0.2)),
        "nearly a random walk": cyclic_panel(rng, noise(0.995, 0.6)),
        "red noise and slow drift": cyclic_panel(rng, noise(0.7, 0.3) + noise(0.998, 0.6)),
        "red noise filtered twice": cyclic_panel(rng, noise([0.8, 0.8], 0.6)),
        "a step to half": cyclic_panel(rng, noise(0.6, 0.1) - 0.7 * (late > 0), mean=300),
        "two years at half": cyclic_panel(rng, noise(0.6, 0.1) - 0.7 * (abs(late) < 1), mean=300),
        "smooth noise": blurred(3),
        "red noise and a decline": cyclic_panel(rng, noise(0.7, 0.4) + decline(starts), mean=500),
        **{f"{count} outbreaks at random": outbreaks(count) for count in (4, 8, 16)},
        "8 long unequal outbreaks": outbreaks(8, 0.35, 1),
        "16 short unequal outbreaks": outbreaks(16, 0.1, 1),
        **{
            f"seasons shifting by {weeks} weeks, sizes by {sizes}": cyclic_panel(
                rng, shifting_seasons(rng, YEARS, SERIES, weeks, sizes), mean=10, season=0
            )
            for weeks, sizes in ((2, 0.1), (3, 0.2), (4, 0.3), (0, 0.5))
        },
        "elimination": cyclic_panel(rng, noise(0.8, 0.8) - 0.6 * YEARS[:, None], mean=200),
        "a tenth missing": with_gaps(cyclic_panel(rng, noise(0.7, 0.4))),
        "8 years": cyclic_panel(rng, noise(0.7, 0.4, 96)),
        "weekly, 20 years": cyclic_panel(rng, noise(0.92, 0.4, 1044), mean=10, calendar=ISO_WEEKS),
        "yearly, 40 years": cyclic_panel(rng, noise(0.4, 0.4, 40), season=0, calendar=YEARLY),
        "white, yearly, 40 years": cyclic_panel(rng, noise(0, 0.4, 40), season=0, calendar=YEARLY),
        "smooth, quarterly, 30 years": blurred(1, 120, QUARTERLY),
        "smooth, yearly, 50 years": blurred(1, 50, YEARLY),
        "smooth, 100 years": blurred(3, 1200),
        "smooth over decades, yearly, 100 years": blurred(12, 100, YEARLY),
    }
    for name, panel in panels.items():
        table = er.cycles(panel, detail=1, jobs=1).to_frame()
        given = table["long_period_years"].notna()
        alone = given & table["flag"].isin(["", WORDING[Reason.BY_CHANCE]])
        stated = given & (table["flag"] == "")
        print(
            f"{name}: given a period {given.mean():.1%}, unflagged if alone {alone.mean():.1%}, "
            f"unflagged together {stated.mean():.1%}"
        )
    table = er.cycles(panels["red noise, lag-1 0.7"], test="fisher", detail=1, jobs=1).to_frame()
    print(f"Fisher's test on the first: {table['long_period_years'].notna().mean():.1%}")


def planted():
    periods, leads = rng.uniform(2, 5, SERIES), rng.uniform(0, 20, SERIES)
    sine, starts = sine_cycles(YEARS, periods, leads, 0.5), rng.uniform(5, 22, SERIES)
    cycles = {
        **{
            f"sine of amplitude {a}": sine_cycles(YEARS, periods, leads, a) for a in (0.8, 0.5, 0.3)
        },
        "sine of 0.5 and slow drift": sine + noise(0.998, 0.8),
        "sine of 0.5 and a step to a third": sine + np.log(3) * (YEARS[:, None] < starts),
        "sine of 0.5 and a twentyfold decline": sine + decline(starts) + 2,
        "sine of 0.5 and two years at a fifth": sine - np.log(5) * (abs(YEARS[:, None] - 21) < 1),
        "short regular outbreaks": 3 * np.exp(5 * (sine_cycles(YEARS, periods, leads, 1) - 1)),
        "regular outbreaks of a month or two": outbreak_rates(
            YEARS, np.arange(-10, 15)[:, None] * periods + leads, 60, 0.08
        ),
        "wandering, memory 17 years": wandering(periods, 0.995),
        "wandering, memory 5.5 years": wandering(periods, 0.985),
        "wandering, memory 2 years": wandering(periods, 0.96),
    }
    for name, cycle in cycles.items():
        table = er.cycles(cyclic_panel(rng, cycle + noise(0.7, 0.35)), detail=1, jobs=1).to_frame()
        period, low, high = (table[f"long_period_years{end}"] for end in ("", "_low", "_high"))
        print(
            f"{name}: found {period.notna().mean():.1%}, within 10% "
            f"{(abs(period / periods - 1) <= 0.1).mean():.1%}, intervals cover "
            f"{((low <= periods) & (periods <= high))[period.notna()].mean():.1%}"
        )
    for change in (0, 1):
        eras = [sine_cycles(YEARS, periods + step, leads, 0.6) for step in (0, change)]
        panel = cyclic_panel(rng, np.vstack(eras) + noise(0.7, 0.35, 2 * MONTHS))
        table = er.cycles(panel, split=1977, detail=1, jobs=1).to_frame("cycle_changes")
        covered = (table["change_years_low"] <= change) & (change <= table["change_years_high"])
        print(
            f"a change of {change} year: intervals cover {covered.mean():.1%}, "
            f"p <= 0.05 in {(table['p_value'] <= 0.05).mean():.1%}"
        )


def placed(panel):
    axes = rng.uniform(0, 2, (2, len(panel.regions)))
    by_region = [dict(zip(panel.regions, axis, strict=True)) for axis in axes]
    return replace(panel, attributes=dict(zip(("longitude", "latitude"), by_region, strict=True)))


def pairs():
    for name, log_rates, season in (
        ("red noise", noise(0.7, 0.4, regions=100), 0),
        ("wandering 3-year cycles", wandering(np.full(100, 3), 0.985), 1),
    ):
        result = er.cycles(cyclic_panel(rng, log_rates, season=season), jobs=1)
        table = result.to_frame("coherency").query(f"cycle == '{'long' if season else 'annual'}'")
        rates = (table[["p_value", "link_p_value"]] <= 0.05).mean().round(3).to_dict()
        print(f"coherency of independent {name}: {rates}")

    leads = np.concatenate([[0], rng.uniform(-0.5, 0.5, SERIES - 1)])
    cycle, first = sine_cycles(YEARS, 3, leads, 0.6), np.arange(SERIES) == 0
    for name, background, mean in (("", 0.7, 50), (", 3 cases a month", 0.9, 3)):
        panel = cyclic_panel(rng, cycle * first + noise(background, 0.35), mean=mean)
        result = waves(panel, reference="Simulated 1", band=(2, 4.3), detail=SERIES, jobs=1)
        cells = [
            result.to_frame(table).query(
                "inside_cone and period_years > 2 and region != 'Simulated 1'"
            )
            for table in ("wavelet_power", "wavelet_coherence")
        ]
        print(
            f"waves on red noise{name}: band p <= 0.05 in "
            f"{(result.to_frame()['p_value'] <= 0.05).mean():.1%}, significant power "
            f"{cells[0]['significant'].mean():.1%}, coherence {cells[1]['significant'].mean():.1%}"
        )
    panel = cyclic_panel(rng, cycle + noise(0.7, 0.35) * ~first)
    table = waves(panel, reference="Simulated 1", jobs=1).to_frame()
    covered = (table["lead_years_low"] <= leads[1:]) & (leads[1:] <= table["lead_years_high"])
    print(f"planted leads: intervals cover {covered[table['flag'] == ''].mean():.1%}")

    covered, clustered = [], []
    for _ in range(100):
        shared = noise(0.7, 0.3, regions=1) + noise(0.7, 0.3, regions=20)
        panel = placed(cyclic_panel(rng, shared, mean=1e5))
        table = er.cycles(panel, detail=20, jobs=1).to_frame("synchrony")
        covered += list((table["synchrony_low"] <= 0.5) & (table["synchrony_high"] >= 0.5))
        for _ in range(5):
            values = dict(zip(panel.regions, rng.exponential(size=20), strict=True))
            clustered.append(moran(panel, values).to_frame()["p_value"].item() <= 0.05)
    print(
        f"synchrony bands cover {np.mean(covered):.1%}; Moran's I rejects {np.mean(clustered):.1%}"
    )


if __name__ == "__main__":
    {"false": false_cycles, "planted": planted, "pairs": pairs}[sys.argv[1]]()
