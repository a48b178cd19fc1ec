"""Stage 3: labels to a calendar."""
