"""Numerics on arrays: no Panel, sentences, charts or files."""
