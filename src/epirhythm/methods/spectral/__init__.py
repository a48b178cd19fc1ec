"""Preparing series, and their classical statistics: spectra, coherency and unit roots."""
