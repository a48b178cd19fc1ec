"""False alarms and power of `outlook`, on simulated counts and on real ones.

python benchmarks/outlook/alarms.py [SEED]
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import epirhythm as er
from epirhythm.methods.outlook.alarms import alarms as calibrated
from epirhythm.methods.outlook.farrington import farrington
from epirhythm.record.record import record_of
from simulators.weekly import HOLIDAY, weekly_counts

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))
METHODS = ("calibrated", "farrington")
KINDS = {
    "mean 100": {},
    "Poisson": {"extra": 0},
    "very overdispersed": {"extra": 0.3},
    "mean 25": {"mean": 25},
    "mean 5": {"mean": 5},
    "mean 2,000": {"mean": 2000},
    "rising 10% a year": {"trend": 0.1},
    "falling 10% a year": {"trend": -0.1},
    "steep season": {"amplitude": 1.5},
    "no holiday": {"holiday": False},
    "one region": {"regions": 1},
}


def alarms(panel, method, since):
    table = er.outlook(panel, alarms=method, since=since).to_frame("alarms")
    table = table[table["region"].isin(panel.regions) & (table["date"] >= since)]
    return table.assign(week=table["date"].dt.isocalendar().week)


def simulated(seed):
    """Ten years, of which the last four are judged. Each is drawn again, at 1 and 4 times."""
    rows = []
    for at, (kind, settings) in enumerate(KINDS.items()):
        rng = np.random.default_rng([seed, at])
        found = {method: [] for method in METHODS}
        for _ in range(24 if "regions" in settings else 4):
            made = weekly_counts(rng, **settings)
            counts, periods = made.panel.counts, made.panel.periods
            judged = np.arange(len(periods) - 208, len(periods))
            weeks = pd.DatetimeIndex(periods.starts[judged]).isocalendar()["week"]
            after = weeks.isin([week for week, f in HOLIDAY.items() if f > 1]).to_numpy(bool)
            outbreak, large = made.draw(4, rng)[judged], made.means[judged] >= 20
            ordinary = np.array([made.draw(1, rng)[judged] for _ in range(50)])
            each = (
                calibrated(
                    counts, counts, periods, record_of(made.panel).holidays, judged, 0.01, True
                ),
                farrington(counts, periods, judged, 0.01, True),
            )
            for method, one in zip(METHODS, each, strict=True):
                raised = (ordinary > one.upper).mean(axis=0)
                found[method].append((raised, raised[after], (outbreak > one.upper)[large]))
        for method, runs in found.items():
            cells = [np.concatenate(part, axis=None) for part in zip(*runs, strict=True)]
            shares = [100 * part.mean() if part.size else np.nan for part in cells]
            names = ("false %", "after the holiday %", "caught %")
            rows.append({"kind": kind, "method": method, **dict(zip(names, shares, strict=True))})
    table = pd.DataFrame(rows).pivot(index="kind", columns="method").loc[list(KINDS)]
    print(table.round(2).to_string(), table.mean().round(2).to_string(), sep="\n")


def real():
    states = er.read(DATA / "clean" / "campylobacter_16_states.csv")
    newport = er.read(DATA / "outlook" / "salmonella_newport_16_states.csv")
    for method in METHODS:
        table = alarms(states, method, "2014-12-29")
        raised = table[table["unusual"]]
        print(
            f"{method}: {len(raised)} alarms in {len(table):,} state-weeks, "
            f"{raised['week'].isin([2, 3]).mean():.1%} of them in weeks 2 and 3"
        )
        table = er.outlook(newport, alarms=method, as_of="2011-W52").to_frame("alarms")
        total = table[table["unusual"] & ~table["region"].isin(newport.regions)]
        print("  Salmonella Newport, 2011:", *total["date"].dt.strftime("W%V"))


if __name__ == "__main__":
    real()
    simulated(int(sys.argv[1]) if sys.argv[1:] else 1)
