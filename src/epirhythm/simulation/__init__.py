"""Seeded simulators behind the demo and the tests."""
