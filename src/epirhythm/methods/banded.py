"""Symmetric positive definite matrices with three diagonals on each side of the main one.

Row t of a band holds the entries (t, t), (t, t - 1), (t, t - 2) and (t, t - 3). LAPACK solves
for one right-hand side at a time and has no banded inverse, so these are compiled here.
"""

import numpy as np

from epirhythm.core.arrays import Floats
from epirhythm.methods.compiled import kernel

REACH = 3


@kernel
def factorise(band: Floats) -> None:
    """Replace a band by its lower Cholesky factor L. It has NaN if there is none."""
    for t in range(len(band)):
        for j in range(min(t, REACH), -1, -1):
            rest = band[t, j]
            for k in range(j + 1, min(t, REACH) + 1):
                rest -= band[t, k] * band[t - j, k - j]
            band[t, j] = rest / band[t - j, 0] if j else np.sqrt(rest)


@kernel
def forward(factor: Floats, values: Floats) -> None:
    """Multiply the columns of `values` by the inverse of L, in place."""
    for t in range(len(factor)):
        row = values[t]
        for j in range(1, min(t, REACH) + 1):
            weight, other = factor[t, j], values[t - j]
            for i in range(len(row)):
                row[i] -= weight * other[i]
        scale = 1 / factor[t, 0]
        for i in range(len(row)):
            row[i] *= scale


@kernel
def backward(factor: Floats, values: Floats) -> None:
    """Multiply the columns of `values` by the inverse of L's transpose, in place."""
    for t in range(len(factor) - 1, -1, -1):
        row = values[t]
        for j in range(1, min(len(factor) - 1 - t, REACH) + 1):
            weight, other = factor[t + j, j], values[t + j]
            for i in range(len(row)):
                row[i] -= weight * other[i]
        scale = 1 / factor[t, 0]
        for i in range(len(row)):
            row[i] *= scale


@kernel
def invert(factor: Floats, band: Floats) -> None:
    """Fill `band` with that of the inverse of L L', by Takahashi's recursion."""
    for t in range(len(factor) - 1, -1, -1):
        reach = min(len(factor) - 1 - t, REACH)
        for j in range(reach, -1, -1):
            total = 0.0 if j else 1 / factor[t, 0]
            for k in range(1, reach + 1):
                total -= factor[t + k, k] * band[t + max(j, k), abs(j - k)]
            band[t + j, j] = total / factor[t, 0]
