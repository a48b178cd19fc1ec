"""Constants that the command line shows without importing NumPy."""

VERSION = "0.1.0"
SEED = 1

# The steps of a calendar, by their length.
DAY_STEPS = {1: "day", 7: "week", 14: "fortnight", 28: "four-week"}
MONTH_STEPS = {1: "month", 3: "quarter", 12: "year"}
STEPS = (*DAY_STEPS.values(), *MONTH_STEPS.values())
