"""Stage 5: values to a Panel or a line list."""
