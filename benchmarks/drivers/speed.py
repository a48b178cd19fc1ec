"""The model's time and memory on Vietnam, beside the same regressions by statsmodels.

Run: python benchmarks/drivers/speed.py
"""

import resource
import time
import warnings

import numpy as np
import statsmodels.api as sm
from panels import read

from epirhythm.methods.drivers.model import fit_lags
from epirhythm.methods.drivers.terms import Term


def main() -> None:
    dengue = read("vietnam")
    terms = [Term(values, 6) for values in dengue.weather.values()]
    start = time.process_time()
    links = fit_lags(dengue.counts, dengue.time, terms)
    ours = time.process_time() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"epirhythm, by region, pooled and with curves: {ours:.2f} s, {memory:.0f} MB")

    warnings.simplefilter("ignore")
    months, years = dengue.dates.month.to_numpy(), dengue.dates.year.to_numpy()
    start, fits = time.process_time(), 0
    for region in np.flatnonzero([effect.reason is None for effect in links[0].regions]):
        lagged = [np.roll(term.values[:, region], lag) for term in terms for lag in range(7)]
        columns = np.column_stack([*lagged, np.eye(12)[months - 1, 1:]])
        counts = dengue.counts[:, region]
        known = np.isfinite(counts + columns.sum(axis=1)) & (np.arange(len(counts)) >= 6)
        for left_out in (0, *np.unique(years[known])):
            rows = known & (years != left_out)
            design = np.hstack([columns[rows], years[rows, None] == np.unique(years[rows])])
            sm.GLM(counts[rows], design, sm.families.NegativeBinomial(alpha=0.5)).fit()
            fits += 1
    theirs = time.process_time() - start
    print(f"statsmodels, by region and without each year: {fits} fits, {theirs:.1f} s")
    print(f"{theirs / ours:.0f} times faster")


if __name__ == "__main__":
    main()
