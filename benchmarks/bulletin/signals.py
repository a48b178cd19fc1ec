"""False signals, thin outbreaks, labelled outbreaks, and signals a week on real data.

python benchmarks/bulletin/signals.py [false] [thin] [labelled] [real] [SEED]
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import epirhythm as er
from epirhythm.methods.outlook.alarms import alarms
from epirhythm.methods.outlook.farrington import farrington
from epirhythm.record.record import record_of
from simulators.signals import KINDS, as_diseases, quiet_feed, signals_of, with_thin_outbreak

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))
SIZES = {(10, 10): 40, (100, 1): 16, (20, 50): 20, (25, 200): 12, (50, 400): 16}
"""By the diseases and regions of a run, how many runs there are."""


def each(function, items):
    return Parallel(n_jobs=-1)(delayed(function)(*one) for one in items)


def quiet_run(seed, diseases, regions, kind):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(list(KINDS), diseases) if kind == "mixed" else [kind] * diseases
    return len(signals_of(as_diseases([quiet_feed(rng, regions, **KINDS[one]) for one in kinds])))


def false(seed):
    print("Signals a run with nothing going on (standard error)")
    cases = [(*size, "mixed", runs) for size, runs in SIZES.items()]
    for at, (*shape, runs) in enumerate(cases + [(10, 50, kind, 12) for kind in KINDS]):
        found = each(quiet_run, (([seed, at, run], *shape) for run in range(runs)))
        error = np.sqrt(np.mean(found) / runs)
        print("  {} diseases x {} regions, {}:".format(*shape), end=" ")
        print(f"{np.mean(found):.2f} ({error:.2f}) in {runs} runs", flush=True)


def weekly_evidence(panel, back):
    """So many weeks `back`: the signals' regions and chances, and each region's p-value."""
    row = len(panel.periods) - 1 - back
    found = signals_of(panel, str(panel.periods.ends[row]), false_signals=3)
    holidays = record_of(panel).holidays
    alone = alarms(panel.counts, panel.counts, panel.periods, holidays, np.array([row]), 0.01, True)
    scanned = [({*map(panel.regions.index, one.regions)}, one.by_chance) for one in found]
    return scanned, [({at}, p) for at, p in enumerate(alone.p_value[0].tolist())]


def thin_run(seed, level, deviations):
    """The chances of a quiet week's signals, and the least of those that touch an outbreak."""
    rng = np.random.default_rng(seed)
    feed = quiet_feed(rng, 100, level=level, extra=0.25)
    quiet = [[chance for _, chance in one] for one in weekly_evidence(feed.panel, 0)]
    feed, regions, length = with_thin_outbreak(feed, rng, deviations)
    weeks = zip(*(weekly_evidence(feed.panel, back) for back in range(length)), strict=True)
    touching = (
        [chance for week in method for where, chance in week if where & {*regions.tolist()}]
        for method in weeks
    )
    return quiet, [min(chances, default=np.inf) for chances in touching]


def thin(seed, runs=150):
    print("Thin outbreaks in 100 regions, found in any of their weeks at equal false signals")
    for level, deviations in ((1, 1.0), (1, 1.5), (10, 1.0), (10, 1.5)):
        found = each(thin_run, (([seed, level, run], level, deviations) for run in range(runs)))
        for rate in (0.5, 0.1):
            shares = []
            for method in (0, 1):
                quiet = np.sort([chance for one, _ in found for chance in one[method]])
                bar = quiet[min(round(rate * runs), len(quiet) - 1)]
                shares.append(np.mean([best[method] < bar for _, best in found]))
            print(
                f"  {level} a week, +{deviations} SD, {rate} false a week: scan {shares[0]:.0%},"
                f" single regions {shares[1]:.0%}, ratio {shares[0] / shares[1]:.1f}",
                flush=True,
            )


def labelled_panels():
    """By name: a panel, and its weeks of outbreak."""
    for file, key in (("rki_outbreaks", "series"), ("berlin_hepatitis_a", None)):
        table = pd.read_csv(DATA / "signals" / f"{file}.csv")
        for name, rows in table.groupby(key, sort=False) if key else [("Berlin", table)]:
            place = rows.get("district", pd.Series(name, rows.index))
            # The files have 52 weeks in every year, so their weeks are dated by their number.
            day = pd.Timestamp("2001-01-01") + pd.to_timedelta(rows.groupby(place).cumcount(), "W")
            counts = rows.pivot_table("cases", day, place)
            yield (
                name,
                er.Panel.from_frame(counts),
                rows.groupby(day)["outbreak"].max().to_numpy() > 0,
            )
    panel = er.read(
        DATA / "outlook/salmonella_newport_16_states.csv", map=DATA / "maps/germany.geojson"
    )
    yield "Newport", panel, panel.periods.within(["2011-W44/2011-W48"])


def raised(panel, row):
    found = signals_of(panel, str(panel.periods.ends[row]))
    return any(one.kind != "low" for one in found)


def labelled(_):
    print("Weeks from an outbreak's first case to its first signal; and other weeks raised")
    sums = np.zeros((2, 3))
    for name, panel, during in labelled_panels():
        total, rows = np.nansum(panel.counts, axis=1), np.arange(len(during))
        first = int((during & (total > 0)).argmax())
        judged = rows[max(first - 104, 3) :][:260]
        ours = np.isin(rows, judged[each(raised, ((panel, row) for row in judged))])
        every = np.c_[panel.counts, total]
        theirs = farrington(every, panel.periods, rows, 0.01, True).alarm.any(axis=1)
        # Windows hold an outbreak's cases for some weeks after it.
        other = np.isin(rows, judged) & (np.convolve(during, np.ones(4))[: len(rows)] == 0)
        cells = []
        for at, alarm in enumerate((ours, theirs)):
            hit = np.flatnonzero(alarm & during & (rows >= first))
            cells.append(f"{hit[0] - first if hit.size else 'missed'}; {(alarm & other).sum()}")
            sums[at] += hit.size > 0, (alarm & other).sum(), other.sum()
        print(
            f"  {name}, from week {first + 1}: ours {cells[0]}, "
            f"Farrington {cells[1]} of {other.sum()}"
        )
    print(f"  Found, other weeks raised, other weeks: ours {sums[0]}, Farrington {sums[1]}")


def real(_):
    print("Signals a period on real data")
    names = ("influenza", "rsv", "varicella", "hand_foot_mouth")
    japan = [DATA / f"diseases/japan_{name}.csv" for name in names]
    german = DATA / "clean/campylobacter_411_districts"
    feeds = {
        "Japan, four diseases": (
            er.read_each(japan, "file", regions=DATA / "diseases/japan_regions.csv"),
            "2016",
            "2025",
            5,
        ),
        "German campylobacter": (
            er.read(f"{german}.csv.gz", regions=f"{german}_regions.csv"),
            "2014",
            "2023",
            5,
        ),
        "Sri Lankan dengue": (er.read(DATA / "diseases/sri_lanka_dengue.csv"), "2014", "2023", 5),
        "China, 49 series": (
            er.read_each(DATA / "as-published/china_monthly.csv", "Diseases", count="Cases"),
            "2016",
            "2023",
            5,
        ),
    }
    for name, (data, first, last, stride) in feeds.items():
        periods = (data if isinstance(data, er.Panel) else next(iter(data.values()))).periods
        days = periods[periods.from_to(first, last)].ends[::stride]
        found = [len(one) for one in each(signals_of, ((data, str(day)) for day in days))]
        print(
            f"  {name}, {first} to {last}: mean {np.mean(found):.1f}, median "
            f"{np.median(found):.0f}, most {max(found)} in {len(days)} periods",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", er.DoubtWarning)
    seed = next((int(word) for word in sys.argv[1:] if word.isdecimal()), 0)
    parts = [false, thin, labelled, real]
    for part in [one for one in parts if one.__name__ in sys.argv] or parts:
        part(seed)
