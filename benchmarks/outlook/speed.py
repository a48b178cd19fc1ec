"""`outlook` beside R's surveillance, and beside `seasons` and `cycles`, in one run.

    python benchmarks/outlook/speed.py [farrington] [forecast] [districts]

The first two need Rscript with the package surveillance (Debian's r-cran-surveillance), and use
one core. Our side is always the whole public call, with thresholds, forecasts and back-test.
"""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import epirhythm as er

DATA = Path(os.environ.get("EPIRHYTHM_DATA", Path(__file__).parents[3] / "shared" / "data"))
STATES = DATA / "clean" / "campylobacter_16_states.csv"
SETUP = """
suppressMessages(library(surveillance))
y <- as.matrix(read.csv(commandArgs(TRUE)[1], row.names = 1))
n <- nrow(y)
mondays <- as.numeric(as.Date("2001-01-01") + 7 * (0:(n - 1)))
"""
FARRINGTON = """
x <- sts(y, epoch = mondays, epochAsDate = TRUE, frequency = 52)
control <- list(range = (n - 259):n, b = 5, w = 3, weightsThreshold = 2.58, alpha = 0.01,
    pThresholdTrend = 1, noPeriods = 10, pastWeeksNotIncluded = 26, thresholdMethod = "nbPlugin",
    glmWarnings = FALSE)
took <- system.time(found <- farringtonFlexible(x, control))
cat(took[["elapsed"]], sum(alarms(found)))
"""
# The last ten years, which is less than we learn from, and a thousand paths for the quantiles.
HHH4 = """
x <- sts(rbind(tail(y, 520), y[1:4, ]), start = c(2015, 1), frequency = 52)
took <- system.time({
    fit <- hhh4(x, list(ar = list(f = addSeason2formula(~1)), family = "NegBin1", subset = 2:520,
        end = list(f = addSeason2formula(~ -1 + t + fe(1, unitSpecific = TRUE), S = 2))))
    paths <- simulate(fit, nsim = 1000, y.start = y[n, ], subset = 521:524)
    apply(unclass(paths), 1:2, quantile, c(0.01, 0.025, 1:19 / 20, 0.975, 0.99))
})
cat(took[["elapsed"]], fit$convergence + 0)
"""


def in_r(code):
    done = subprocess.run(
        ["Rscript", "-e", SETUP + code, STATES], capture_output=True, text=True, check=True
    )
    return [float(word) for word in done.stdout.split()[-2:]]


def timed(call, *arguments, **keywords):
    start = time.perf_counter()
    result = call(*arguments, **keywords)
    return time.perf_counter() - start, result


def farrington():
    panel = er.read(STATES)
    since = str(panel.periods.starts[-260])
    ours, result = timed(er.outlook, panel, alarms="farrington", since=since, jobs=1)
    table = result.to_frame("alarms")
    raised = table["unusual"][table["region"].isin(panel.regions)].sum()
    theirs, alarms = in_r(FARRINGTON)
    print(
        f"Farrington, 16 states by 260 weeks: {ours:.2f} s and {raised} alarms; "
        f"R {theirs:.1f} s and {alarms:.0f}; {theirs / ours:.0f} times faster"
    )


def forecast():
    ours, _ = timed(er.outlook, er.read(STATES), jobs=1)
    theirs, converged = in_r(HHH4)
    assert converged
    print(f"Forecast, 16 states: {ours:.2f} s; hhh4 {theirs:.2f} s; ratio {ours / theirs:.2f}")


def districts():
    panel = er.read(DATA / "clean" / "campylobacter_411_districts.csv.gz")
    ours, _ = timed(er.outlook, panel)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    others = timed(er.seasons, panel)[0] + timed(er.cycles, panel)[0]
    print(
        f"411 districts: {ours:.1f} s in {memory:.2f} GB; seasons and cycles {others:.1f} s; "
        f"ratio {ours / others:.2f}"
    )


if __name__ == "__main__":
    er.outlook(er.read(STATES, only="Berlin", to=2002))  # imports, as R's are not timed either
    for part in (farrington, forecast, districts):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
