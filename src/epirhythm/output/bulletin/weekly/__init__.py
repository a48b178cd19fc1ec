"""The weekly bulletin's findings as sentences, charts and tables."""
