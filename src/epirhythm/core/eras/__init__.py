"""A panel as series, era by era: what `cycles` and `waves` both start from."""
