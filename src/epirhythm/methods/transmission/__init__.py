"""The SEIR model and its closed forms."""
