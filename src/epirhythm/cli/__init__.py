"""Arguments to library calls."""
