"""Stage 6: region attributes, maps and the other tables that accompany the counts."""
