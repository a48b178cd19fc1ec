"""Stage 4: which column is the count, the region, a stratum or a person's field."""
