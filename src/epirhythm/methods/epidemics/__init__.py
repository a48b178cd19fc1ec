"""The seasonal curves, their fits, and what is read from a season."""
