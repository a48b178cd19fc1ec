"""Neighbours, Moran's I, synchrony and lagged association."""
