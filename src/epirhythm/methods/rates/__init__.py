"""Rates with their intervals, age standardisation, and suppressed counts."""
