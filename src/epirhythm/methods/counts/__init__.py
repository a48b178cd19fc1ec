"""Rates with their intervals, and runs of counts that stand out."""
