"""How often do the 95% intervals hold the truth, and how often is a region flagged?

python benchmarks/seasons/paper_coverage.py nuts|laplace [mixed|autocorrelated|null] [SERIES] [SEED]
"""

import sys

import numpy as np
import pandas as pd

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods
from simulators.seasonal import Season, iso_weeks

PERIODS = Periods.starting(ISO_WEEKS, "2010-01-04", 418)


def draw_season(kind, number, rng):
    """A third each are thin, middling and rich; a quarter peak at New Year; half are skewed.

    Ratios run from 2.5 to 15, and log-normal noise of 5 to 40% overdisperses the counts. In the
    autocorrelated kind that noise has a correlation of 0.7 from week to week.
    """
    return Season(
        peak_week=rng.uniform(-1, 2) % 52 if number % 4 == 0 else rng.uniform(1, 52),
        ratio=1.0 if kind == "null" else np.exp(rng.uniform(np.log(2.5), np.log(15))),
        sharpness=np.exp(rng.uniform(np.log(0.7), np.log(5))),
        skew=rng.uniform(-0.5, 0.5) * rng.integers(2),
        cases=(0.6, 6, 100)[number % 3],
        variation=rng.uniform(0.5, 1.5),
        noise=rng.uniform(0.05, 0.4),
        persistence={"mixed": 0, "autocorrelated": 0.7, "null": 0.7 * (number % 2)}[kind],
    )


def holds(rows, name, truth):
    low, high = rows[f"{name}_low"].to_numpy(), rows[f"{name}_high"].to_numpy()
    return np.where(low <= high, (low <= truth) & (truth <= high), (low <= truth) | (truth <= high))


def score(result, seasons, truths):
    scores = []
    for region, rows in result.to_frame().groupby("region", sort=False):
        season, truth = seasons[region], truths[region]
        typical, yearly = rows.iloc[:1], rows.iloc[1:]
        apart = yearly["peak_date"].to_numpy()[:, None] - truth["peak"].to_numpy()
        truth = truth.iloc[np.abs(apart).argmin(axis=1)]
        scores.append(
            {
                "cases a week": season.cases,
                "at New Year": not 2 < season.peak_week < 51,
                "typical peak": holds(typical, "peak_week", season.peak_week).mean(),
                "typical ratio": holds(typical, "ratio", season.ratio).mean(),
                "yearly peak": holds(yearly, "peak_week", iso_weeks(truth["peak"])).mean(),
                "yearly ratio": holds(yearly, "ratio", truth["ratio"].to_numpy()).mean(),
                "flagged": typical["flag"].item() != "",
                "seasons flagged": (yearly["flag"] != "").mean(),
            }
        )
    return pd.DataFrame(scores)


def main(method, kind="mixed", series=300, seed=1):
    rng = np.random.default_rng(int(seed))
    seasons = {f"s{i}": draw_season(kind, i, rng) for i in range(int(series))}
    made = {name: season.simulate(PERIODS, rng) for name, season in seasons.items()}
    panel = er.Panel(np.column_stack([counts for counts, _ in made.values()]), PERIODS, tuple(made))
    for widen in (True, False) if kind == "autocorrelated" else (True,):
        result = er.seasons(
            panel, model="standard", method=method, widen=widen, seed=int(seed), jobs=1
        )
        fits = result.to_frame("season_fit")
        print(f"\n{series} simulated series, {kind}, {method}, widen={widen}")
        if kind != "null":
            scores = score(result, seasons, {name: truth for name, (_, truth) in made.items()})
            new_year = scores.pop("at New Year")
            table = scores.groupby("cases a week").mean()
            table.loc["New Year"], table.loc["all"] = scores[new_year].mean(), scores.mean()
            print(table.round(3).to_string())
        print(fits["flag"].str.replace(r"[\d.]+", "N", regex=True).value_counts().to_string())
        if method == "nuts":
            good = (fits["r_hat"] < 1.01) & (fits["ess_bulk"] >= 400)
            print(f"R-hat < 1.01 and 400 effective draws: {good.mean():.1%}")
            print(f"Short of that and not flagged: {(~good & (fits['flag'] == '')).sum()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
