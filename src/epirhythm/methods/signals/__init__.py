"""The space-time scan, and the expected counts and variances that it needs."""
