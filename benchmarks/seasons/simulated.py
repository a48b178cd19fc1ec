"""The default model on simulated epidemics that are not drawn from it.

    python benchmarks/seasons/simulated.py coverage|smooth|seasonless [SERIES] [SEED] [STEP]

SERIES is the number of each kind and size. Half of them have late reports. `simulators.epidemics`
describes the kinds. Flagged seasons are counted too.

Reporting has gamma noise of 3 to 20%. The smooth kinds have no late reports, and half of them are
Poisson counts. The onset of the mild kind is by the rule `double`. Series with no season
have 4 or 10 years. Nearly all of those with outbreaks get a peak in some single year, as any year
does whose cases surely rose fourfold.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import epirhythm as er
from epirhythm.core.calendars import calendar_named
from simulators.epidemics import SEASONAL, SEASONLESS, SMOOTH, epidemics
from simulators.seasonal import iso_weeks

SIZES = (3, 15, 300)
WEEK = pd.Timedelta(days=7)


def fit(kind, cases, number, seed, years, step, **options):
    rng = np.random.default_rng([seed, number, cases, *kind.encode()])
    made, calendar = epidemics(kind, years, rng), calendar_named(step)
    noise, late = rng.uniform(0.03, 0.2), number % 2 == 1 and step == "week"
    if kind in SMOOTH:
        noise, late = (noise if number % 2 else 1e-4), False
    counts = made.counts(rng, cases, noise, calendar, late=late)
    panel = er.Panel(counts[:, None], made.periods(calendar), ("simulated",))
    return made, er.seasons(panel, jobs=1, **options).to_frame()


def holds(row, name, week):
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    if np.isnan(low + week):
        return np.nan
    return float(low <= week <= high if low <= high else week >= low or week <= high)


def score(kind, cases, number, seed, step):
    rule = "double" if kind == "mild" else "half-height"
    made, table = fit(kind, cases, number, seed, 8, step, onset_rule=rule)
    truth, typical, yearly = (
        made.truth(rule),
        table.iloc[0],
        table.iloc[1:].dropna(subset="peak_date"),
    )
    series = {
        "kind": kind,
        "cases": cases,
        "typical season": typical["flag"] == "",
        "typical second peak": np.isfinite(typical["second_peak_week"]),
        "any second peak": table["second_peak_week"].notna().any(),
    }
    rows = []
    weeks = {name: iso_weeks(truth[name].fillna(truth["peak"])) for name in ("peak", "onset")}
    for i, season in truth.iterrows():
        middle = pd.Timestamp(made.first) + pd.Timedelta(days=365.25 * (i + 0.5))
        own = yearly[(yearly["peak_date"] - middle).abs() < 26 * WEEK]
        found = {"kind": kind, "cases": cases}
        if season["absent"]:
            rows.append(found | {"absent given a peak": (own["flag"] == "").any()})
        elif own.empty:
            rows.append(found | {"answered": False, "peak held": 0})
        else:
            row = own.iloc[(own["peak_date"] - season["peak"]).abs().argmin()]
            onset = weeks["onset"][i] if pd.notna(season["onset"]) else np.nan
            found |= {
                "answered": row["flag"] == "",
                "peak held": holds(row, "peak_week", weeks["peak"][i]),
                "onset held": holds(row, "onset_week", onset),
                "ratio held": holds(row, "ratio", season["ratio"]),
                "width": (row["peak_week_high"] - row["peak_week_low"]) % 52.18,
                "error": abs(row["peak_date"] + WEEK / 14 - season["peak"]) / WEEK,
            }
            rows.append(found)
    return series, rows


def coverage(count, seed, step, kinds=SEASONAL, sizes=SIZES):
    tasks = [(k, c, n, seed, step) for k in kinds for c in sizes for n in range(count)]
    scored = Parallel(-1)(delayed(score)(*task) for task in tasks)
    series = pd.DataFrame([one for one, _ in scored])
    seasons = pd.DataFrame([row for _, rows in scored for row in rows]).assign(all="all")
    numbers = seasons.columns.difference(["kind", "cases", "all"])
    seasons[numbers] = seasons[numbers].astype(float)
    how = dict.fromkeys(numbers, "mean") | {"width": "median", "error": "median"}
    for by in (["kind", "cases"], "kind", "cases", "all"):
        print(seasons.groupby(by).agg(how).round(3).to_string(), end="\n\n")
    print(series.drop(columns="cases").groupby("kind").mean().round(3).to_string())


def given_a_season(kind, cases, number, seed, years, step):
    table = fit(kind, cases, number, seed, years, step)[1]
    unflagged = table["flag"] == ""
    return {"kind": kind, "years": years, "typical": unflagged[0], "any season": unflagged.any()}


def seasonless(count, seed, step):
    tasks = [
        (kind, cases, number, seed, years, step)
        for kind in SEASONLESS
        for cases in SIZES
        for years in (4, 10)
        for number in range(count)
    ]
    found = pd.DataFrame(Parallel(-1)(delayed(given_a_season)(*task) for task in tasks))
    print(found.groupby(["kind", "years"]).mean().round(3).to_string())
    print(f"{found['typical'].mean():.1%} of {len(found):,} series were given a typical season")


def main(study, series=40, seed=1, step="week"):
    smooth = partial(coverage, kinds=SMOOTH, sizes=(10, 100, 1000))
    {"coverage": coverage, "smooth": smooth, "seasonless": seasonless}[study](
        int(series), int(seed), step
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
