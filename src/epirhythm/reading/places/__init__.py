"""Stage 6: the attributes and the map of the regions."""
