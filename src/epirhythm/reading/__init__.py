"""Bytes to table to Panel or line list. The only code that guesses."""
