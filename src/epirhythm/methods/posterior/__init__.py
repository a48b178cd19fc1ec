"""Summaries and checks of posterior draws, whatever the model."""
