"""Bytes to table to Panel or line list. The only code that guesses.

`pipeline` drives the stages, and `questions` runs it again with each likely answer to find all open
choices. The stages share `options` and `vocabulary`.
"""
