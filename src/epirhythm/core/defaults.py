"""Defaults that the command line shows without importing NumPy."""

SEED = 1
