"""Incidence, reporting delays and outbreaks."""
