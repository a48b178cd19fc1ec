"""Which counts to withhold, so that no small one follows from those that are published."""
