"""Cycles that one spectrum misses: shared by regions, or in the sizes of seasons."""
