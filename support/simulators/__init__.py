"""Seeded simulators with known truths, for the tests and the benchmarks. Not in the wheel."""
