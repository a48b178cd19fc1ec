"""A line list as dated cases, and as it stood on one day."""
