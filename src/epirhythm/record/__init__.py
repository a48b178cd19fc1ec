"""What is true of one Panel, decided once: its seasons, collapses, holidays and total."""
