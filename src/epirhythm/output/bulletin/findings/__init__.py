"""From the series to all that a bulletin or a review says, as values."""
