"""The record's verdicts on simulated series whose truth is known.

    python benchmarks/record.py [SERIES] [SEED] [STEP]

SERIES is the number of each kind, size and length. Half of the weekly ones have late reports.
`simulators.epidemics` describes the kinds. To test "no peak yet", each series of eight years is
also cut off at a random time within four months of its last true peak.
"""

import sys

import numpy as np
import pandas as pd

import epirhythm as er
from epirhythm.core.calendars import calendar_named
from epirhythm.record.record import record_of
from simulators.epidemics import SEASONAL, SEASONLESS, epidemics

SIZES, YEARS = (3, 15, 300), (3, 8)


def seasons_of(counts, periods):
    return record_of(er.Panel(counts[:, None], periods, ("simulated",))).total_seasons


def verdicts(kind, cases, years, number, seed, step):
    rng = np.random.default_rng([seed, number, cases, years, *kind.encode()])
    made, calendar = epidemics(kind, years, rng), calendar_named(step)
    late = number % 2 == 1 and step == "week"
    counts = made.counts(rng, cases, rng.uniform(0.03, 0.2), calendar, late=late)
    periods = made.periods(calendar)
    found = seasons_of(counts, periods)
    row = {"kind": kind, "cases": cases, "years": years, "seasonal": found.seasonal}
    row["two peaks"] = found.seasonal and found.valley is not None
    if kind in SEASONLESS:
        return row
    truth = made.truth()
    absent = truth["absent"].to_numpy()
    middles = made.first + ((np.arange(years) + 0.5) * 365.25).astype("m8[D]")
    days = np.where(absent, middles, truth["peak"].to_numpy("M8[D]"))
    tops = np.searchsorted(periods.ends, days).clip(max=len(periods) - 1)
    own = [next(season for season in found.each if top < season.stop) for top in tops]
    quiet = np.array([season.epidemic is False for season in own])
    row["peaks seen"] = np.array([season.peak_seen for season in own])[~absent].mean()
    row["epidemics denied"] = quiet[~absent].mean()
    row["absences found"] = quiet[absent].mean() if absent.any() else np.nan
    if years > 3 and not absent[-1] and kind != "double":
        weeks = rng.uniform(-17, 17)
        size = min(tops[-1] + 1 + round(weeks * calendar.per_year / 52), len(periods))
        last = seasons_of(counts[:size], periods[:size]).each[-1]
        if weeks < 0:
            row["peak given early"] = last.peak_seen and last.first > tops[-2]
        elif weeks > 8:
            row["no peak 8 weeks on"] = last.rising and last.first < tops[-1]
    return row


def main(series=20, seed=1, step="week"):
    table = pd.DataFrame(
        verdicts(kind, cases, years, number, int(seed), step)
        for kind in (*SEASONAL, *SEASONLESS)
        for cases in SIZES
        for years in YEARS
        for number in range(int(series))
    )
    shares = table.columns[3:]
    table[shares] = 100 * table[shares].astype(float)
    table["has a season"] = table["kind"].isin(SEASONAL)
    for by in (["kind", "years"], ["has a season", "cases"], "has a season"):
        print(
            table.groupby(by, sort=False)[shares].mean().round(1).to_string(na_rep=""), end="\n\n"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
