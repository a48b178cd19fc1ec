"""When each region's epidemic comes, and what that goes with."""
