"""Signals: what to look into first, with the error rate set for a whole run."""
