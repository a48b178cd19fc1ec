"""Symmetric positive definite matrices with three diagonals on each side of the main one.

Row t of a band holds the entries (t, t), (t, t - 1), (t, t - 2) and (t, t - 3). LAPACK solves
for one right-hand side at a time and has no banded inverse, so these are compiled here.
"""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.compiled import inner, kernel

REACH = 3


@inner
def factorise(band: Floats) -> None:
    """Replace a band by its lower Cholesky factor L. It has NaN if there is none."""
    for t in range(len(band)):
        for j in range(min(t, REACH), -1, -1):
            rest = band[t, j]
            for k in range(j + 1, min(t, REACH) + 1):
                rest -= band[t, k] * band[t - j, k - j]
            band[t, j] = rest / band[t - j, 0] if j else np.sqrt(rest)


@inner
def forward(factor: Floats, values: Floats) -> None:
    """Multiply the columns of `values` by the inverse of L, in place."""
    for t in range(len(factor)):
        row, scale = values[t], 1 / factor[t, 0]
        a, b, c = factor[t, 1], factor[t, 2], factor[t, 3]  # They are 0 outside the matrix.
        one, two, three = values[max(t - 1, 0)], values[max(t - 2, 0)], values[max(t - 3, 0)]
        for i in range(len(row)):
            row[i] = (row[i] - a * one[i] - b * two[i] - c * three[i]) * scale


@kernel
def backward(factor: Floats, values: Floats) -> None:
    """Multiply the columns of `values` by the inverse of L's transpose, in place."""
    last = len(factor) - 1
    for t in range(last, -1, -1):
        row, scale = values[t], 1 / factor[t, 0]
        u, v, w = min(t + 1, last), min(t + 2, last), min(t + 3, last)
        a, b, c = factor[u, 1] * (u > t), factor[v, 2] * (v > u), factor[w, 3] * (w > v)
        one, two, three = values[u], values[v], values[w]
        for i in range(len(row)):
            row[i] = (row[i] - a * one[i] - b * two[i] - c * three[i]) * scale


@inner
def invert(factor: Floats, band: Floats) -> None:
    """Fill the transpose of `band` with that of the inverse of L L', by Takahashi's recursion."""
    for t in range(len(factor) - 1, -1, -1):
        reach, scale = min(len(factor) - 1 - t, REACH), 1 / factor[t, 0]
        for j in range(reach, -1, -1):
            total = 0.0 if j else scale
            for k in range(1, reach + 1):
                total -= factor[t + k, k] * band[abs(j - k), t + max(j, k)]
            band[j, t + j] = total * scale
