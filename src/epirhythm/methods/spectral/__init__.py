"""Preparing series, and estimating their spectra and coherency."""
