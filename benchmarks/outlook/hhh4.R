# Forecasts by surveillance's hhh4, for forecasts.py: Rscript hhh4.R COUNTS ORIGINS HOLIDAY
#
# COUNTS is a CSV with a column `week` and one for each region. From each row in ORIGINS (joined by
# commas) the model is fitted to the ten years before, and 1,000 paths give the hubs' 23 quantiles.
# With HOLIDAY = 1, the autoregression has a term for weeks 52 and 53, and one for the rebound in week 2.
suppressMessages(library(surveillance))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1])
set.seed(1)
for (origin in as.integer(strsplit(arguments[2], ",")[[1]])) {
    rows <- max(origin - 519, 1):(origin + 4)
    known <- length(rows) - 4
    counts <- as.matrix(table[rows, -1])
    counts[known + 1:4, ] <- 0
    week <- table$week[rows]
    terms <- lapply(list(dip = week >= 52, rebound = week == 2), as.numeric)
    holiday <- if (arguments[3] == "1") "+ dip + rebound" else ""
    seasonal <- function(text, waves) {
        addSeason2formula(as.formula(text), S = waves, period = 365.25 / 7)
    }
    fit <- hhh4(sts(counts), list(
        ar = list(f = seasonal(paste("~ 1", holiday), 1)),
        end = list(f = seasonal("~ -1 + t + fe(1, unitSpecific = TRUE)", 2)),
        family = "NegBin1", subset = 2:known, data = c(terms, list(t = seq_along(rows)))
    ))
    if (!fit$convergence) message("The fit up to row ", origin, " did not converge")
    paths <- simulate(fit, nsim = 1000, y.start = counts[known, ], subset = known + 1:4)
    levels <- c(0.01, 0.025, 1:19 / 20, 0.975, 0.99)
    cat(apply(unclass(paths), 1:2, quantile, levels), "\n")  # by level, then horizon, then region
}
