"""Results to a page and to tables on disk."""
