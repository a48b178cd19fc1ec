"""Stage 7: the tables that accompany the counts. `table` opens them; the others read a kind."""
