"""The time and memory of `drivers` on Vietnam, beside the same regressions by statsmodels.

Run: python benchmarks/drivers/speed.py
"""

import resource
import time
import warnings

import numpy as np
from panels import FOLDER, read

import epirhythm as er

LAGS = 6


def main() -> None:
    panel, drivers = er.read(FOLDER / "vietnam_dengue.csv"), er.drivers
    start = time.process_time()
    table = drivers(panel, driver=["temperature", "rainfall"], lags=LAGS).to_frame()
    ours = time.process_time() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"epirhythm, by region, pooled, with curves and seasons: {ours:.2f} s, {memory:.0f} MB")

    fitted = set(table.dropna(subset="effect")["region"])
    for each_year, what in ((True, "and without each year"), (False, "once, with no jackknife")):
        fits, theirs = by_statsmodels(fitted, each_year)
        print(f"statsmodels, by region {what}: {fits} fits, {theirs:.1f} s, {theirs / ours:.1f} x")


def by_statsmodels(regions: set[str], each_year: bool) -> tuple[int, float]:
    """How many regressions were fitted, and in how many seconds."""
    import statsmodels.api as sm

    warnings.simplefilter("ignore")
    dengue = read("vietnam")
    months, years = dengue.dates.month.to_numpy(), dengue.dates.year.to_numpy()
    start, fits = time.process_time(), 0
    for region in np.flatnonzero([name in regions for name in dengue.regions]):
        weather = [values[:, region] for values in dengue.weather.values()]
        lagged = [np.roll(values, lag) for values in weather for lag in range(LAGS + 1)]
        columns = np.column_stack([*lagged, np.eye(12)[months - 1, 1:]])
        counts = dengue.counts[:, region]
        known = np.isfinite(counts + columns.sum(axis=1)) & (np.arange(len(counts)) >= LAGS)
        for left_out in (0, *np.unique(years[known & each_year])):
            rows = known & (years != left_out)
            design = np.hstack([columns[rows], years[rows, None] == np.unique(years[rows])])
            sm.GLM(counts[rows], design, sm.families.NegativeBinomial(alpha=0.5)).fit()
            fits += 1
    return fits, time.process_time() - start


if __name__ == "__main__":
    main()
