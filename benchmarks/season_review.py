"""The season review on simulated seasons whose truth is known, and its time at full scale.

    python benchmarks/season_review.py [SERIES] [SEED]
    python benchmarks/season_review.py speed [DISEASES]

Each series has 12 yearly waves over a low level, with negative binomial noise. A wave's standard
deviation is 4 to 8 weeks, and its peak wanders by 3 weeks. The last season is reviewed.
"""

import sys
import tempfile
import time

import numpy as np
import pandas as pd

import epirhythm as er
from epirhythm.analyses.review import figures
from epirhythm.analyses.review.values import Caveat
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods
from epirhythm.output.bulletin.findings.assessing import Assessor
from epirhythm.output.bulletin.findings.diseases import diseases_of
from epirhythm.output.bulletin.findings.reviewing import review_of
from simulators.signals import as_diseases, quiet_feed

YEARS, YEAR = 12, ISO_WEEKS.per_year
PERIODS = Periods.starting(ISO_WEEKS, "2010-07-05", round(YEARS * YEAR))
WEEKS = np.arange(len(PERIODS))
EARLIER = {  # by season, in weeks
    "steady": np.zeros(YEARS),
    "drifting": np.linspace(-8, 8, YEARS),
    "moved four seasons ago": np.where(np.arange(YEARS) < YEARS - 4, -7, 7),
    "this one 14 weeks early": np.where(np.arange(YEARS) < YEARS - 1, -2, 12),
    "two waves": np.zeros(YEARS),
}


def simulated(kind, height, rng):
    """The counts, the last season's true means, and its peak's row."""
    peaks = (np.arange(YEARS) + 0.5) * YEAR - EARLIER[kind] + rng.normal(0, 3, YEARS)
    sizes, width = height * rng.lognormal(0, 0.3, YEARS), rng.uniform(4, 8)
    waves = sizes[:, None] * np.exp(-0.5 * ((WEEKS - peaks[:, None]) / width) ** 2)
    if kind == "two waves":
        apart = (WEEKS - peaks[-1] + np.array([[7], [-7]])) / 3.5
        waves[-1] = sizes[-1] * np.array([1, 0.8]) @ np.exp(-0.5 * apart**2)
    means = waves.sum(axis=0) + 0.03 * height
    counts = rng.poisson(means * rng.gamma(100, 0.01, len(means))).astype(float)
    return counts, means, int(waves[-1].argmax())


def reviewed(counts):
    (disease,) = diseases_of(er.Panel(counts[:, None], PERIODS[: len(counts)], ("simulated",)))
    return review_of(disease, Assessor(None, None, True, 1, {"population": None}, {})).total


def verdicts(kind, height, rng):
    counts, means, peak = simulated(kind, height, rng)
    row = {"kind": kind, "peak cases": height}
    for seasons in (3, 10, 5):
        figures.TYPICAL_SEASONS = seasons
        history = reviewed(counts)
        row[f"held, of {seasons}"] = history.this.typical.share
    this = history.this
    own = means * np.isin(PERIODS.numbers, this.periods.numbers)
    truly = own[np.isin(PERIODS.numbers, this.best.periods.numbers)].sum() / own.sum()
    row |= {"best": this.best.share, "best, truly": truly}
    row["peak in top"] = this.top is not None and PERIODS.first + peak in this.top.numbers
    row |= {caveat.name: caveat in this.caveats for caveat in (Caveat.TWO_PEAKS, Caveat.MOVED)}
    return row | {"drift": history.drift is not None}


def cut_short(height, rng):
    """Whether a season counts as finished some weeks after its peak, and what it then lacks."""
    counts, means, peak = simulated("steady", height, rng)
    after, name = int(rng.integers(-10, 25)), reviewed(counts).this.name
    this = reviewed(counts[: peak + after + 1]).this
    lacks = means[peak + after + 1 :].sum() / means[-round(YEAR) :].sum()
    finished = this.name == name
    return {"weeks": after // 5 * 5, "finished": finished, "lacks": lacks if finished else np.nan}


def speed(diseases=50):
    rng = np.random.default_rng(1)
    panels = as_diseases([quiet_feed(rng, 400, years=10) for _ in range(diseases)])
    start = time.process_time(), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        er.bulletin(panels, folder, season_review=True, jobs=1)
    spent = time.process_time() - start[0], time.perf_counter() - start[1]
    print(f"{diseases} diseases in 400 districts: {spent[0]:.0f} s of one core, {spent[1]:.0f} s")


def main(series=100, seed=2027):
    rng = np.random.default_rng(seed)
    rows = [verdicts(k, h, rng) for k in EARLIER for h in (20, 500) for _ in range(series // 2)]
    print(pd.DataFrame(rows).groupby("kind", sort=False).mean().round(3).T.to_string())
    cuts = pd.DataFrame([cut_short(h, rng) for h in (20, 500) for _ in range(2 * series)])
    print(cuts.groupby("weeks").agg({"finished": ["size", "mean"], "lacks": ["mean", "max"]}))


if __name__ == "__main__":
    if sys.argv[1:2] == ["speed"]:
        speed(*map(int, sys.argv[2:]))
    else:
        main(*map(int, sys.argv[1:]))
