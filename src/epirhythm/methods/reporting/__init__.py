"""Reporting delays, and the cases that are still to come."""
