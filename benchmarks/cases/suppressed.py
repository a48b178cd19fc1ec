"""How near `incidence` comes to the truth when small counts are suppressed.

python benchmarks/cases/suppressed.py

The six settings are no season, a ninefold one or a sharp epidemic, each with Poisson noise or a
variance of m + m ** 2 / 2. Each has 200 regions.
"""

from itertools import product

import numpy as np
import pandas as pd

import epirhythm as er
from epirhythm.core.calendars import ISO_WEEKS
from epirhythm.core.periods import Periods

WEEKS = Periods.starting(ISO_WEEKS, "2015-01-05", 260)
REGIONS = tuple(f"Simulated {number}" for number in range(200))
# The log of the peak over the trough.
SEASONS = {"none": 0, "ninefold": 2.2, "sharp": 7}


def trial(rng, least, season, mean, dispersion):
    """Counts from `least` to 4 are suppressed. The truth is the rate behind these weeks' counts."""
    peaks = rng.normal(0.5, 0.05, len(REGIONS))
    shape = np.exp(SEASONS[season] * np.cos(np.pi * (WEEKS.middles[:, None] - peaks)) ** 4)
    means = mean * shape / shape.mean(axis=0)
    if dispersion:
        means *= rng.gamma(1 / dispersion, dispersion, means.shape)
    counts = rng.poisson(means).astype(float)
    blank = np.where((counts >= least) & (counts < 5), 0, np.nan)
    panel = er.Panel(
        counts,
        WEEKS,
        REGIONS,
        suppressed_low=blank + least,
        suppressed_high=blank + 4,
        attributes={"population": dict.fromkeys(REGIONS, 1e5)},
    )
    table = er.incidence(panel).to_frame()
    truth = np.append(means.sum(), means.sum(axis=0)) / table["person_years"] * 1e5
    covered = (table["rate_low"] <= truth) & (truth <= table["rate_high"])
    return {
        "suppressed": panel.suppressed.mean(),
        "bias": (table["rate"] / truth)[1:].mean() - 1,
        "covered": covered[1:].mean(),
        "flagged": (table["flag"] != "")[1:].mean(),
        "sum covered": covered[0],
    }


if __name__ == "__main__":
    rng = np.random.default_rng(2000)
    settings = product((0, 1), SEASONS, (0.3, 1, 3, 10), (0, 0.5))
    table = pd.DataFrame.from_dict({each: trial(rng, *each) for each in settings}, orient="index")
    table = table.rename_axis(["least", "season", "mean", "dispersion"])
    print(table.round(3).to_string())
    ranges = table.drop(columns="sum covered").groupby(["least", "mean"]).agg(["min", "max"])
    print(ranges.round(3).to_string())
