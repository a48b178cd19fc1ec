"""A season review as sentences, charts and tables."""
