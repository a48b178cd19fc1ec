"""What would have come without an intervention, with whole years as the units."""
