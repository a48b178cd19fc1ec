"""Spectra, their tests, wavelets and surrogates."""
