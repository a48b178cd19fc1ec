"""How often epidemics return: detrending, spectra and their tests."""
