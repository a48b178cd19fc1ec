# Fit one column of weekly counts from 1992-W06 with JAGS, seasons beginning in week 6.
#   Rscript seasons_jags.R COUNTS.csv COLUMN paper|standard CRUDE_PHASE CHAINS DRAWS OUT.csv
# The stored posteriors were made in this folder by seasons_jags.py, which calls this script.
suppressMessages(library(rjags))
arguments <- commandArgs(TRUE)
here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
y <- read.csv(arguments[1])[[as.integer(arguments[2])]]
paper <- arguments[3] == "paper"
crude <- as.numeric(arguments[4])
chains <- as.integer(arguments[5])

middle <- as.POSIXlt(as.Date("1992-02-06") + 7 * (seq_along(y) - 1))
year <- middle$year + 1900
time <- year + (middle$yday + 0.5) / (365 + (year %% 4 == 0)) - 1992 - 35 / 365.2425
S <- floor(max(time)) + 1

text <- paste(readLines(file.path(here, "seasons.jags"))[-1], collapse = "\n")
text <- sub("LIKELIHOOD", if (paper) "dpois(mu[t])" else "dnegbin(size / (size + mu[t]), size)", text)
text <- sub("BUMP", if (paper) "(cos(angle[t]) + 1) / 2" else
  "1 / (1 + pow(1 / tan(angle[t] / 2) + skew, -2))", text)
data <- list(y = y, v = time %% 1, season = floor(time) + 1, S = S, level = log(mean(y)),
             crude = crude, feature = rep(1:4, c(S + 1, S, S, S)))
starts <- lapply(seq_len(chains), function(i) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = i))
model <- jags.model(textConnection(text), data, starts, n.chains = chains, n.adapt = 300, quiet = TRUE)
names <- c("general", "spread", "deviation", if (!paper) c("skew", "noise"))
draws <- coda.samples(model, names, as.integer(arguments[6]), progress.bar = "none")
write.csv(as.matrix(draws), arguments[7], row.names = FALSE)
