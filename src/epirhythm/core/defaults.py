"""Constants that the command line shows without importing NumPy."""

VERSION = "0.1.0"
SEED = 1
