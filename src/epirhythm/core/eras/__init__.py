"""A panel as unbroken series, era by era: what `cycles` and `waves` both start from."""
