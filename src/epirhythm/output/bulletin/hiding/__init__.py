"""Hiding small counts: one step from values to values, before any word or chart exists.

`weekly` and `reviews` say what each number adds up or derives from, and the `ledger` decides.
"""
