"""Finding and testing a cycle of several years, in one region or in many."""
