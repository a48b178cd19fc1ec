"""The default model's time and memory, beside the standard model and R's mgcv in the same run.

    python benchmarks/seasons/speed.py [standard] [mgcv] [districts] [length]

mgcv needs Rscript with that package. Its fastest fitter, bam with discrete covariates, gets a cubic
spline with a knot every `KNOT_WEEKS` weeks and 1,000 draws of the curve, and one core like ours.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import epirhythm as er
from simulators.epidemics import SEASONAL, epidemics

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))
KNOT_WEEKS = int(os.environ.get("KNOT_WEEKS", 4))
R_CODE = """
options(warn = -1); suppressMessages(library(mgcv)); paths <- commandArgs(TRUE)
counts <- read.csv(paths[1]); t <- seq_len(nrow(counts)); start <- Sys.time()
curves <- sapply(counts, function(y) {
  fit <- bam(y ~ s(t, bs = "cr", k = length(t) %/% as.integer(paths[3])), family = nb(),
             discrete = TRUE, data = data.frame(y, t))
  basis <- predict(fit, data.frame(t), type = "lpmatrix")
  draws <- basis %*% t(rmvn(1000, coef(fit), vcov(fit)))
  basis %*% coef(fit)
})
cat(as.numeric(Sys.time() - start, units = "secs")); write.csv(curves, paths[2], row.names = FALSE)
"""


def states():
    return er.read(DATA / "clean/campylobacter_16_states.csv")


def timed(panel, **options):
    """The seconds of the public call with its tables, once kernels are loaded, and the result."""
    er.seasons(panel.select(only=panel.regions[0], to=str(panel.periods.starts[160])), **options)
    start = time.perf_counter()
    result = er.seasons(panel, **options)
    result.to_frame()
    return time.perf_counter() - start, result


def standard():
    for jobs in (1, 2):
        ours, theirs = (timed(states(), model=m, jobs=jobs)[0] for m in ("flexible", "standard"))
        print(
            f"{jobs} jobs: {ours:.1f} s against the standard's {theirs:.1f} s: {ours / theirs:.2f}"
        )


def by_mgcv(counts):
    with tempfile.TemporaryDirectory() as folder:
        given, fitted = Path(folder, "counts.csv"), Path(folder, "curves.csv")
        pd.DataFrame(counts).to_csv(given, index=False, na_rep="NA")
        script = Path(folder, "fit.R")
        script.write_text(R_CODE, encoding="utf-8")
        command = ["Rscript", script, given, fitted, str(KNOT_WEEKS)]
        return float(subprocess.check_output(command)), pd.read_csv(fitted).to_numpy()


def errors(result, region, curve, peaks, middles):
    """For each known peak, the weeks to ours and to the top of `curve` in its season."""
    days = result.panel.periods.starts.astype("M8[s]") + np.timedelta64(84, "h")
    table = result.to_frame().query("region == @region and season != 'typical'")
    for peak, middle in zip(peaks, middles, strict=True):
        inside = np.abs(days - middle.to_datetime64()) < np.timedelta64(183, "D")
        away = (days - peak.to_datetime64()) / np.timedelta64(7, "D")
        top = np.clip(np.where(inside, curve, -np.inf).argmax(), 1, len(curve) - 2)
        before, at, after = curve[top - 1 : top + 2]
        vertex = np.clip((after - before) / max(4 * at - 2 * (before + after), 1e-12), -0.5, 0.5)
        ours = (table["peak_date"] + pd.Timedelta(hours=12) - peak).abs().min()
        yield ours / pd.Timedelta(days=7), abs(away[top] + vertex)


def mgcv():
    panel = states()
    ours, result = timed(panel, jobs=1)
    # The result includes the sum of the states, so mgcv fits that too.
    theirs, curves = by_mgcv(np.column_stack([panel.counts, panel.counts.sum(axis=1)]))
    print(
        f"16 states: {ours:.1f} s against mgcv's {theirs:.1f} s: {theirs / ours:.1f} times faster"
    )
    smooth = panel.to_frame().rolling(3, center=True).mean()
    seen = smooth.groupby(smooth.index.year).idxmax() + pd.Timedelta(hours=84)
    middles = [pd.Timestamp(year, 7, 15) for year in seen.index]
    gaps = [
        e
        for i, r in enumerate(panel.regions)
        for e in errors(result, r, curves[:, i], seen[r], middles)
    ]
    print("Mean weeks from the observed peak, ours and mgcv's:", np.mean(gaps, axis=0).round(2))
    for kind in SEASONAL:
        gaps = []
        for number, cases in enumerate((5, 20, 80, 300) * 2):
            rng = np.random.default_rng([number, *kind.encode()])
            made = epidemics(kind, 10, rng)
            counts = made.counts(rng, cases)[:, None]
            result = er.seasons(er.Panel(counts, made.periods(), ("A",)))
            peaks = made.truth().query("~absent")["peak"]
            middles = pd.Timestamp(made.first) + pd.to_timedelta((peaks.index + 0.5) * 365.25, "D")
            gaps += errors(result, "A", by_mgcv(counts)[1][:, 0], peaks, middles)
        print(f"Simulated {kind}, mean weeks from the true peak:", np.mean(gaps, axis=0).round(2))


def districts():
    seconds, result = timed(er.read(DATA / "clean/campylobacter_411_districts.csv.gz"), jobs=1)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    sound = (result.to_frame("season_fit")["flag"] == "").sum()
    print(f"411 districts in one process: {seconds:.0f} s, {memory:.2f} GB; {sound} unflagged")


def length():
    times = []
    for years in (10, 100):
        rng = np.random.default_rng(1)
        made = epidemics("sharp", years, rng)
        counts = np.column_stack([made.counts(rng, cases) for cases in (5, 50, 500)])
        times.append(timed(er.Panel(counts, made.periods(), tuple("ABC")), jobs=1)[0])
    print(f"10 and 100 years: {times[0]:.2f} and {times[1]:.2f} s: {times[1] / times[0]:.1f} times")


if __name__ == "__main__":
    studies = {"districts": districts, "standard": standard, "mgcv": mgcv, "length": length}
    for name in sys.argv[1:] or studies:
        studies[name]()
