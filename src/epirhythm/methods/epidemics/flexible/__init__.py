"""The flexible model: counts around a smooth curve that leans on the typical year."""
