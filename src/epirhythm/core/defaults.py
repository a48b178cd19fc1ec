"""Constants that the command line shows without importing NumPy."""

VERSION = "0.1.0"
SEED = 1

# Lower limits of options, which also bind the analysis when it chooses the value itself.
FEWEST_SURROGATES, FEWEST_RESAMPLES = 20, 40  # of `spread`
FEWEST_SEASONS = 3  # behind a threshold of `outlook`

# The steps of a calendar, by their length.
DAY_STEPS = {1: "day", 7: "week", 14: "fortnight", 28: "four-week"}
MONTH_STEPS = {1: "month", 3: "quarter", 12: "year"}
STEPS = (*DAY_STEPS.values(), *MONTH_STEPS.values())
