"""Stage 2: cells to named columns."""
