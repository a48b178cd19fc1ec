"""Finding short outbreaks, and replacing their counts."""
