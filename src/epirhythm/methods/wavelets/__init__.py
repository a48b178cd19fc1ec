"""The Morlet wavelet transform, with its tests."""
