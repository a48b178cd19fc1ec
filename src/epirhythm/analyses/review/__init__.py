"""A finished season beside the earlier ones, for `bulletin --season-review`."""
